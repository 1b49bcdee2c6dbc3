"""The live certifier, in a process of its own, as the certifier of one run."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from rcl_interfaces.srv import ListParameters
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
from carve_ros.nodes.pipeline.settings import Settings
from carve_ros.nodes.process import node_command, running
from carve_ros.tools.play.source import CLOCK
from carve_ros.tools.simulation.drive import Certifier
from carve_ros.tools.simulation.network import Site

EPOCH_NS = 10**12
ANSWERS = (topics.CERTIFICATE, topics.FALLBACK, topics.TRAJECTORY)
_UNHURRIED = {"latency_budget_ms": 10_000.0}
"""SUMO waits for each answer, so how long the computer takes must not matter."""
_START_S, _ANSWER_S, _SETTLE_S, _LEAD_S = 600.0, 30.0, 1.0, 0.02


class Link:
    """Publishers and subscriptions towards one certifier that follows our clock."""

    def __init__(
        self,
        node: Any,
        process: "subprocess.Popen[Any]",
        inputs: Iterable[topics.Topic],
        outputs: Iterable[topics.Topic],
    ) -> None:
        self._node, self._process, self._executor = node, process, SingleThreadedExecutor()
        self._publishers = {
            topic.name: ros.advertise(node, replace(topic, qos=topics.STREAM))
            for topic in (CLOCK, *inputs)
        }
        self.heard: dict[topics.Topic, list[bytes]] = {topic: [] for topic in outputs}
        self._subscriptions = {t: ros.subscribe(node, t, h.append) for t, h in self.heard.items()}
        self._executor.add_node(node)
        publishers = self._publishers.values()
        self.wait(lambda: all(p.get_subscription_count() for p in publishers), _START_S)
        time.sleep(_SETTLE_S)

    def publish(self, topic: topics.Topic, data: bytes) -> None:
        """Send one input."""
        self._publishers[topic.name].publish(data)

    def set_clock(self, now_ns: int) -> None:
        """Move the certifier's time, and forget what it has said so far."""
        for heard in self.heard.values():
            heard.clear()
        self.publish(CLOCK, serialize(message(CLOCK.type, time_message(now_ns))))

    def let_it_catch_up(self) -> None:
        """Return once the certifier has served all that was sent: it answers a service after."""
        client = self._node.create_client(ListParameters, "/carve_certifier/list_parameters")
        self.wait(client.service_is_ready)
        self.wait(client.call_async(ListParameters.Request()).done)
        self._node.destroy_client(client)

    def wait(self, found: Callable[[], Any], limit_s: float = _ANSWER_S) -> Any:
        """The first true value of `found()`. Raises CarveError."""
        end_s = time.monotonic() + limit_s
        while not (value := found()):
            if self._process.poll() is not None:
                raise CarveError(f"the certifier ended with code {self._process.returncode}")
            if time.monotonic() > end_s:
                raise CarveError(f"the certifier did not answer within {limit_s:g} s")
            self._executor.spin_once(0.05)
            for topic, subscription in self._subscriptions.items():
                self.heard[topic] += ros.waiting(subscription)
        return value

    def decision(self, now_ns: int) -> Decision | None:
        """That on a candidate at this time, once its three messages are there."""
        certificates, fallbacks, trajectories = (self.heard[topic] for topic in ANSWERS)
        if not (fallbacks and trajectories):
            return None
        for record in map(records.decode_certificate, certificates):
            if record.inputs and record.stamp_ns == now_ns:
                fallback = _of_cycle(map(records.decode_fallback, fallbacks), record.id)
                trajectory = _of_cycle(map(records.decode_trajectory, trajectories), record.id)
                if fallback and trajectory:
                    return records.join(record, fallback, trajectory).decision
        return None


def _of_cycle(parts: Iterable[Any], cycle: records.CycleId) -> Any:
    return next((part for part in parts if part.id == cycle), None)


@contextmanager
def linked(
    site: Site, config: Config, settings: Settings, outputs: Iterable[topics.Topic] = ()
) -> Iterator[Link]:
    """Start the node on loopback, in a domain of its own."""
    given = config.model_dump(exclude_defaults=True) | _UNHURRIED
    with ExitStack() as stack:
        file = stack.enter_context(tempfile.NamedTemporaryFile("w", suffix=".json"))
        print(Config(**given).model_dump_json(), file=file, flush=True)
        parameters = {"config": file.name, "map": str(site.folder), "use_sim_time": True}
        command = node_command("certifier", parameters | settings.model_dump(exclude_defaults=True))
        stack.enter_context(private_domain())
        stack.enter_context(ros.initialised())
        node = stack.enter_context(ros.open_node("carve_simulation"))
        inputs = settings.input_topics().values()
        for topic in (topics.CERTIFICATE, *inputs):
            ros.message_class(topic.type)
        process = stack.enter_context(running(command, stdout=sys.stderr))
        yield Link(node, process, inputs, (*ANSWERS, *outputs))


@contextmanager
def live_certifier(site: Site, config: Config) -> Iterator[Certifier]:
    """It is given each scene as it is, in our own types."""
    with linked(site, config, Settings()) as link:

        def step(now_s: float, scene: Scene) -> Decision:
            now_ns = EPOCH_NS + round(now_s * 1e9)
            link.set_clock(now_ns)
            link.publish(topics.OBJECTS, encode_objects(now_ns, scene.agents))
            time.sleep(_LEAD_S)  # The candidate starts the cycle, so it should arrive last.
            link.publish(topics.CANDIDATE, encode_candidate(now_ns, scene.ego))
            decision: Decision = link.wait(partial(link.decision, now_ns))
            return decision

        yield step
