# An in-neighbor, and where it begins the step.

uint32 robot
Pose pose
bool has_lidar  # so it knows better than we do what is hidden from it
