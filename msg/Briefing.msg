# Everything that a robot knows anew as a step begins.

uint32 step
Pose pose
bool held                 # may not move in this step
bool blocked              # gave up its last move
Neighbor[] neighbors
Keepout[] keepouts
float64 nearest_stranger  # m, no non-neighbor is closer
Share[] shares
Pose[] detections
Pose[<=1] start           # where new actions begin; the way there is settled
float64 heading           # rad, of its motion at the start, or its last one
float64 speed             # m/s
Pose[] trail              # from where it has looked since the last briefing
Choice[] plans            # the in-neighbors' actions of the last step
bool homing               # it is to drive back to its start, and stay there
Pose[] photographed       # the footprints of the frames stored since the last briefing
Pose[] pending            # and of those that it expects to store
bool camera_down          # it should take photos, and cannot
string camera_fault       # why its frames are of no use, if any come
float64 margin            # that it plans with, if more than the scenario's
Teammate[] teammates      # those that it hears, while any robot is homing
Pose[] outlines           # points on what its lidar shows and the map lacks
uint16[] absent           # the teammates that it cannot count on for their work
uint16[] restarted        # those that have just lost their memory
Busy[] busy               # while it has no work of its own
