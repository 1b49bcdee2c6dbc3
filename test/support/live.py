"""Real nodes in processes of their own, and an rclpy node in the test to talk to them.

The test's side uses rclpy's generated classes, so every byte that a node writes is read by ROS.
"""

import importlib
import itertools
import os
import time
from collections import defaultdict
from contextlib import contextmanager
from functools import cache

import pytest

from carve_ros.io.wire import topics
from carve_ros.nodes.process import node_command, running

PATIENCE_S = 60.0
COMPILING_S = 900.0
_numbers = itertools.count()


def require(module):
    """Import a ROS module. Without it the test is skipped, except in CI, where it fails."""
    if os.environ.get("CI"):
        return importlib.import_module(module)
    return pytest.importorskip(module, reason=f"{module} is missing; ./run test sets it up")


rclpy = require("rclpy")
require("carve_ros.msg")
ros = require("carve_ros.nodes.ros")
serialization = require("rclpy.serialization")


@cache
def _start_rclpy():
    rclpy.init(args=[], signal_handler_options=rclpy.signals.SignalHandlerOptions.NO)


class Peer:
    """A node in a namespace of its own, which keeps all that it hears."""

    def __init__(self):
        _start_rclpy()
        self.namespace = f"/test{next(_numbers)}"
        self.node = rclpy.create_node("peer", namespace=self.namespace)
        self.executor = rclpy.executors.SingleThreadedExecutor()
        self.executor.add_node(self.node)
        self.heard = defaultdict(list)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.executor.shutdown()
        self.node.destroy_node()

    def listen(self, *topics):
        for topic in topics:
            kind, qos = ros.message_class(topic.type), ros.qos_profile(topic.qos)
            self.node.create_subscription(
                kind, topic.name.lstrip("/"), self.heard[topic].append, qos
            )

    def now(self):
        return self.node.get_clock().now().to_msg()

    def spin(self, duration_s):
        end_s = time.monotonic() + duration_s
        while (left_s := end_s - time.monotonic()) > 0:
            self.executor.spin_once(left_s)

    def wait(self, condition, doing=lambda: None, patience_s=PATIENCE_S):
        """The first true value of `condition()`, with `doing()` done before each look."""
        end_s = time.monotonic() + patience_s
        while time.monotonic() < end_s:
            doing()
            self.spin(0.03)
            if value := condition():
                return value
        pytest.fail(f"waited in vain; the last heard: {[v[-1:] for v in self.heard.values()]}")

    def expect(self, topic, condition=lambda message: True, doing=lambda: None):
        """The next message on a topic that meets the condition."""
        start = len(self.heard[topic])
        return self.wait(lambda: next(filter(condition, self.heard[topic][start:]), None), doing)

    def call(self, service, name, **request):
        client = self.node.create_client(service, name)
        self.wait(client.service_is_ready)
        future = client.call_async(service.Request(**request))
        self.wait(future.done)
        self.node.destroy_client(client)
        return future.result()


class Certifier:
    """A running certifier process and its log."""

    def __init__(self, process, log_path):
        self.process, self._log_path = process, log_path

    @property
    def log(self):
        return self._log_path.read_text()

    def is_ready(self):
        assert self.process.poll() is None, self.log
        return "ready" in self.log


@contextmanager
def certifier(peer, folder, env=None, **parameters):
    """A certifier that is ready for input, with all its topics in the peer's namespace."""
    command = node_command("certifier", {"latency_budget_ms": 10_000.0, **parameters})
    command += ["-r", f"__ns:={peer.namespace}", "-r", "/clock:=clock"]
    for topic in (
        topics.DIAGNOSTICS,
        topics.VELOCITY_LIMIT,
        topics.CLEAR_VELOCITY_LIMIT,
        topics.OUR_FACTORS,
        topics.OPERATION_MODE,
    ):
        command += ["-r", f"{topic.name}:={topic.name[1:]}"]
    path = folder / f"certifier{next(_numbers)}.log"
    with path.open("w") as log, running(command, stdout=log, stderr=log, env=env) as process:
        started = Certifier(process, path)
        peer.wait(started.is_ready, patience_s=COMPILING_S)
        yield started
    assert "Traceback" not in started.log


class Feed:
    """Publishes serialized inputs as rclpy messages, so that ROS itself serializes what is sent."""

    def __init__(self, peer, types, qos=topics.STREAM):
        self.peer, self.types = peer, types
        self.publishers = {
            role: peer.node.create_publisher(
                ros.message_class(kind), topics.INPUTS[role].name, ros.qos_profile(qos)
            )
            for role, kind in types.items()
        }

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for publisher in self.publishers.values():
            self.peer.node.destroy_publisher(publisher)

    def send(self, **messages):
        for role, data in messages.items():
            kind = ros.message_class(self.types[role])
            self.publishers[role].publish(serialization.deserialize_message(data, kind))


def parameter(name, value):
    return rclpy.parameter.Parameter(name, value=value).to_parameter_msg()
