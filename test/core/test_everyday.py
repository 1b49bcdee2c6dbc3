"""Everyday scenes in which a careful driver holds back, and their twins in which nobody would."""

import math
from dataclasses import replace

import numpy as np
import pytest

from carve_ros import Agent, Ego, certify, load_config, verify
from carve_ros.tools.demo.junction import ARM_M, route
from support.maps import lane_map
from support.scenes import car, scene_of, straight_ego
from support.streets import junction, poses_on

ROAD = lane_map([[(-90, 0), (200, 0)], [(-90, 3.5), (200, 3.5)]])
CROSSWALK = replace(ROAD, crosswalks=np.array([[0.0, -2.0, 0.0, 5.5, 2.0]]))


@pytest.fixture(params=["default", "conservative"])
def decide(request):
    def decide(scene):
        config = load_config(request.param)
        certificate = certify(scene, config)
        assert verify(scene, certificate, config).reasons == ()
        return certificate

    return decide


def along(line, from_m, speed, seconds):
    x, y, yaw = poses_on(line, np.linspace(from_m, from_m + speed * seconds, 30))
    return Ego(4.5, 1.8, x, y, np.full(30, float(speed)), yaw)


@pytest.mark.parametrize("y", [-2.5, 2.0, 3.5, 6.0])
def test_someone_at_or_on_a_crosswalk_may_step_out(decide, y):
    person = Agent("p", "pedestrian", 0.0, y, -math.copysign(math.pi / 2, y), 0.0, 0.6, 0.6)
    ego = straight_ego(-14, speed=6 if y < 5 else 4)
    if y > 5:  # They are too far to get there first.
        assert decide(scene_of(straight_ego(-14), person, map=CROSSWALK)).advice == "proceed"
    else:
        assert (
            "pedestrian p may step out" in decide(scene_of(ego, person, map=CROSSWALK)).explanation
        )
    on_a_road = decide(scene_of(ego, person, map=ROAD))
    assert (on_a_road.advice == "proceed") == (y != 2.0)
    assert ("too close beside the path" in on_a_road.explanation) == (y == 2.0)


@pytest.mark.parametrize(
    ("speed", "rate", "blocked"), [(0, 0, True), (1.2, 0, True), (1.2, 1, False), (5, 0, False)]
)
def test_a_creeping_queue_blocks_a_junction_too(decide, speed, rate, blocked):
    ego, lead = along(route("south"), ARM_M - 30, 6, 8), car(1.75, 8, math.pi / 2, speed)
    made = decide(scene_of(ego, lead, map=junction("priority"), accelerations={"b": rate}))
    assert ("blocked_junction" in {margin.rule for margin in made.margins}) == blocked
    if blocked:
        assert made.fallback.action.trajectory[-1, 2] + 2.25 < -3.5


@pytest.mark.parametrize("seconds", [1, 2, 4, 8])
def test_a_short_candidate_does_not_pull_out_in_front_of_fast_traffic(decide, seconds):
    ego, roads = along(route("south", "right"), ARM_M - 9.5, 4, seconds), junction("priority")
    near, far = (decide(scene_of(ego, car(x, -1.75, 0, 13.8), map=roads)) for x in (-60, -260))
    assert (near.advice, far.advice) == ("fall_back", "proceed")


@pytest.mark.parametrize(("aside_m", "holds"), [(0.35, False), (0.0, True), (-0.35, True)])
def test_a_short_candidate_that_leaves_its_lane_is_taken_to_go_on_so(decide, aside_m, holds):
    x = np.linspace(0, 21, 22)
    ego = Ego(4.5, 1.8, x, aside_m * (np.maximum(x - 12, 0) / 9) ** 2, np.full(22, 14.0))
    assert (decide(scene_of(ego, car(-2, 3.5, 0, 14), map=ROAD)).category == "satisfied") == holds


@pytest.mark.parametrize("speed", [0.45, 0.6, 1.0])
def test_a_stop_short_of_a_car_that_rolls_towards_the_ego_is_verified(decide, speed):
    made = decide(scene_of(straight_ego(0, speed=6, end=24), car(24, 0, math.pi, speed), map=ROAD))
    assert made.advice == "fall_back"
