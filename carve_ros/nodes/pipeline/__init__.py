"""The certifier without ROS: raw input messages in, raw output messages out."""
