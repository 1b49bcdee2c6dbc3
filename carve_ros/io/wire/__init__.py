"""Messages as raw CDR bytes, to and from arrays and plain data. Nothing here imports ROS."""
