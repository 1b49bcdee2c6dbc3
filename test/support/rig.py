"""A pipeline with clocks that the test moves, whose outputs are read back from their bytes."""

import math

import numpy as np
import pytest

from carve_ros.io.files.config import load_config
from carve_ros.io.wire import records, topics
from carve_ros.io.wire.own_inputs import encode_candidate, encode_objects
from carve_ros.io.wire.typestore import deserialize
from carve_ros.model.scene import Agents
from carve_ros.nodes.pipeline.certifier import Pipeline
from carve_ros.nodes.pipeline.settings import Settings
from support import messages as m
from support.messages import CROSSING_EGO, SECOND

AUTOWARE = {
    "candidate_type": topics.AUTOWARE_TRAJECTORY_TYPE,
    "objects_type": topics.AUTOWARE_TRACKED_TYPE,
}
ROAD = m.points(np.arange(-35.0, 60.0))
THING = m.Thing(1, 0.0, -42.0, math.pi / 2, 10.0)

each_profile = pytest.mark.parametrize("profile", ["default", "conservative"])


def feed(rig, things=(), candidate=None, x=-31.0, speed=10.0):
    """One cycle of Autoware's messages."""
    rig.pipeline.receive("objects", m.objects(rig.now_ns, things))
    rig.pipeline.receive("odometry", m.odometry(rig.now_ns, x, speed=speed))
    rig.pipeline.receive("candidate", candidate or m.trajectory(rig.now_ns, ROAD))
    return rig.step()


class Rig:
    def __init__(
        self, lane_map=None, *, listening=False, profile="default", declared=(), **settings
    ):
        self.now_ns, self.timer_s, self.timer_step_s = 100 * SECOND, 0.0, 0.0
        self.settings = Settings(**settings)
        self.config = load_config(profile).model_copy(
            update={"latency_budget_ms": 10.0, **dict(declared)}
        )
        self.gate_heard = True
        self.sent, self.outputs, self.logged = {}, [], []
        self.pipeline = Pipeline(
            *(self.config, self.settings, lane_map),
            clock=lambda: self.now_ns,
            timer=self._timer,
            listening=lambda topic: self.gate_heard if topic == topics.GATE else listening,
            log=lambda *line: self.logged.append(line),
        )

    def _timer(self):
        self.timer_s += self.timer_step_s
        return self.timer_s

    def wait(self, seconds):
        self.now_ns += round(seconds * SECOND)
        self.timer_s += seconds

    def send_objects(self, agents, **options):
        self.sent["objects"] = encode_objects(self.now_ns, Agents.of(agents), **options)
        self.pipeline.receive("objects", self.sent["objects"])

    def send_candidate(self, ego=CROSSING_EGO, **options):
        self.sent["candidate"] = encode_candidate(self.now_ns, ego, **options)
        self.pipeline.receive("candidate", self.sent["candidate"])

    def cycle(self, agents, **options):
        self.send_objects(agents)
        self.send_candidate(**options)
        return self.step()

    def step(self):
        return self._records(list(self.pipeline.step()))

    def tick(self):
        return self._records(self.pipeline.tick())

    def published(self, topic):
        return [deserialize(data, topic.type) for t, data in self.outputs if t == topic]

    def raw(self, topic):
        return [data for t, data in self.outputs if t == topic]

    def motion(self):
        """The last of carve/trajectory."""
        return records.decode_trajectory(self.raw(topics.MOTION)[-1]).trajectory

    def diagnostics(self):
        self.timer_s += 1.0
        self.tick()
        (status,) = self.published(topics.DIAGNOSTICS)[-1].status
        return status, {pair.key: pair.value for pair in status.values}

    def _records(self, outputs):
        self.outputs += outputs
        assert {topic for topic, _ in outputs} <= set(self.settings.output_topics())
        parts = [
            [decode(data) for topic, data in outputs if topic == wanted]
            for wanted, decode in (
                (topics.CERTIFICATE, records.decode_certificate),
                (topics.FALLBACK, records.decode_fallback),
                (topics.TRAJECTORY, records.decode_trajectory),
            )
        ]
        return [records.join(*three) for three in zip(*parts, strict=True)]
