# Everything around the ego at one instant. Publish it also when there is nothing.

std_msgs/Header header  # the instant of measurement, and the map's frame
TrackedObject[] objects
Signal[] signals        # may be empty
