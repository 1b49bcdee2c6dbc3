"""Plain data that every stage shares. Nothing here computes a margin or imports ROS."""
