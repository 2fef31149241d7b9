# Another robot to keep away from.

float64 x       # m
float64 y       # m
float64 spread  # m, it is somewhere this near the point
float64 gap     # m, the distance to keep
bool yields     # true: each keeps to its side of the line halfway to (own_x, own_y)
float64 own_x   # m
float64 own_y   # m
bool live       # it answers, so it may make room; the spread is then how far it is going
