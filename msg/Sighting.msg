# Where a robot is during a step.

uint8 ANCHORED=0  # begins the step at this point
uint8 MOVING=1    # if it fails before its next beacons, it stops within the spread
uint8 GONE=2      # has shut down at this point
uint8 RETIRED=3   # is switched off within the spread, by the operator's word
uint8 REMOVED=4   # has been taken away, by the operator's word

uint32 robot
uint32 step
uint8 motion
float64 x       # m
float64 y       # m
float64 spread  # m
float64 time    # s, the mission time of the beacon that told it
