"""Publishes a source in real time, listens to the certifier, and can record both."""

import sys
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from rclpy.executors import SingleThreadedExecutor

from carve_ros.errors import CarveError
from carve_ros.io.bags.writer import BagWriter
from carve_ros.io.wire import topics
from carve_ros.io.wire.inputs import decode_input
from carve_ros.io.wire.records import decode_certificate
from carve_ros.io.wire.topics import Topic
from carve_ros.io.wire.typestore import message, serialize, time_message, typestore
from carve_ros.nodes import ros
from carve_ros.nodes.interrupt import Interrupt
from carve_ros.tools.play.source import CLOCK, Source, declare
from carve_ros.tools.play.transcript import Transcript

RECORDED = (
    topics.CERTIFICATE,
    topics.FALLBACK,
    topics.TRAJECTORY,
    topics.MOTION,
    topics.CONFIGURATION,
    topics.MAP,
)
"""With the inputs, all that an audit needs"""

_POLL_S = 0.05
_SETTLE_S = 0.5
"""Each side of a connection learns of it by itself, and nothing says when the other has."""
_LAST_ANSWER_S = 3.0


def play(source: Source, rate: float, record: Path | None, ros_arguments: Sequence[str]) -> int:
    """Play to the end or until interrupted, and return the exit code. A recording is kept."""
    with Interrupt() as interrupt, interrupt.deferred(), ExitStack() as stack:
        stack.enter_context(ros.initialised(ros_arguments))
        node = stack.enter_context(ros.open_node("carve_player"))
        player = Player(node, source, rate, interrupt)
        if record:
            player.record(stack.enter_context(BagWriter(record)))
        player.wait_for_subscriber()
        player.play()
        print(player.transcript.totals())
    return 130 if interrupt.requested else 0


class Player:
    """One thread does it all: while a message is not yet due, it serves the subscriptions."""

    def __init__(self, node: Any, source: Source, rate: float, interrupt: Interrupt) -> None:
        self.transcript = Transcript()
        self._node, self._source, self._rate, self._interrupt = node, source, rate, interrupt
        self._drives_clock = (source.own_stamps or rate != 1) and CLOCK not in source.topics
        self._publishers = {
            topic: ros.advertise(node, replace(topic, qos=topics.STREAM))
            for topic in [*source.topics, *[CLOCK] * self._drives_clock]
        }
        self._subscriptions = {t: ros.subscribe(node, t, partial(self._hear, t)) for t in RECORDED}
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._writer: BagWriter | None = None
        self._latched: list[tuple[Topic, bytes]] = []
        self._now_ns: Callable[[], int] | None = None
        """The source's time, once it plays"""
        next(source.messages(0), None)  # Whatever the first message must load would make it late.
        for topic in (CLOCK, topics.CERTIFICATE):
            typestore().get_msgdef(topic.type)

    def record(self, writer: BagWriter) -> None:
        """Write what is played and what the certifier answers to this bag."""
        self._writer = writer
        for topic in [*self._source.topics, *RECORDED]:
            declare(writer, self._name(topic), topic)

    def wait_for_subscriber(self, hopeless: Callable[[], bool] = lambda: False) -> None:
        """Wait until someone takes the inputs, so that the beginning is not lost."""
        inputs = [t for t in self._source.topics if t.name == topics.CANDIDATE.name]
        inputs += [t for t in self._source.topics if t.name == topics.OBJECTS.name]

        def connected() -> bool:
            if hopeless():
                raise CarveError("the certifier has ended")
            return all(self._publishers[topic].get_subscription_count() for topic in inputs)

        if CLOCK in self._publishers:
            print("publishing /clock: the certifier needs use_sim_time:=true", file=sys.stderr)
        if not self._spin(3.0, connected):
            wanted = " and ".join(f"{self._name(topic)} ({topic.type})" for topic in inputs)
            print(f"waiting for a certifier on {wanted}", file=sys.stderr)
            self._spin(float("inf"), connected)
        self._spin(_SETTLE_S)

    def play(self) -> None:
        """Publish each message when it is due, then wait for the last certificate."""
        first_ns, started_s, candidate = time.time_ns(), time.monotonic(), None
        for time_ns, topic, data in self._source.messages(first_ns):
            if self._now_ns is None:
                if self._source.own_stamps:
                    first_ns, started_s = time_ns, time.monotonic()
                self._start_clock(first_ns, started_s)
            self._spin(started_s + (time_ns - first_ns) * 1e-9 / self._rate - time.monotonic())
            if self._interrupt.requested:
                return
            if self._drives_clock:
                tick = message(CLOCK.type, time_message(time_ns))
                self._publishers[CLOCK].publish(serialize(tick))
            self._publishers[topic].publish(data)
            self._write(topic, data)
            if topic.name == topics.CANDIDATE.name:
                candidate = (topic.type, data)
        if candidate:
            last_ns = decode_input(*candidate).name.stamp_ns
            self._spin(_LAST_ANSWER_S, lambda: self.transcript.newest_ns == last_ns)
            self._spin(_SETTLE_S)

    def _start_clock(self, first_ns: int, started_s: float) -> None:
        self._now_ns = lambda: first_ns + int((time.monotonic() - started_s) * self._rate * 1e9)
        for topic, data in self._latched:
            self._write(topic, data)

    def _spin(self, duration_s: float, done: Callable[[], bool] = lambda: False) -> bool:
        """Serve the subscriptions for this long, and say whether that ended early."""
        end_s = time.monotonic() + duration_s
        while not (self._interrupt.requested or done()):
            self._executor.spin_once(min(max(end_s - time.monotonic(), 0.0), _POLL_S))
            if time.monotonic() >= end_s:
                return False
        return True

    def _hear(self, topic: Topic, first: bytes) -> None:
        for data in (first, *ros.waiting(self._subscriptions[topic])):
            if self._now_ns is None:
                self._latched += [(topic, data)] * topic.qos.latched
                continue
            self._write(topic, data)
            if topic == topics.CERTIFICATE:
                self.transcript.note(decode_certificate(data))

    def _write(self, topic: Topic, data: bytes) -> None:
        if self._writer and self._now_ns:
            self._writer.write(self._name(topic), self._now_ns(), data)

    def _name(self, topic: Topic) -> str:
        return str((self._publishers.get(topic) or self._subscriptions[topic]).topic_name)
