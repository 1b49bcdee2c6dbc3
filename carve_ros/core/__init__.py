"""All that decides. It is pure: no I/O, no clock and no ROS."""
