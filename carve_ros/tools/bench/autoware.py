"""A scene as the messages that Autoware would send, serialized by rclpy."""

import math
from typing import Any

import numpy as np
from rclpy.serialization import serialize_message

from carve_ros.io.wire import topics
from carve_ros.io.wire.topics import InputRole
from carve_ros.model.scene import Agent, Scene
from carve_ros.nodes.pipeline.settings import Settings
from carve_ros.nodes.ros import message_class

SETTINGS = Settings(
    candidate_type=topics.AUTOWARE_TRAJECTORY_TYPE, objects_type=topics.AUTOWARE_TRACKED_TYPE
)
_LABELS = {"car": 1, "pedestrian": 7}
_HEADING_KNOWN = 2


def serialized(scene: Scene, stamp_ns: int) -> dict[InputRole, bytes]:
    """Objects, odometry and the trajectory, in the order in which they would arrive."""
    kinds = {role: message_class(topic.type) for role, topic in SETTINGS.input_topics().items()}
    objects, odometry, candidate = kinds["objects"](), kinds["odometry"](), kinds["candidate"]()
    objects.objects = [_object(scene.agents[index]) for index in range(len(scene.agents))]
    ego, point_class = scene.ego, message_class(topics.AUTOWARE_TRAJECTORY_TYPE + "Point")
    yaw = np.arctan2(np.gradient(ego.y), np.gradient(ego.x))
    for x, y, heading, speed in np.column_stack((ego.x, ego.y, yaw, ego.speed)).tolist():
        candidate.points.append(point_class(longitudinal_velocity_mps=speed))
        _place(candidate.points[-1].pose, x, y, heading)
    odometry.pose.pose, odometry.twist.twist.linear.x = (
        candidate.points[0].pose,
        float(ego.speed[0]),
    )
    messages: dict[InputRole, Any] = {
        "objects": objects,
        "odometry": odometry,
        "candidate": candidate,
    }
    for message in messages.values():
        message.header.frame_id = SETTINGS.map_frame
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp_ns, 10**9)
    return {role: serialize_message(message) for role, message in messages.items()}


def _place(pose: Any, x: float, y: float, yaw: float) -> None:
    pose.position.x, pose.position.y = x, y
    pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)


def _object(agent: Agent) -> Any:
    thing = message_class("autoware_perception_msgs/msg/TrackedObject")(existence_probability=1.0)
    thing.object_id.uuid = np.frombuffer(bytes.fromhex(agent.id), np.uint8).copy()
    classification = message_class("autoware_perception_msgs/msg/ObjectClassification")
    thing.classification = [classification(label=_LABELS[agent.kind], probability=1.0)]
    _place(thing.kinematics.pose_with_covariance.pose, agent.x, agent.y, agent.yaw)
    thing.kinematics.twist_with_covariance.twist.linear.x = agent.speed
    thing.kinematics.orientation_availability = _HEADING_KNOWN
    thing.shape.dimensions.x, thing.shape.dimensions.y = agent.length, agent.width
    return thing
