"""Input that is missing is a fault only under a vehicle that moves on our advice."""

from dataclasses import replace

import numpy as np
import pytest

from carve_ros.io.wire import topics
from support import messages as m
from support.rig import AUTOWARE, ROAD, Rig, feed

ACTING = pytest.mark.parametrize("acting", [{"gate": True}, {"velocity_limit": True}], ids=str)


def silence(rig, speed=None):
    """Three seconds with no candidate, and with odometry only if there is a speed."""
    found = []
    for _ in range(30):
        rig.wait(0.1)
        if speed is not None:
            rig.pipeline.receive("objects", m.objects(rig.now_ns, []))
            rig.pipeline.receive("odometry", m.odometry(rig.now_ns, -31.0, speed=speed))
        found += rig.tick()
    return found


def levels(rig):
    return [level for level, _ in rig.logged]


@ACTING
@pytest.mark.parametrize("speed", [None, 0.0, 10.0])
def test_with_no_route_it_says_once_what_it_waits_for_and_brakes_nothing(acting, speed):
    rig = Rig(**AUTOWARE, **acting)
    assert silence(rig, speed) == []
    ((level, text),) = rig.logged
    assert level == "info"
    assert text.startswith("waiting for candidate" + ", objects, odometry" * (speed is None) + ":")
    assert {topic for topic, _ in rig.outputs} == {topics.DIAGNOSTICS}
    assert rig.diagnostics()[0].level == 1


@pytest.mark.parametrize("empty_plans", [0, 3])
def test_at_the_goal_the_planner_may_fall_silent(empty_plans):
    rig = Rig(**AUTOWARE, velocity_limit=True)
    feed(rig, [], m.trajectory(rig.now_ns, m.points([-33, -32, -31], speed=0)), speed=0.0)
    for _ in range(empty_plans):
        feed(rig, [], m.trajectory(rig.now_ns, []), speed=0.0)
    assert silence(rig, 0.0) == []
    assert (set(levels(rig)), rig.raw(topics.VELOCITY_LIMIT)) == ({"info"}, [])


def test_our_own_planner_may_fall_silent_once_its_candidate_has_come_to_rest():
    rig = Rig()
    rig.cycle([], ego=replace(m.CROSSING_EGO, x=np.array([0, 0.25]), speed=np.array([1.0, 0])))
    assert (silence(rig), levels(rig)) == ([], ["info"])


def test_under_a_moving_vehicle_it_is_a_fault_until_the_vehicle_stands():
    rig = Rig(**AUTOWARE, velocity_limit=True)
    feed(rig)
    assert {r.decision.certificate.category for r in silence(rig, 10.0)} == {"stale_input"}
    (limit,) = rig.published(topics.VELOCITY_LIMIT)
    assert (limit.max_velocity, limit.constraints.min_acceleration) == (0, -4)
    assert silence(rig, 0.0) == []
    assert (levels(rig), len(rig.raw(topics.CLEAR_VELOCITY_LIMIT))) == (["error", "info"], 1)


@ACTING
@pytest.mark.parametrize("mode", [{"control": False}, {"mode": 4}], ids=["aboard", "remote"])
def test_a_person_who_drives_is_advised_and_not_braked(acting, mode):
    rig = Rig(**AUTOWARE, **acting, planning_factors=True)
    rig.pipeline.receive_mode(m.operation_mode(**mode))
    assert feed(rig, [m.Thing(2, -5.0)])[0].decision.fallback_active
    assert silence(rig, 10.0) == []
    assert set(levels(rig)) == {"info"}
    assert not rig.raw(topics.VELOCITY_LIMIT)
    assert not any(array.factors for array in rig.published(topics.OUR_FACTORS))
    assert rig.raw(topics.GATE) == [m.trajectory(100 * m.SECOND, ROAD)] * ("gate" in acting)

    rig.pipeline.receive_mode(m.operation_mode())
    feed(rig, [m.Thing(2, -5.0)])
    assert rig.published(topics.OUR_FACTORS)[-1].factors
    assert len(rig.raw(topics.GATE)) == 2 or rig.raw(topics.VELOCITY_LIMIT)
