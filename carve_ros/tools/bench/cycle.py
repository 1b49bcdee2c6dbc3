"""The node's whole cycle, serialized inputs to serialized outputs, beside rclpy's unpacking."""

import itertools
import time
from collections import Counter
from collections.abc import Iterable

from rclpy.serialization import deserialize_message

from carve_ros.io.files.config import load_config
from carve_ros.io.wire import topics
from carve_ros.io.wire.records import decode_certificate
from carve_ros.io.wire.topics import InputRole
from carve_ros.model.config import Config
from carve_ros.model.lane_map import LaneMap
from carve_ros.model.scene import Scene
from carve_ros.nodes.memory import settle
from carve_ros.nodes.pipeline.certifier import Output, Pipeline
from carve_ros.nodes.ros import message_class
from carve_ros.tools.bench.autoware import SETTINGS, serialized
from carve_ros.tools.bench.city import later, vetoed_scenes
from carve_ros.tools.bench.timing import Figures, spread, timed

PROFILES = ("default", "conservative")
UNHURRIED = Config(latency_budget_ms=10_000.0)
"""No cycle is cut short by a timeout."""
_APART_NS = 5 * 10**9
"""Scenes that have nothing to do with each other come after the last is forgotten."""
_CYCLE_NS, _SEQUENCE = 10**8, 10
_OVERLOADS = (1000, 2000, 5000)

Messages = list[tuple[int, dict[InputRole, bytes]]]


class _Node:
    def __init__(
        self, city: LaneMap, profile: str = "default", *, verify: bool, hurried: bool = False
    ) -> None:
        self.now_ns, self.config, self._hurried = 0, load_config(profile), hurried
        if not hurried:
            self.config = self.config.model_copy(update=UNHURRIED.model_dump(exclude_defaults=True))
        settings = SETTINGS.model_copy(update={"verify": verify})
        self._pipeline = Pipeline(self.config, settings, city, clock=lambda: self.now_ns)
        self._pipeline.warm_up()
        self.times_ms: list[float] = []
        self._busy_ms: list[float] = []
        """Without the time in which the processor was given to others"""
        self._categories: Counter[str] = Counter()
        self._in_conflict = 0

    def _serve(self, inputs: dict[InputRole, bytes]) -> list[Output]:
        for role, data in inputs.items():
            self._pipeline.receive(role, data)
        return list(self._pipeline.step())

    def measure(self, now_ns: int, inputs: dict[InputRole, bytes]) -> None:
        self.now_ns = now_ns
        began_s = time.process_time()
        took_ms, outputs = timed(self._serve, inputs)
        self._busy_ms.append((time.process_time() - began_s) * 1e3)
        certificate = decode_certificate(dict(outputs)[topics.CERTIFICATE]).decision.certificate
        if not (certificate.scene_digest or (self._hurried and certificate.category == "timeout")):
            raise RuntimeError(f"the cycle did no work: {certificate.explanation}")
        self.times_ms.append(took_ms)
        self._categories[certificate.category] += 1
        self._in_conflict += len({margin.agent_id for margin in certificate.margins})

    def figures(self) -> Figures:
        mean = round(self._in_conflict / len(self.times_ms), 1)
        return spread(self.times_ms) | {
            "max_ms": round(max(self.times_ms), 3),
            "processor_p99_ms": spread(self._busy_ms)["p99_ms"],
            "in_conflict": mean,
            "categories": dict(self._categories),
        }


def _unpack(inputs: dict[InputRole, bytes]) -> None:
    for role, topic in SETTINGS.input_topics().items():
        deserialize_message(inputs[role], message_class(topic.type))


def _messages(scenes: Iterable[Scene], count: int, cycles: int = 1) -> Messages:
    """Of `count` unrelated scenes, each of which goes on for so many cycles."""
    return [
        (ns, serialized(later(scene, step * _CYCLE_NS * 1e-9) if step else scene, ns))
        for index, scene in enumerate(itertools.islice(scenes, count), 1)
        for step in range(cycles)
        for ns in [2 * index * _APART_NS + step * _CYCLE_NS]
    ]


def _side_by_side(nodes: dict[str, _Node], messages: Messages) -> Figures:
    settle()
    for now_ns, inputs in messages:
        for node in nodes.values():
            node.measure(now_ns, inputs)
    return {name: node.figures() for name, node in nodes.items()}


def measure_cycles(city: LaneMap, larger_city: LaneMap, count: int) -> Figures:
    """Each of `count` unrelated scenes is unpacked by rclpy and certified by each node in turn."""
    nodes = {
        "cycle_100_objects": _Node(city, verify=False),
        "cycle_on_larger_map": _Node(larger_city, verify=False),
        "conservative_cycle": _Node(city, "conservative", verify=False),
    } | {
        f"verified_{name}_cycle": _Node(city, name, verify=True, hurried=True) for name in PROFILES
    }
    busy, unpack_ms = _messages(vetoed_scenes(city, 100, 10), count), []
    settle()
    for now_ns, inputs in busy:
        for node in nodes.values():
            unpack_ms.append(timed(_unpack, inputs)[0])
            node.measure(now_ns, inputs)
    figures = {"rclpy_unpack": spread(unpack_ms)} | {name: n.figures() for name, n in nodes.items()}
    figures |= _side_by_side(
        {"cycle_1000_objects": _Node(city, verify=False)},
        _messages(vetoed_scenes(city, 1000, 100, seed=1), max(count // 20, 3)),
    )
    figures |= _side_by_side(
        {"cycle_100_objects_unsorted": _Node(city, verify=False)},
        _messages(vetoed_scenes(city, 100, None, seed=2), count // 5),
    )
    return figures | _side_by_side(
        {
            f"verified_{name}_sequences": _Node(city, name, verify=True, hurried=True)
            for name in PROFILES
        },
        _messages(vetoed_scenes(city, 100, 10, seed=3), count // _SEQUENCE, _SEQUENCE),
    )


def measure_overload(city: LaneMap, count: int) -> Figures:
    """Crowds at 10 Hz with the shipped settings. The time includes decoding and every output."""
    figures: Figures = {}
    for objects in _OVERLOADS:
        messages = _messages(vetoed_scenes(city, objects, None, seed=objects), count, cycles=2)
        for profile in PROFILES:
            node = _Node(city, profile, verify=True, hurried=True)
            settle()
            for message in messages:
                node.measure(*message)
                time.sleep(max(_CYCLE_NS * 1e-9 - node.times_ms[-1] / 1000, 0.0))
            share = max(node.times_ms) / node.config.latency_budget_ms
            figures[f"{profile}_{objects}_objects"] = node.figures() | {"ratio": round(share, 3)}
    return figures
