"""One robot's brain, and all that only a robot may know. No ROS, clock, thread or socket."""
