"""Lead cars, followers, lane changes and merges."""

import math

import pytest

from carve_ros import certify
from carve_ros.model.certificate import EgoEdit
from support.scenes import car, ego_through, margin, scene_of, straight_ego

LANE_CHANGE = ego_through((0, 0, 10), (10, 0, 10), (40, 3.5, 10), (120, 3.5, 10))


def behind(lead, end=100.0, ego=None):
    return certify(scene_of(ego or straight_ego(0, 10, end), lead))


@pytest.mark.parametrize(("gap_m", "expected_m"), [(15, 5.0), (10, 0.0), (7, -3.0)])
def test_the_gap_to_a_lead_car_is_a_second_at_the_egos_speed(gap_m, expected_m):
    certificate = behind(car(4 + gap_m, 0, 0, 10))
    assert margin(certificate, "following_gap").before == pytest.approx(expected_m, abs=1e-6)
    assert certificate.accepted == (expected_m >= 0)


def test_slowing_must_match_the_lead_car_and_not_just_put_off_the_catching_up():
    assert behind(car(30, 0, 0, 8)).ego_edits == (EgoEdit("slow", 2.0),)
    assert not behind(car(60, 0, 0, 5)).accepted


@pytest.mark.parametrize(("gap_m", "accepted"), [(2.2, True), (1.0, False)])
def test_a_stop_behind_a_standing_car_leaves_two_metres(gap_m, accepted):
    ego = ego_through((0, 0, 8), (30, 0, 0))
    certificate = behind(car(34 + gap_m, 0, 0, 0), ego=ego)
    assert margin(certificate, "following_gap").before == pytest.approx(gap_m - 2)
    assert certificate.accepted == accepted


def test_a_car_that_follows_the_ego_is_no_conflict():
    assert behind(car(-8, 0.3, 0, 14)).margins == ()


def test_a_follower_inside_the_clearance_does_not_hold_the_ego():
    assert behind(car(-4.1, 0, 0, 10)).advice == "proceed"


@pytest.mark.parametrize("yaw", [0, math.pi])
def test_traffic_in_the_next_lane_is_no_conflict(yaw):
    assert behind(car(20, 3.5, yaw, 12)).margins == ()


def test_an_oncoming_car_in_the_egos_lane_is_refused():
    certificate = behind(car(80, 0, math.pi, 10, role="yielding"))
    assert (certificate.accepted, certificate.fallback.action.kind) == (False, "slow_down")
    assert behind(car(50, 0, math.pi, 10, role="yielding")).fallback.action.kind == "brake"


@pytest.mark.parametrize(
    ("other", "category"),
    [
        (car(-30, 3.5, 0, 10, role="yielding"), "satisfied"),
        (car(-12, 3.5, 0, 10, role="yielding"), "elicited"),
        (car(12, 3.5, 0, 10, role="yielding"), "ego_only"),
        (car(30, 3.5, 0, 10, role="yielding"), "satisfied"),
    ],
)
def test_lane_changes(other, category):
    assert certify(scene_of(LANE_CHANGE, other)).category == category


def test_a_faster_car_in_the_target_lane_is_asked_down_to_the_egos_speed():
    certificate = certify(scene_of(LANE_CHANGE, car(-35, 3.5, 0, 13, role="yielding")))
    edit = sum(edit.amount for edit in certificate.ego_edits if edit.type == "speed_up")
    assert certificate.requests[0].speed_reduction_mps + edit == 3.0


def test_half_way_through_a_lane_change_the_car_behind_still_counts():
    ego = ego_through((0, 1.6, 10), (16, 3.5, 10), (100, 3.5, 10))
    assert not certify(scene_of(ego, car(-8, 3.5, 0, 15, role="priority"))).accepted


def test_a_merge_has_a_time_gap_where_the_two_join():
    ramp = car(-30, -30, math.pi / 4, 10, path=[(-30, -30), (0, 0), (50, 0)], role="yielding")
    certificate = certify(scene_of(straight_ego(-32, 10, 80), ramp))
    assert (certificate.category, certificate.binding_rule) == ("elicited", "time_gap")
    assert margin(certificate, "following_gap").after >= 0
