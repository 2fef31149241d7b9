# What a robot tells its operator, steadily and in answer to each order that has an id.

uint8 WAITING=0
uint8 RUNNING=1
uint8 PAUSED=2
uint8 ESTOPPED=3
uint8 NO_POSE=4
uint8 FINISHED=5
uint8 HOMING=6
uint8 HOME=7
uint8 NO_SCAN=8
uint8 WRONG_HEIGHT=9

uint8 OBEYED=0
uint8 NO_EFFECT=1
uint8 REFUSED=2

string name
string[] team       # all robots of its scenario
string[] retired    # those of them that the operator has given up
uint8 state
Pose[<=1] pose      # the last usable one
float64 battery     # from 0 to 1; NaN if unknown
float64 covered     # the share that it knows to be covered; NaN with `memory: none`
string[] neighbors  # its in-neighbors in the last step
string trouble      # what holds it up, if anything
string order        # the id of the order that this answers, or empty
uint8 outcome       # of that order
string reply        # to that order, in words
float64 written_off # the share that it gave up unseen, which every robot's `covered` includes
float64 seconds_left # that its route still takes; NaN if unknown, or if the mission has no end
