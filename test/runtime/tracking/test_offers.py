"""A slow vehicle with right of way may move off, so the ego halts and offers it the way."""

import math

import pytest

from carve_ros import Config, certify, verify
from carve_ros.model.lane_map import Precedence
from carve_ros.runtime.cycle import Cycle
from support.maps import lane_map
from support.scenes import car, crossing_car, ego_through, scene_of, straight_ego

AT_THE_LINE = ego_through((-4.2, 0, 0), (12, 0, 8), (40, 0, 8))


def waiting(speed=0.0, distance=6, **fields):
    return crossing_car(distance, speed, **{"role": "priority", **fields})


def run(*scenes, **settings):
    cycle = Cycle(Config(**settings))
    return [cycle.step(0.1 * index, scene) for index, scene in enumerate(scenes)]


def first_go_s(decisions):
    return next((0.1 * i for i, d in enumerate(decisions) if not d.fallback_active), None)


@pytest.mark.parametrize("speed", [-0.2, 0.0, 0.5])
def test_the_certificate_stands_and_the_advice_is_a_verified_stop_short_of_its_way(speed):
    scene = scene_of(straight_ego(), waiting(speed))
    (decision,) = run(scene)
    certificate, alone = decision.certificate, certify(scene)
    assert alone.advice == certificate.advice == "fall_back"
    assert (certificate.category, certificate.margins) == ("satisfied", alone.margins)
    assert decision.reason.startswith("car b may ")
    assert decision.reason in certificate.explanation
    action = certificate.fallback.action
    assert (action.kind, action.trajectory[-1, 4]) == ("stop", 0)
    assert action.trajectory[-1, 1] < -3.3
    assert verify(scene, certificate).reasons == ()


@pytest.mark.parametrize(
    ("ego", "agent"),
    [
        pytest.param(straight_ego(), waiting(role="yielding"), id="it must give way"),
        pytest.param(straight_ego(), waiting(role=None), id="no rule gives it priority"),
        pytest.param(straight_ego(), waiting(kind="pedestrian"), id="it is no vehicle"),
        pytest.param(straight_ego(), waiting(distance=30), id="it is far from the zone"),
        pytest.param(straight_ego(), waiting(path=[(0, -6), (0, 0), (50, 0)]), id="it merges"),
        pytest.param(straight_ego(-13, 8), waiting(distance=20), id="the ego is through first"),
        pytest.param(straight_ego(-100), waiting(), id="braking is not due yet"),
        pytest.param(straight_ego(-10), waiting(), id="it is too late to stop"),
        pytest.param(straight_ego(), car(0, -6, -math.pi / 2, 0, role="priority"), id="faces away"),
    ],
)
def test_the_ego_goes_on(ego, agent):
    assert run(scene_of(ego, agent))[0].certificate.advice == "proceed"


@pytest.mark.parametrize(
    ("rule", "advice"),
    [
        (Precedence("regulatory", agent_yields=False), "fall_back"),
        (Precedence("regulatory", agent_yields=True), "proceed"),
        (Precedence("all_way_stop"), "proceed"),
    ],
)
def test_the_map_says_who_is_waited_for(rule, advice):
    roads = lane_map([[(-60, 0), (60, 0)], [(0, -60), (0, 60)]], precedence={(0, 1): rule})
    scene = scene_of(straight_ego(), waiting(role=None), map=roads)
    assert run(scene)[0].certificate.advice == advice


@pytest.mark.parametrize(
    ("settings", "go_s"), [({}, 3.6), ({"move_off_wait_s": 1.0}, 1.6), ({"move_off_mps2": 0.0}, 0)]
)
def test_the_halted_ego_goes_after_the_wait_and_the_release(settings, go_s):
    decisions = run(*[scene_of(AT_THE_LINE, waiting())] * 60, **settings)
    assert first_go_s(decisions) == pytest.approx(go_s)
    assert not any(d.fallback_active for d in decisions[round(go_s * 10) :])


def test_the_wait_does_not_run_while_the_ego_moves():
    assert first_go_s(run(*[scene_of(straight_ego(), waiting())] * 60)) is None


@pytest.mark.parametrize("distance", [15, 35], ids=["ego waits", "ego stops"])
def test_the_wait_begins_anew_after_traffic_that_both_may_have_waited_for(distance):
    free = scene_of(AT_THE_LINE, waiting())
    passing = car(4, distance, -math.pi / 2, 10, name="c", role="priority")
    gone = car(4, -30, -math.pi / 2, 10, name="c", role="priority")
    busy, free_again = (scene_of(AT_THE_LINE, waiting(), other) for other in (passing, gone))
    assert first_go_s(run(*[free] * 25, *[busy] * 5, *[free_again] * 50)) == pytest.approx(6.6)


def test_a_vehicle_that_takes_the_way_after_all_is_waited_for_again():
    stands, starts = (scene_of(AT_THE_LINE, waiting(speed, 10)) for speed in (0.0, 0.7))
    assert certify(starts).category == "satisfied"
    *_, before, after = run(*[stands] * 40, starts)
    assert (before.fallback_active, after.fallback_active) == (False, True)


def test_a_lost_track_does_not_end_the_wait():
    decision = run(scene_of(AT_THE_LINE, waiting()), *[scene_of(AT_THE_LINE)] * 9)[-1]
    assert "may move off" in decision.reason


def test_a_stop_for_a_later_conflict_does_not_pass_the_vehicle_either():
    obstacle = crossing_car(0, speed=0, at_x=30, name="c")
    scene = scene_of(straight_ego(), waiting(), obstacle)
    certificate = run(scene)[0].certificate
    assert certify(scene, Config(move_off_mps2=0.0)).fallback.action.trajectory[-1, 1] > 3.3
    assert certificate.fallback.action.trajectory[-1, 1] < -3.3
    assert verify(scene, certificate).reasons == ()


def test_a_late_cycle_still_stops_short_of_the_vehicle():
    scene = scene_of(straight_ego(), waiting(), crossing_car(0, speed=0, at_x=30, name="c"))
    decision = Cycle(Config()).step(0.0, scene, lambda: -1.0)
    assert decision.certificate.category == "timeout"
    assert decision.certificate.fallback.action.trajectory[-1, 1] < -3.3
