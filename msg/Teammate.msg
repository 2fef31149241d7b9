# What a robot's latest beacon says about who must give way.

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

uint32 robot
uint8 state
Pose pose         # where it would come to rest
bool moving
float64 gap       # m, the distance to keep
Pose[] way
Pose[] way_aside
uint32 inherited
