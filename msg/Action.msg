# A move, with all that another robot needs to evaluate it.

Pose goal      # where the step ends
float64 far_x  # m, where the look-ahead ends
float64 far_y  # m
uint32 views   # evenly spaced from the goal to the far point
Camera camera
Pose[] path    # if not empty, the way to drive; each pose is a view, in place of those above
uint8[] levels # how much each view of the path counts, from 1 to 128
Work[<=1] work # with routes: what the robot then owns
