"""Runs every stage once on made-up input, so that the first real cycle compiles nothing."""

import math
from dataclasses import replace

import numpy as np

from carve_ros.core import certify
from carve_ros.core.traffic.lane_facts import lane_facts
from carve_ros.core.traffic.matching import lanes_under
from carve_ros.core.warm_up import warm_up_scenes
from carve_ros.io.wire import autoware_objects, topics
from carve_ros.io.wire.content import Detections, Odometry, Plan
from carve_ros.io.wire.records import CycleId, Record
from carve_ros.io.wire.typestore import typestore
from carve_ros.model.config import Config
from carve_ros.model.lane_map import LaneMap
from carve_ros.model.scene import Agent, Agents, Ego, Scene
from carve_ros.nodes.autoware.course import course_ahead, ego_on
from carve_ros.nodes.autoware.outlines import in_pieces
from carve_ros.nodes.autoware.wild_yaw import without_wild_yaw
from carve_ros.nodes.pipeline.agents import agents_at
from carve_ros.nodes.pipeline.markers import markers_of
from carve_ros.nodes.pipeline.output import outputs_of
from carve_ros.nodes.pipeline.scenes import Observed
from carve_ros.nodes.pipeline.settings import Settings
from carve_ros.runtime.cycle import Cycle
from carve_ros.verifier.verify import verify

_NO_OBJECTS = b"\0\1\0\0" + bytes(16)


def warm_up(config: Config, settings: Settings, lane_map: LaneMap | None) -> None:
    """Only what these settings can need is compiled."""
    certify.warm_up()
    for scene in warm_up_scenes():  # Also with `verify` off, since that may change.
        # A strict profile may accept none, and so check less. Jerks bring kernels of their own.
        for values in (config, Config(), Config(braking_jerk_mps3=5.0, release_jerk_mps3=2.0)):
            verify(scene, certify.certify(scene, values), values)
    for topic in settings.output_topics():
        typestore().get_msgdef(topic.type)
    if settings.objects_type != topics.OBJECTS_TYPE:
        agents_at(autoware_objects.decode(autoware_objects.TRACKED, _NO_OBJECTS), 0)
        corner = np.array([[0, 0], [9, 0], [9, 1], [1, 1], [1, 9], [0, 9.0]])
        hedge = Detections(0, "", ["a"], np.zeros((1, 16)), np.array([[0, 0, 2, 6]]), corner)
        in_pieces(agents_at(hedge, 0), hedge, np.arange(1), corner, 1.0)
    ego = Ego(4.0, 2.0, np.array([-30.0, 40.0]), np.zeros(2), np.full(2, 10.0))
    if settings.candidate_type != topics.CANDIDATE_TYPE:
        poses = np.array([[x, 0, 0, 0, 0, 0, 1.0] for x in ego.x])
        plan = Plan(0, "", "", np.zeros(2), poses, np.full((2, 6), 10.0))
        ego = ego_on(
            course_ahead(without_wild_yaw(plan), Odometry(0, "", poses[0], 10.0), settings),
            config,
            settings,
        )
        lanes_under(lane_facts(lane_map).lanes, 0.0, 0.0, 0.0, 0.0)

    crossing = Agent("b", "car", 0.0, -42.0, math.pi / 2, 10.0, 4.0, 2.0, "yielding")
    scene, cycle = Scene(ego, Agents.of([crossing]), lane_map), Cycle(config, settings.solver)
    decision = cycle.step(0.0, scene, lambda: 1.0)
    stray = Agent("c", "unknown", 9.0, 9.0, 0.0, 0.0, 1.0, 1.0)
    cycle.step(0.05, replace(scene, agents=Agents.of([crossing, stray])))
    markers_of(decision, Observed(scene, 0), config)
    for outcome in (decision, cycle.refuse(0.1, "stale_input", "")):
        outputs_of(Record(CycleId("", 0), 0, "", outcome), settings)
