# What a robot's latest beacon says about who must give way.

uint32 robot
uint8 state       # as in a Beacon
Pose pose         # where it would come to rest
bool moving
float64 gap       # m, the distance to keep
Pose[] way
Pose[] way_aside
uint32 inherited
