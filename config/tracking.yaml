# Robots keep as many moving targets in view as they can.
format_version: 1
map: 40x30
task: tracking
steps: 328
targets:
  count: 15
  move: 0.122  # in a step, which is a second here
robots: 6
defaults:
  sensing_radius: 4
  comm_range: 15
  move: 1.5
  speed: 1.5
