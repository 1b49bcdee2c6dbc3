"""Reads and writes rosbag2 recordings as raw CDR bytes, with no ROS."""
