# Where a robot really ended a step.

uint32 robot
uint32 step
Pose pose
bool reached   # false if the move was given up
bool finished  # the robot knows of nothing left to cover; with `return_home`, it is home too
Pose[] trail      # from where it has looked during the step
float64 distance  # m driven during the step
bool strayed      # it left its margin, and slowed down
Pose[] photographed  # the footprints of the frames stored during the step
bool home  # it rests at its start, for whatever reason
