"""Photos: where each was taken from, and how a robot's folder holds them."""

FOLDER = "photos"  # in a run's folder; it holds one folder for each robot
