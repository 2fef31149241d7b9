# What a robot owns and how it means to see it, were it to take an action.
# Cells are numbered row by row. A set of them is its first number as a little-endian uint32, and
# then a zlib stream with one bit for each cell from there on; an empty set has no bytes.

uint32 number     # the step in which it last took something; the higher number's claim holds
float64 seconds   # that its work takes; a patrol's count for more where priorities are high
uint8[] route     # the cells of its last waypoints, up to 256, each a little-endian uint32
uint8[] cells     # the set that it owns, and that its route shows
uint8[] relieved  # in a trade, the set of the neighbor from which it takes some
