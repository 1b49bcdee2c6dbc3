"""The node's whole cycle, serialized inputs to serialized outputs, beside rclpy's unpacking."""

import itertools
from collections import Counter
from collections.abc import Iterable

from rclpy.serialization import deserialize_message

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
from carve_ros.tools.bench.city import vetoed_scenes
from carve_ros.tools.bench.timing import Figures, spread, timed

UNHURRIED = Config(latency_budget_ms=10_000.0)
"""No cycle is cut short by a timeout."""
_APART_NS = 5 * 10**9
"""The scenes have nothing to do with each other, so each comes after the last is forgotten."""


class _Node:
    def __init__(self, city: LaneMap) -> None:
        self.now_ns = 0
        self._pipeline = Pipeline(UNHURRIED, SETTINGS, city, clock=lambda: self.now_ns)
        self._pipeline.warm_up()
        self.times_ms: list[float] = []
        self._categories: Counter[str] = Counter()
        self._in_conflict = 0

    def _serve(self, inputs: dict[InputRole, bytes]) -> list[Output]:
        for role, data in inputs.items():
            self._pipeline.receive(role, data)
        return list(self._pipeline.step())

    def measure(self, now_ns: int, inputs: dict[InputRole, bytes]) -> None:
        self.now_ns = now_ns
        took_ms, outputs = timed(self._serve, inputs)
        certificate = decode_certificate(dict(outputs)[topics.CERTIFICATE]).decision.certificate
        if not certificate.scene_digest:
            raise RuntimeError(f"the cycle did no work: {certificate.explanation}")
        self.times_ms.append(took_ms)
        self._categories[certificate.category] += 1
        self._in_conflict += len({margin.agent_id for margin in certificate.margins})

    def figures(self) -> Figures:
        mean = round(self._in_conflict / len(self.times_ms), 1)
        return spread(self.times_ms) | {"in_conflict": mean, "categories": dict(self._categories)}


def _unpack(inputs: dict[InputRole, bytes]) -> None:
    for role, topic in SETTINGS.input_topics().items():
        deserialize_message(inputs[role], message_class(topic.type))


def _messages(scenes: Iterable[Scene], count: int) -> list[tuple[int, dict[InputRole, bytes]]]:
    stamps_ns = range(_APART_NS, (count + 1) * _APART_NS, _APART_NS)
    return [
        (ns, serialized(s, ns))
        for ns, s in zip(stamps_ns, itertools.islice(scenes, count), strict=True)
    ]


def measure_cycles(city: LaneMap, larger_city: LaneMap, count: int) -> Figures:
    """Each scene is unpacked by rclpy and certified on both maps, turn by turn."""
    busy = _messages(vetoed_scenes(city, 100, 10), count)
    others = {
        "cycle_1000_objects": _messages(
            vetoed_scenes(city, 1000, 100, seed=1), max(count // 20, 3)
        ),
        "cycle_100_objects_unsorted": _messages(vetoed_scenes(city, 100, None, seed=2), count // 5),
    }
    nodes = {name: _Node(city) for name in ("cycle_100_objects", *others)}
    nodes["cycle_on_larger_map"] = _Node(larger_city)
    settle()
    unpack_ms = []
    for now_ns, inputs in busy:
        for name in ("cycle_100_objects", "cycle_on_larger_map"):
            unpack_ms.append(timed(_unpack, inputs)[0])
            nodes[name].measure(now_ns, inputs)
    for name, messages in others.items():
        for now_ns, inputs in messages:
            nodes[name].measure(now_ns, inputs)
    return {"rclpy_unpack": spread(unpack_ms)} | {name: n.figures() for name, n in nodes.items()}
