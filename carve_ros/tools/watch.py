"""Follows the status topic, and prints what changes."""

import re
import time
from collections.abc import Sequence

from rclpy.executors import SingleThreadedExecutor

from carve_ros.io.text.printable import printable
from carve_ros.io.wire import topics
from carve_ros.io.wire.status import decode_status
from carve_ros.nodes import ros
from carve_ros.nodes.interrupt import Interrupt

_SILENT_S = 2.0
_POLL_S = 0.1
_QUANTITY = re.compile(r"\d+(\.\d+)? (m/s|ms|m|s)\b")
"""A number that counts down is no change. An agent's id has no unit, and is one."""


class _Changes:
    def __init__(self) -> None:
        self._said: dict[str, tuple[str, str]] = {}
        self._heard_s, self._connected = time.monotonic(), False

    def note_connection(self, connected: bool) -> None:
        """DDS can take seconds to find a running certifier. Until then, every status is missed."""
        if connected and not self._connected:
            _say("connected to a certifier")
        self._connected = connected

    def hear(self, data: bytes) -> None:
        self.note_connection(True)
        status, self._heard_s = decode_status(data), time.monotonic()
        gist = status.advice, _QUANTITY.sub("", status.sentence)
        if self._said.get(status.candidate) != gist:
            self._said[status.candidate] = gist
            name = f"[{status.candidate}] " * bool(status.candidate)
            _say(f"{status.stamp_ns * 1e-9:.1f}  {status.advice:<16}  {name}{status.sentence}")

    def note_silence(self) -> None:
        if self._said and time.monotonic() - self._heard_s > _SILENT_S:
            self._said.clear()
            _say(f"no status for {_SILENT_S:g} s: the certifier has stopped, or gets no candidates")


def _say(text: str) -> None:
    print(printable(text), flush=True)


def watch(ros_arguments: Sequence[str]) -> None:
    """Until SIGINT or SIGTERM."""
    with (
        Interrupt() as interrupt,
        interrupt.deferred(),
        ros.initialised(ros_arguments),
        ros.open_node("carve_watch") as node,
    ):
        changes, executor = _Changes(), SingleThreadedExecutor()
        status = ros.subscribe(node, topics.STATUS, changes.hear)
        _say(f"watching {status.topic_name}")
        executor.add_node(node)
        while not interrupt.requested:
            executor.spin_once(_POLL_S)
            changes.note_connection(status.get_publisher_count() > 0)
            changes.note_silence()
