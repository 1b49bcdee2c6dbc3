"""The gate in closed loop with vehicles that respond as Autoware's controllers do."""

import math

import numpy as np
import pytest

from search.geometry import Body
from support.gate_loop import FRONT_M, appearing, car, drive, gate_rig
from support.rig import each_profile

CLEARANCE_M = 0.3
each_controller = pytest.mark.parametrize("vehicle", ["trajectory_follower", "pure_pursuit"])


def driven(profile, vehicle, *arguments, **options):
    """A drive with no contact, no refusal and no complaint about the vehicle's braking."""
    rig = gate_rig(profile, vehicle)
    moments = drive(rig, vehicle, *arguments, **options)
    assert min(moment.gap_m for moment in moments) > 0
    assert [text for level, text in rig.logged if level == "error" or "brakes" in text] == []
    return moments


def overrun_m(moments):
    """Beyond the nearest place that any certified stop named."""
    assert moments[-1].speed < 0.05
    return moments[-1].x - min(moment.stop_x for moment in moments)


@each_profile
@each_controller
@pytest.mark.parametrize(("speed", "spacing_m"), [(4.17, 0.5), (11.0, 1.0)])
def test_it_stops_gently_for_a_standing_car(profile, vehicle, speed, spacing_m):
    moments = driven(
        profile, vehicle, speed, 16, lambda _: [car(4 * speed + 15)], spacing_m=spacing_m
    )
    assert 2 - CLEARANCE_M < 4 * speed + 15 - 2.25 - FRONT_M - moments[-1].x < 3.1
    assert overrun_m(moments) <= CLEARANCE_M
    assert -np.diff([moment.speed for moment in moments]).min() * 10 < 3


@each_profile
@each_controller
def test_a_lead_that_brakes_within_the_bounds_is_not_hit(profile, vehicle):
    def lead(time_s):
        braked_s = min(max(time_s - 12, 0), 7 / 8)
        return [car(22 + 7 * (min(time_s, 12) + braked_s) - 4 * braked_s**2, 7 - 8 * braked_s)]

    assert driven(profile, vehicle, 7, 17, lead, cruise=8.33)[-1].gap_m > CLEARANCE_M


@each_profile
@each_controller
def test_behind_a_steady_lead_the_speed_and_the_advice_settle(profile, vehicle):
    moments = driven(profile, vehicle, 7, 25, lambda time_s: [car(22 + 7 * time_s, 7)], cruise=8.33)
    assert max(abs(moment.speed - 7) for moment in moments[150:]) < 0.3
    assert len({moment.action for moment in moments[150:]}) == 1


@each_profile
@pytest.mark.parametrize("spare_m", [0.6, 1.1, 1.6, 2.5, 6])
def test_a_stop_is_certified_only_if_the_follower_makes_it(profile, spare_m):
    """The car appears this far beyond what a vehicle with no limit on its jerk would need."""
    rig, speed = gate_rig(profile, "trajectory_follower"), 8.33
    others = appearing(0.3 * speed + speed**2 / 8 + spare_m, speed)
    moments = drive(rig, "trajectory_follower", speed, 6, others)
    assert next(moment.action for moment in moments if moment.action) == (
        "stop" if spare_m == 6 else "brake"
    )
    assert spare_m < 6 or overrun_m(moments) <= CLEARANCE_M


@each_profile
@pytest.mark.parametrize("vehicle", ["quick", "trajectory_follower", "pure_pursuit"])
@pytest.mark.parametrize(("speed", "ahead_m"), [(2, 3.5), (4, 7), (8, 15), (14, 36)])
def test_a_hard_stop_ends_at_its_place(profile, vehicle, speed, ahead_m):
    moments = driven(profile, vehicle, speed, 10, appearing(ahead_m, speed))
    assert moments[10].action == "stop"
    assert -np.diff([moment.speed for moment in moments]).min() * 10 < 5
    assert overrun_m(moments) <= CLEARANCE_M


@each_profile
def test_the_hardest_braking_at_a_crawl_is_not_the_followers_soft_stop(profile):
    def person(x):
        return Body("person", "pedestrian", complex(x), 0.0, 0.0, 0.6, 0.6, 0.0, "person")

    moments = driven(profile, "trajectory_follower", 2, 5, appearing(2, 2, person, 0.6))
    assert -np.diff([moment.speed for moment in moments]).min() * 10 > 3


@each_controller
def test_the_planners_own_stop_is_made(vehicle):
    moments = driven("default", vehicle, 6, 14, lambda _: [], stop_x=30)
    assert moments[-1].x == pytest.approx(30, abs=0.5)


@pytest.mark.parametrize(("profile", "from_m"), [("default", 31), ("conservative", 42.5)])
@pytest.mark.parametrize("allowed", [False, True])
def test_on_a_speed_table_it_is_faster_than_planned_only_if_allowed(profile, from_m, allowed):
    def cyclist(time_s):
        place = complex(14, 4 * time_s - from_m)
        return [Body("cyclist", "bicycle", place, math.pi / 2, 4.0, 1.8, 0.6, 0.0, "cyclist")]

    rig = gate_rig(profile, "quick", faster_than_planned=allowed)
    moments = drive(rig, "quick", 2.5, 5, cyclist)
    assert (max(moment.sent.speed.max() for moment in moments) > 2.501) == allowed
    assert allowed or moments[0].category == "non_repairable"


def test_an_order_continues_the_last_one_if_the_vehicle_lags():
    rig = gate_rig("default", "trajectory_follower")
    moments = drive(rig, "pure_pursuit", 8, 2, appearing(20, 8))
    first, later = moments[10], moments[17]
    assert later.stop_x == pytest.approx(first.stop_x)
    assert np.interp(later.x, *later.sent[:2]) < later.speed - 0.4


@each_profile
@pytest.mark.parametrize("speed", [3, 4.17, 8.33, 14])
def test_a_wrong_controller_ends_in_an_error_and_a_standstill(profile, speed):
    rig = gate_rig(profile, "trajectory_follower")
    moments = drive(rig, "pure_pursuit", speed, 12, lambda _: [car(9 + speed + speed**2 / 3)])
    assert moments[-1].gap_m > CLEARANCE_M and moments[-1].speed < 0.05
    assert not moments[-1].sent.speed.any()
    status, _ = rig.diagnostics()
    assert status.level == 2 and "the vehicle is not stopping" in status.message


def test_a_wrong_controller_that_brakes_a_little_is_found_out_too():
    rig = gate_rig("default", "trajectory_follower")
    moments = drive(rig, "pure_pursuit", 14, 6, appearing(36, 14))
    assert moments[-1].gap_m > CLEARANCE_M and moments[-1].category == "invalid_input"


def test_a_vehicle_that_did_not_stop_is_held_until_a_parameter_changes():
    rig = gate_rig("default", "trajectory_follower")
    drive(rig, "pure_pursuit", 8, 4, lambda _: [car(35)])
    assert not drive(rig, "quick", 0, 1, lambda _: [], cruise=5)[-1].sent.speed.any()
    mended = rig.settings.model_copy(update={"controller": "simple_pure_pursuit"})
    rig.pipeline.reconfigure(rig.config, mended)
    assert drive(rig, "pure_pursuit", 0, 2, lambda _: [], cruise=5)[-1].speed > 0.1


def test_lagging_behind_the_planners_own_braking_is_only_a_warning():
    rig = gate_rig("default", "trajectory_follower")
    moments = drive(rig, "trajectory_follower", 10, 14, lambda _: [car(68)], stop_x=59, blind=True)
    assert moments[-1].gap_m > 0
    assert {level for level, _ in rig.logged} == {"warning"}


@each_profile
def test_a_jerk_that_is_not_declared_is_a_warning_with_both_figures(profile):
    rig = gate_rig(profile, "trajectory_follower", declared={})
    drive(rig, "trajectory_follower", 14, 6, appearing(35, 14))
    ((level, text),) = rig.logged
    assert level == "warning"
    assert "brakes less than declared: its speed changed by -" in text
    assert "braking_jerk_mps3 0 give -" in text


def test_a_vehicle_that_does_not_speed_up_as_certified_is_a_warning():
    rig = gate_rig("default", "pure_pursuit")
    drive(rig, "pure_pursuit", 1, 3, lambda _: [car(-2 * FRONT_M)], cruise=8)
    assert [(level, text[:36]) for level, text in rig.logged] == [
        ("warning", "the vehicle speeds up less than decl")
    ]


@pytest.mark.parametrize("heard", [False, True])
def test_a_gate_that_nobody_subscribes_to_is_an_error(heard):
    rig = gate_rig("default", "quick")
    rig.gate_heard = heard
    drive(rig, "quick", 5, 0.2, lambda _: [])
    status, _ = rig.diagnostics()
    assert (status.level, "nobody subscribes" in status.message) == (2 * (not heard), not heard)


@each_profile
def test_a_stop_beyond_the_end_of_the_plan_causes_no_braking_now(profile):
    """Behind a moving car, the certified stop lies further off than a plan of 150 m reaches."""
    moments = driven(profile, "trajectory_follower", 28, 6, lambda t: [car(50 + 28 * t, 28)])
    assert max(moment.stop_x - moment.x for moment in moments if moment.action == "stop") > 150
    assert -np.diff([moment.speed for moment in moments]).min() * 10 < 2
