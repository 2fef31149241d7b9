# A robot's broadcast, for discovery and separation. It takes no part in RAG.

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

uint32 protocol       # stays the first field in every version
uint32 world_id       # checksum of the map and the team
string<=255 name
uint32 sender
uint32 boot           # differs between runs of one robot; odd only for a simulated one
uint32 sequence
uint8 state
float64 stamp         # s, on the sender's own clock
float64 mission_time  # s
float64 loss          # share of beacons that the sender misses
Sighting[<=1] place   # empty until the sender has a pose
float64 yaw           # rad
uint16[] listens      # whose topics the sender subscribes to
uint16[] wants        # whom it asks to be its in-neighbors
uint16[] serves       # whose requests it grants
Sighting[] sightings  # robots that it, or a peer, has lost
Pose[] course         # where it is, two points of its way to a stop, then where it wishes to go on
Fence[] fences        # at most 6
bool sighted          # its lidar works, and can stand in for the radio
float64 margin        # that the sender keeps, in meters
Pose[] way            # the corners of its way home, or past robots that are at home; at most 24
Pose[] way_aside      # which it drives first, to let another pass; at most 24
uint32 inherited      # the priority of the way aside; the least comes first
float64 seconds_left  # of its route; infinite if it leaves its work to others
