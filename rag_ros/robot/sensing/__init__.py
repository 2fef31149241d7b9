"""What a robot learns from its lidar: where it must stop, and what it should plan around."""
