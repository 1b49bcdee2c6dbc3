"""The live node over DDS on loopback: start-up, latency beside an echo, and memory."""

import itertools
import struct
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import psutil
from rclpy.executors import SingleThreadedExecutor

from carve_ros.io.wire import topics
from carve_ros.io.wire.records import decode_certificate
from carve_ros.io.wire.topics import Topic
from carve_ros.model.lane_map import LaneMap
from carve_ros.nodes import ros
from carve_ros.nodes.loopback import private_domain
from carve_ros.nodes.process import node_command, running
from carve_ros.tools.bench import echo
from carve_ros.tools.bench.autoware import SETTINGS, serialized
from carve_ros.tools.bench.city import vetoed_scenes
from carve_ros.tools.bench.cycle import UNHURRIED
from carve_ros.tools.bench.timing import Figures, spread, timed

_PATIENCE_S = 300.0
_PAUSE_S = 0.02
_LOST_S = 1.0


class _Client:
    """Publishes the surroundings, then a candidate, and waits for the answer."""

    def __init__(self, node: Any, executor: Any, inputs: Sequence[Topic], answer: Topic) -> None:
        self._node, self._executor = node, executor
        self._publishers = [ros.advertise(node, replace(t, qos=topics.STREAM)) for t in inputs]
        self.answers: list[bytes] = []
        self.times_ms: list[float] = []
        self._waiting: list[bytes] = []
        ros.subscribe(node, answer, self._waiting.append)

    def _spin_until(self, done: Callable[[], object], seconds: float) -> None:
        end_s = time.monotonic() + seconds
        while not done() and time.monotonic() < end_s:
            self._executor.spin_once(timeout_sec=0.005)

    def connect(self) -> None:
        def connected() -> bool:
            return all(publisher.get_subscription_count() for publisher in self._publishers)

        self._spin_until(connected, _PATIENCE_S)
        if not connected():
            raise RuntimeError("the node did not start")

    def ask(self, *messages: bytes) -> None:
        stamp = struct.pack("<iI", *divmod(self._node.get_clock().now().nanoseconds, 10**9))
        *surroundings, candidate = (data[:4] + stamp + data[12:] for data in messages)
        for publisher, data in zip(self._publishers[:-1], surroundings, strict=True):
            publisher.publish(data)
        self._spin_until(lambda: False, _PAUSE_S)
        start_s = time.perf_counter()
        self._publishers[-1].publish(candidate)

        def answer() -> bytes | None:
            return next((data for data in self._waiting if stamp in data), None)

        self._spin_until(answer, _LOST_S)
        if reply := answer():
            self.times_ms.append((time.perf_counter() - start_s) * 1e3)
            self.answers.append(reply)
        self._waiting.clear()


def measure_live(city: LaneMap, count: int) -> Figures:
    """From publishing a candidate to receiving its certificate, with 100 objects."""
    scenes = itertools.islice(vetoed_scenes(city, 100, 10, seed=4), count)
    inputs = [serialized(scene, 0) for scene in scenes]
    parameters = {
        "map": city.path,
        "latency_budget_ms": UNHURRIED.latency_budget_ms,
        "track_memory_s": 0.0,  # Each scene has other objects than the last.
        **SETTINGS.model_dump(exclude_defaults=True),
    }
    subscribed = SETTINGS.input_topics()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with private_domain(), ros.initialised(), ros.open_node("carve_bench") as node:
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        ours = _Client(node, executor, [subscribed[role] for role in inputs[0]], topics.CERTIFICATE)
        echoed = _Client(node, executor, [echo.OBJECTS, echo.REQUEST], echo.REPLY)
        with running(node_command("certifier", parameters), **quiet) as certifier:
            start_ms, _ = timed(ours.connect)
            with running([sys.executable, "-m", echo.__name__], **quiet):
                echoed.connect()
                for data in inputs:
                    ours.ask(*data.values())
                    echoed.ask(data["objects"], data["candidate"])
            memory_mb = psutil.Process(certifier.pid).memory_info().rss / 1e6
    if not all(decode_certificate(data).decision.certificate.scene_digest for data in ours.answers):
        raise RuntimeError("the certifier refused the benchmark's input")
    return {
        "certifier": spread(ours.times_ms),
        "echo": spread(echoed.times_ms),
        "sent": count,
        "start_up_s": round(start_ms / 1e3, 2),
        "resident_mb": round(memory_mb, 1),
    }
