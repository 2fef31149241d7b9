"""The nodes that stand in for the hardware and the operator, and the one that measures."""
