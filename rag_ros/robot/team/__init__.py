"""How a robot finds, hears and keeps track of its teammates."""
