"""A node that sends each candidate's bytes straight back: the least that DDS and rclpy cost."""

from dataclasses import replace

import rclpy

from carve_ros.io.wire import topics
from carve_ros.nodes import ros

REQUEST = replace(topics.CANDIDATE, name="echo/in", type=topics.AUTOWARE_TRAJECTORY_TYPE)
REPLY = replace(REQUEST, name="echo/out", qos=topics.STREAM)
OBJECTS = replace(topics.OBJECTS, name="echo/objects", type=topics.AUTOWARE_TRACKED_TYPE)

if __name__ == "__main__":
    with ros.initialised(), ros.open_node("carve_echo") as node:
        ros.subscribe(node, OBJECTS, lambda data: None)
        ros.subscribe(node, REQUEST, ros.advertise(node, REPLY).publish)
        rclpy.spin(node)
