import math

import numpy as np
import pytest

from carve_ros.errors import ConfigError
from carve_ros.io.wire import topics
from carve_ros.io.wire.inputs import decode_input
from carve_ros.model.config import Config
from carve_ros.model.vehicle import Vehicle
from carve_ros.nodes.autoware.controllers import for_follower
from carve_ros.nodes.autoware.course import course_ahead
from carve_ros.nodes.autoware.orders import order_of
from carve_ros.nodes.autoware.retiming import retimed
from carve_ros.nodes.pipeline.settings import Settings
from carve_ros.tools.simulation.validator import broken_limits
from support import messages as m
from support.maps import lane_map
from support.rig import AUTOWARE, ROAD, THING, Rig, each_profile, feed

BLOCKER = m.Thing(2, 5.0)
FRONT_M = 3.79


def plan_in(data):
    return decode_input(topics.AUTOWARE_TRAJECTORY_TYPE, data).content.items[0]


def output(rig, ego=(-31.0, 0.0, 0.0), speed=10.0):
    """The gate's last, which must be within the validator's limits."""
    plan = plan_in(rig.raw(topics.GATE)[-1])
    assert broken_limits(plan, None, ego, speed, rig.now_ns, 2.79) == []
    assert (np.diff(plan.time_s) >= 0).all()
    return plan


def stop_x(plan):
    speed = plan.rates[:, 0]
    first = np.flatnonzero(speed == 0)[0]
    assert not speed[first:].any()
    return plan.poses[first, 0]


@each_profile
def test_on_proceed_the_planners_very_bytes_go_on(profile):
    rig = Rig(profile=profile, gate=True, **AUTOWARE)
    data = m.trajectory(rig.now_ns - m.SECOND // 3, ROAD, little_endian=False)
    feed(rig, [], data)
    assert rig.outputs[0] == (topics.GATE, data)


@each_profile
def test_a_stop_changes_only_speeds_accelerations_and_times_and_is_never_late(profile):
    rig = Rig(profile=profile, gate=True, planning_factors=True, **AUTOWARE)
    rows = [point | {"front_wheel_angle_rad": 0.1, "heading_rate_rps": 0.2} for point in ROAD]
    data = m.trajectory(rig.now_ns - m.SECOND // 3, rows)
    feed(rig, [BLOCKER], data)
    sent, plan = plan_in(data), output(rig)
    assert plan.stamp_ns == sent.stamp_ns
    assert np.array_equal(plan.poses, sent.poses)
    assert np.array_equal(plan.rates[:, (1, 3, 4, 5)], sent.rates[:, (1, 3, 4, 5)])
    rest_x = rig.motion()[-1, 1] - rig.settings.axle_to_centre_m
    assert rest_x - 1 < stop_x(plan) <= rest_x + 0.03 < BLOCKER.x - 2 - FRONT_M
    assert (plan.rates[0, 0], plan.rates[:, 2].min() >= -4.001) == (10, True)
    (factor,) = rig.published(topics.OUR_FACTORS)[-1].factors
    (point,) = factor.control_points
    assert (point.pose.position.x, point.distance) == pytest.approx((rest_x, rest_x + 31), abs=1e-3)


def test_hard_braking_in_a_bend_is_stated_in_full():
    rig, turn = Rig(gate=True, **AUTOWARE), np.arange(-0.1, 1.2, 0.01)
    bend = m.points(60 * np.sin(turn) - 31, 60 - 60 * np.cos(turn), yaw=turn)
    feed(rig, [THING.but(x=math.nan)], m.trajectory(rig.now_ns, bend))
    plan = output(rig)
    assert stop_x(plan) < -31 + 12.5
    assert plan.rates[11:20, 2] == pytest.approx(-4, abs=0.05)


def speeds_for(times, places, speeds, planned=5.0, faster=False):
    plan = plan_in(m.trajectory(0, m.points(np.arange(-2.0, 30.0), speed=planned)))
    odometry = decode_input(topics.ODOMETRY_TYPE, m.odometry(0, speed=speeds[0])).content
    motion = np.column_stack(np.broadcast_arrays(times, places, 0.0, 0.0, speeds))
    course, vehicle = course_ahead(plan, odometry, Settings()), Vehicle.of(Config(), speeds[0])
    square = for_follower(order_of(motion, 0.0), course.leg_m, vehicle)
    return retimed(course, square, vehicle.hardest, faster=faster).rates[:, 0]


def test_a_wait_is_a_stop_at_the_vehicle_and_moving_off_has_no_zero():
    assert speeds_for([0, 1, 6], [0, 0, 12.5], [0, 0, 5]).nonzero()[0].tolist() == [0, 1]
    assert speeds_for([0, 5], [0, 12.5], [0, 5]).min() == 0.25


def test_only_a_motion_that_speeds_up_is_faster_than_planned_and_it_keeps_the_planners_stop():
    motion, planned = ([0, 1, 5], [0, 5.5, 29.5], [5, 6, 6]), [5] * 22 + [0] * 10
    assert speeds_for(*motion, planned).max() == 5
    faster = speeds_for(*motion, planned, faster=True)
    assert (faster.max(), faster[22:].any()) == (6, False)


@pytest.mark.parametrize("first", [True, False], ids=["at once", "after a good one"])
@pytest.mark.parametrize("rows", [[], m.points([0, math.nan]), m.points([0, 9], y=50), None])
def test_a_plan_that_cannot_be_used_is_answered_with_a_stop(rows, first):
    rig = Rig(gate=True, **AUTOWARE)
    if not first:
        feed(rig)
    feed(rig, [], b"junk" if rows is None else m.trajectory(rig.now_ns, rows))
    assert stop_x(output(rig)) == pytest.approx(-31 + 12.5, abs=0.51)


def test_an_internal_error_in_the_gate_is_answered_with_a_stop(monkeypatch):
    monkeypatch.setattr("carve_ros.nodes.autoware.gate.retimed", lambda *_, **__: 1 / 0)
    rig = Rig(gate=True, **AUTOWARE)
    (record,) = feed(rig, [BLOCKER])
    assert "internal error" in record.decision.reason
    assert stop_x(output(rig)) == pytest.approx(-31 + 12.5, abs=0.51)


def test_with_no_odometry_every_speed_is_zero():
    rig = Rig(gate=True, **AUTOWARE)
    rig.pipeline.receive("candidate", m.trajectory(rig.now_ns, ROAD))
    rig.step()
    assert not output(rig).rates[:, 0].any()


def run_on(rig, seconds, things=()):
    for _ in range(round(seconds * 10)):
        rig.wait(0.1)
        rig.pipeline.receive("objects", m.objects(rig.now_ns, things))
        rig.pipeline.receive("odometry", m.odometry(rig.now_ns, -31.0))
        rig.tick()


def test_while_the_planner_is_late_its_last_plan_is_still_watched():
    rig = Rig(gate=True, **AUTOWARE)
    feed(rig)
    run_on(rig, 0.3, [BLOCKER])
    assert stop_x(output(rig)) < BLOCKER.x - 2 - FRONT_M


def test_a_planner_that_has_died_is_replaced_by_a_stop_with_fresh_stamps():
    rig = Rig(gate=True, **AUTOWARE)
    feed(rig)
    run_on(rig, 1.1)
    assert stop_x(output(rig)) == pytest.approx(-31 + 12.5, abs=0.51)
    sent = len(rig.raw(topics.GATE))
    run_on(rig, 2.0)
    assert len(rig.raw(topics.GATE)) - sent > 15
    assert stop_x(output(rig)) == pytest.approx(-31 + 12.5, abs=0.51)


def test_a_reversing_ego_gets_negative_speeds_and_at_a_crawl_a_stop_behind_it():
    rig, bay = Rig(gate=True, **AUTOWARE), m.points(np.arange(2.0, -20, -0.5), speed=-2)
    feed(rig, [m.Thing(x=math.nan)], m.trajectory(rig.now_ns, bay), x=0.0, speed=-2.0)
    plan = output(rig, (0, 0, 0), -2.0)
    assert (plan.rates[0, 0], plan.rates[:, 0].max(), stop_x(plan)) == (-2, 0, 1)


def test_braking_in_reverse_is_a_negative_acceleration_as_the_follower_reads_it():
    rig, bay = Rig(gate=True, **AUTOWARE), m.points(np.arange(2.0, -20, -0.5), speed=-5)
    feed(rig, [m.Thing(x=math.nan)], m.trajectory(rig.now_ns, bay), x=0.0, speed=-5.0)
    assert output(rig, (0, 0, 0), -5.0).rates[4:8, 2] == pytest.approx(-4)


@each_profile
def test_a_lifted_stop_stays_in_the_gate_and_in_the_motion_to_drive(profile):
    roads = lane_map([np.array([[-100.0, 0], [100, 0]]), np.array([[0.0, -100], [0, 100]])])
    rig = Rig(roads, profile=profile, gate=True, lift_stops=True, **AUTOWARE)
    x = np.arange(-35.0, 80.0)
    vetoed = m.points(x, speed=np.minimum(np.sqrt(2 * np.maximum(-8 - x, 0)), 5))
    (record,) = feed(rig, [THING], m.trajectory(rig.now_ns, vetoed), speed=5.0)
    assert record.stop_lifted
    assert stop_x(output(rig, speed=5.0)) <= -8
    assert rig.motion()[-1, (1, 4)] == pytest.approx((-8 + rig.settings.axle_to_centre_m, 0))


@pytest.mark.parametrize("settings", [{}, AUTOWARE | {"velocity_limit": True}])
def test_settings_that_the_gate_cannot_work_with_are_named(settings):
    with pytest.raises(ConfigError, match="gate"):
        Rig(gate=True, **settings)


@pytest.mark.parametrize(("speed", "passed_on"), [(9.5, True), (7.0, False)])
def test_a_plan_that_has_run_ahead_of_the_follower_is_not_passed_on_as_it_is(speed, passed_on):
    rig = Rig(gate=True, controller="trajectory_follower", **AUTOWARE)
    data = m.trajectory(rig.now_ns, ROAD)
    feed(rig, [], data, speed=speed)
    assert (rig.raw(topics.GATE)[-1] == data) is passed_on
