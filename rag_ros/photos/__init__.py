"""Photos: where each was taken from, and how a robot's folder holds them."""
