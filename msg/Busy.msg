# Where a teammate is that has work left.

uint32 robot
float64 x        # m
float64 y        # m
float64 seconds  # that its route still takes
