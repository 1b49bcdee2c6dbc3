"""The live certifier, in a process of its own, as the certifier of one run."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from rclpy.executors import SingleThreadedExecutor

from carve_ros.errors import CarveError
from carve_ros.io.wire import records, topics
from carve_ros.io.wire.own_inputs import encode_candidate, encode_objects
from carve_ros.io.wire.typestore import message, serialize, time_message
from carve_ros.model.config import Config
from carve_ros.model.decision import Decision
from carve_ros.model.scene import Scene
from carve_ros.nodes import ros
from carve_ros.nodes.loopback import private_domain
from carve_ros.nodes.process import node_command, running
from carve_ros.tools.play.source import CLOCK
from carve_ros.tools.simulation.drive import Certifier
from carve_ros.tools.simulation.network import Site

_ALLOWANCES = {"latency_budget_ms": 10_000.0, "input_timeout_s": 60.0}
"""SUMO waits for each answer, so how long the computer takes must not matter."""
_EPOCH_NS = 10**12
_START_S, _ANSWER_S, _SETTLE_S, _LEAD_S = 600.0, 30.0, 1.0, 0.02
_DECODERS: dict[topics.Topic, Callable[[bytes], Any]] = {
    topics.CERTIFICATE: records.decode_certificate,
    topics.FALLBACK: records.decode_fallback,
    topics.TRAJECTORY: records.decode_trajectory,
}


class _Link:
    """Publishes a scene on simulated time, and waits for the three messages that answer it."""

    def __init__(self, node: Any, process: "subprocess.Popen[Any]") -> None:
        self._process, self._executor = process, SingleThreadedExecutor()
        self._publishers = {
            topic: ros.advertise(node, replace(topic, qos=topics.STREAM))
            for topic in (CLOCK, topics.OBJECTS, topics.CANDIDATE)
        }
        self._heard: dict[topics.Topic, dict[records.CycleId, Any]] = {t: {} for t in _DECODERS}
        for topic in _DECODERS:
            ros.subscribe(node, topic, partial(self._hear, topic))
        self._executor.add_node(node)
        publishers = self._publishers.values()
        self._wait(lambda: all(p.get_subscription_count() for p in publishers), _START_S)
        time.sleep(_SETTLE_S)

    def step(self, now_s: float, scene: Scene) -> Decision:
        stamp_ns = _EPOCH_NS + round(now_s * 1e9)
        self._publishers[CLOCK].publish(serialize(message(CLOCK.type, time_message(stamp_ns))))
        self._publishers[topics.OBJECTS].publish(encode_objects(stamp_ns, scene.agents))
        time.sleep(_LEAD_S)  # The candidate starts the cycle, so it should arrive last.
        self._publishers[topics.CANDIDATE].publish(encode_candidate(stamp_ns, scene.ego))
        decision: Decision = self._wait(partial(self._answer, stamp_ns), _ANSWER_S)
        for heard in self._heard.values():
            heard.clear()
        return decision

    def _hear(self, topic: topics.Topic, data: bytes) -> None:
        part = _DECODERS[topic](data)
        self._heard[topic][part.id] = part

    def _answer(self, stamp_ns: int) -> Decision | None:
        certificates, fallbacks, trajectories = self._heard.values()
        for cycle, record in certificates.items():
            whole = cycle in fallbacks and cycle in trajectories
            if whole and record.inputs and record.stamp_ns == stamp_ns:
                return records.join(record, fallbacks[cycle], trajectories[cycle]).decision
        return None

    def _wait(self, found: Callable[[], Any], limit_s: float) -> Any:
        end_s = time.monotonic() + limit_s
        while not (value := found()):
            if self._process.poll() is not None:
                raise CarveError(f"the certifier ended with code {self._process.returncode}")
            if time.monotonic() > end_s:
                raise CarveError(f"the certifier did not answer within {limit_s:g} s")
            self._executor.spin_once(0.05)
        return value


@contextmanager
def live_certifier(site: Site, config: Config) -> Iterator[Certifier]:
    """Start the node on loopback, in a domain of its own."""
    parameters = config.model_dump(exclude_defaults=True) | _ALLOWANCES
    settings = site.folder / "certifier.json"
    settings.write_text(Config(**parameters).model_dump_json())
    given = {"config": str(settings), "map": str(site.folder), "use_sim_time": True}
    with ExitStack() as stack:
        stack.enter_context(private_domain())
        stack.enter_context(ros.initialised())
        node = stack.enter_context(ros.open_node("carve_simulation"))
        ros.message_class(topics.CERTIFICATE.type)
        process = stack.enter_context(running(node_command("certifier", given), stdout=sys.stderr))
        yield _Link(node, process).step
