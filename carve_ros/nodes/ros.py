"""Raw publishers and subscriptions for the rows of the topic table."""

import importlib
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import rclpy
from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from carve_ros.errors import ConfigError
from carve_ros.io.wire.topics import Qos, Topic


@contextmanager
def initialised(ros_arguments: Sequence[str] = ()) -> Iterator[None]:
    """rclpy, started with these arguments and with no signal handlers of its own."""
    try:
        rclpy.init(args=["carve", *ros_arguments], signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise ConfigError(f"ROS cannot start: {_plain(error)}") from error
    try:
        yield
    finally:
        rclpy.try_shutdown()


@contextmanager
def open_node(name: str) -> Iterator[Any]:
    """A node on which every parameter given at start is already declared."""
    try:
        node = rclpy.create_node(name, automatically_declare_parameters_from_overrides=True)
    except (RuntimeError, TypeError, ValueError) as error:
        raise ConfigError(f"the node cannot start: {_plain(error)}") from error
    try:
        yield node
    finally:
        node.destroy_node()


def _plain(error: Exception) -> str:
    """rcl's message without its places in the C source."""
    return " ".join(re.sub(r", at \S+:\d+", "", str(error)).split())


def message_class(type_name: str) -> Any:
    """The generated class of a type such as `nav_msgs/msg/Odometry`."""
    package, _, name = type_name.split("/")
    try:
        return getattr(importlib.import_module(f"{package}.msg"), name)
    except (ImportError, AttributeError) as error:
        raise ConfigError(
            f"the message type {type_name} is not installed; source a workspace with {package}"
        ) from error


def qos_profile(qos: Qos) -> Any:
    """rclpy's form of a QoS of the topic table."""
    return QoSProfile(
        depth=qos.depth,
        reliability=ReliabilityPolicy.RELIABLE if qos.reliable else ReliabilityPolicy.BEST_EFFORT,
        durability=DurabilityPolicy.TRANSIENT_LOCAL if qos.latched else DurabilityPolicy.VOLATILE,
    )


def advertise(node: Any, topic: Topic) -> Any:
    """A publisher, which takes bytes. rclpy logs each subscriber whose QoS is incompatible."""
    return node.create_publisher(message_class(topic.type), topic.name, qos_profile(topic.qos))


def subscribe(node: Any, topic: Topic, callback: Callable[[bytes], None]) -> Any:
    """A subscription that gives bytes. rclpy logs each publisher whose QoS is incompatible."""
    kind, qos = message_class(topic.type), qos_profile(topic.qos)
    return node.create_subscription(kind, topic.name, callback, qos, raw=True)


def waiting(subscription: Any) -> Iterator[bytes]:
    """Take what is queued for a subscription, without a turn of the executor for each message."""
    with subscription.handle:
        for _ in range(subscription.qos_profile.depth):
            taken = subscription.handle.take_message(subscription.msg_type, True)
            if taken is None:
                return
            yield taken[0]


def flush(publishers: Iterable[Any], timeout_s: float = 1.0) -> None:
    """Let the subscribers acknowledge what was published, before the process ends."""
    for publisher in publishers:
        publisher.wait_for_all_acked(Duration(nanoseconds=int(timeout_s * 1e9)))


def log(node: Any, level: str, text: str) -> None:
    """Log at `info`, `warning` or `error`. rclpy allows one level for each line that logs."""
    if level == "error":
        node.get_logger().error(text)
    elif level == "warning":
        node.get_logger().warning(text)
    else:
        node.get_logger().info(text)
