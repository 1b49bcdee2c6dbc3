"""What is worth hard braking and what is not, and how the ego falls in behind others."""

from dataclasses import replace

import numpy as np
import pytest

from carve_ros import Agent, Config, certify, load_config, verify
from carve_ros.nodes.autoware.velocity_limit import limit_for
from search.certified import ordered
from support.maps import OsmFile
from support.rig import each_profile
from support.scenes import car, crossing_car, ego_through, scene_of, straight_ego


def decided(scene, profile="default"):
    config = load_config(profile)
    certificate = certify(scene, config)
    assert verify(scene, certificate, config).reasons == ()
    return certificate


def braking(certificate):
    """The mean over the first half second, in m/s^2."""
    rows = ordered(certificate)
    return (rows[0, 4] - np.interp(0.5, rows[:, 0], rows[:, 4])) / 0.5


def following(gap_m, lead_mps, speed=25, **fields):
    return scene_of(straight_ego(0, speed, 12 * speed), car(gap_m + 4, 0, 0, lead_mps), **fields)


@each_profile
@pytest.mark.parametrize("lead_mps", [25, 27])
def test_a_short_gap_to_a_car_that_is_no_slower_is_regained_by_easing_off(profile, lead_mps):
    certificate = decided(following(30, lead_mps), profile)
    assert certificate.fallback.action.kind == "stop"
    assert 0 < braking(certificate) < 2
    assert np.interp(4, *ordered(certificate)[:, (0, 4)].T) > 22


@each_profile
@pytest.mark.parametrize(("lead_mps", "rate"), [(19, 0.0), (25, -6.0)])
def test_a_way_out_from_a_slower_or_braking_car_is_worth_hard_braking(profile, lead_mps, rate):
    scene = following(35, lead_mps, accelerations={"b": rate})
    assert braking(decided(scene, profile)) == pytest.approx(4, abs=0.1)


@each_profile
@pytest.mark.parametrize(("speed", "lead_mps"), [(33, 33), (25, 27), (25, 22), (14, 10), (14, 0)])
def test_more_room_never_gets_harder_braking(profile, speed, lead_mps):
    gaps_m = np.arange(15.0, 130.0, 3.0)
    rates = [braking(decided(following(gap_m, lead_mps, speed), profile)) for gap_m in gaps_m]
    assert rates[0] > 0.5
    assert np.diff(rates).max() < 0.1


def test_a_short_time_gap_is_worth_comfortable_braking_only():
    def action(ego_m):
        scene = scene_of(straight_ego(-ego_m), crossing_car(ego_m + 13, role="priority"))
        return certify(scene, Config(ego_budget=0.0)).fallback.action.kind

    assert (action(32), action(22)) == ("stop", "carry_on")


@each_profile
def test_a_car_that_is_seen_to_speed_up_is_not_counted_on_to_brake(profile):
    def made(rate):
        other = crossing_car(6.5, speed=1.0, role="yielding")
        return decided(scene_of(straight_ego(-21), other, accelerations={"b": rate}), profile)

    assert braking(made(0.0)) <= 2.5
    assert braking(made(1.5)) > 2.5
    assert ordered(made(1.5))[-1, 1] < -3.3


@each_profile
@pytest.mark.parametrize("ahead_m", np.arange(22.0, 27.0))
def test_it_does_not_slip_past_a_car_that_is_pulling_out(profile, ahead_m):
    road = OsmFile().lanelet(1, [(-99, 0), (299, 0)]).index()
    other = car(ahead_m, -2.9, 0.08, 1.1)
    scene = scene_of(straight_ego(0, 12, 150), other, map=road, accelerations={"b": 1.0})
    assert braking(decided(scene, profile)) > 2.5


def passing(gap_m, kind="pedestrian", its_mps=0.0):
    person = Agent("p", kind, 70.0, -1.3 - gap_m, 0.0, its_mps, 0.6, 0.6)
    return scene_of(straight_ego(0, 14, 200), person)


@each_profile
@pytest.mark.parametrize(
    ("gap_m", "cap_mps"), [(0.35, 2.43), (0.65, 5), (1, 8), (1.1, 10), (1.5, 14)]
)
def test_people_are_passed_at_the_speed_that_the_distance_allows(profile, gap_m, cap_mps):
    certificate = decided(passing(gap_m), profile)
    rows = ordered(certificate)
    assert rows[np.abs(rows[:, 1] - 70) < 2.3, 4] == pytest.approx(cap_mps, abs=0.15)
    assert np.interp(0.5, rows[:, 0], rows[:, 4]) > 13.9
    assert (certificate.advice == "proceed") == (gap_m == 1.5)


@each_profile
def test_a_cyclist_who_is_faster_than_the_cap_is_followed(profile):
    rows = ordered(decided(passing(0.35, "bicycle", 5.0), profile))
    assert (70 + 5 * rows[:, 0] - rows[:, 1]).min() > 2.3 + 4
    assert np.interp(14, rows[:, 0], rows[:, 4]) == pytest.approx(5, abs=0.3)


@each_profile
def test_the_verifier_rejects_a_pass_that_is_too_fast(profile):
    scene, config = passing(0.65), load_config(profile)
    no_cap = config.model_copy(update={"passing_distance_m": 0.0, "passing_free_m": 0.0})
    forged = replace(certify(scene, no_cap), config_digest="")
    assert verify(scene, forged, no_cap).holds
    assert verify(scene, forged, config).reasons == (
        "the motion to drive now passes p at 14.0 m/s, only 0.65 m away",
    )


@pytest.mark.parametrize(("speed", "accepted"), [(1.5, True), (6.0, False)])
def test_only_at_parking_speed_may_a_plan_stop_within_the_following_gap(speed, accepted):
    scene = scene_of(ego_through((0, 0, speed), (20, 0, 0)), car(24.8, 0, 0, 0))
    assert decided(scene).accepted == accepted


def test_the_velocity_limit_slows_behind_a_vehicle_and_does_not_wait_for_the_stop():
    limit = limit_for(decided(following(35, 19)), Config())
    assert limit.deceleration_mps2 == 4
    assert 15 < limit.speed_mps < 19


@each_profile
@pytest.mark.parametrize("ahead_m", [42, 46, 50])
def test_a_faster_car_that_is_moving_in_ahead_is_no_reason_to_stop(profile, ahead_m):
    lanes = OsmFile().lanelet(1, [(-99, 0), (599, 0)]).lanelet(2, [(-99, 3.5), (599, 3.5)]).index()
    other = car(ahead_m, 2.6, -0.03, 31)
    assert braking(decided(scene_of(straight_ego(0, 28, 400), other, map=lanes), profile)) < 0.5


@pytest.mark.parametrize(
    ("speed", "its_mps", "aside_m"), [(32, 31, 2.4), (22, 21, 3.0), (30, 27, 2)]
)
def test_more_room_to_a_car_that_cuts_in_never_gets_a_lower_speed(speed, its_mps, aside_m):
    """Not so with the longer time gaps of `conservative`: more room lets an edit keep them."""
    lanes = OsmFile().lanelet(1, [(-99, 0), (599, 0)]).lanelet(2, [(-99, 3.5), (599, 3.5)]).index()

    def in_a_second(ahead_m):
        other = car(ahead_m, aside_m, -0.9 / its_mps, its_mps)
        rows = ordered(decided(scene_of(straight_ego(0, speed, 450), other, map=lanes)))
        return np.interp(1.0, rows[:, 0], rows[:, 4])

    speeds = list(map(in_a_second, range(20, 110, 4)))
    assert speeds[0] < speed - 1
    assert np.diff(speeds).min() > -0.3


@each_profile
def test_not_to_pass_0_7_s_before_a_person_is_worth_hard_braking(profile):
    person = Agent("p", "pedestrian", 0.0, 5.9, -np.pi / 2, 1.3, 0.5, 0.5)
    assert braking(decided(scene_of(straight_ego(-29.6, 12, 100), person), profile)) > 2.5


@each_profile
def test_the_stand_off_is_used_up_before_the_ego_brakes_harder(profile):
    """At 5 m/s, the delay and comfortable braking take 7.75 m."""
    wall = Agent("w", "unknown", 0.0, 0.0, 0.0, 0.0, 1.0, 1.0)
    scene = scene_of(straight_ego(-30, 5, 60), wall)
    limit_m = ordered(decided(scene, profile))[-1, 1] + 1.0
    rows = ordered(decided(scene_of(straight_ego(limit_m - 8.2, 5, 60), wall), profile))
    assert rows[-1, 1] - rows[0, 1] == pytest.approx(7.75, abs=0.05)
