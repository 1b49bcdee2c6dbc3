"""The stop, its commit point, and what is left without one."""

import numpy as np
import pytest

from carve_ros import Config, certify
from search.certified import ordered
from support.scenes import car, crossing_car, ego_through, scene_of, straight_ego


def test_the_stop_switches_at_the_commit_point_and_rests_short_of_the_zone():
    stop = certify(scene_of(straight_ego(), crossing_car(42, role="yielding"))).fallback.stop
    time, x, _, _, speed = stop.trajectory.T
    assert np.interp([stop.commit_by_s, stop.commit_by_s + 1], time, speed) == pytest.approx(
        [10, 6]
    )
    assert (x[-1], speed[-1]) == pytest.approx((-3.31, 0))


def test_a_request_that_cannot_be_seen_in_time_is_not_advised():
    certificate = certify(scene_of(straight_ego(-22), crossing_car(30, role="yielding")))
    assert (certificate.category, certificate.guarded) == ("elicited", False)
    assert (certificate.advice, certificate.fallback.action.kind) == ("fall_back", "stop")
    assert certificate.fallback.action.trajectory[-1, 1] < -3.3


def test_the_stop_is_not_inside_an_earlier_zone():
    later = crossing_car(90, name="a", at_x=-5)
    stop = certify(scene_of(straight_ego(), later, crossing_car(42, role="yielding"))).fallback.stop
    assert stop.trajectory[-1, 1] == pytest.approx(-8.31)


def test_the_stop_may_lie_beyond_a_zone_that_the_ego_clears():
    cleared = crossing_car(90, name="a", at_x=-22)
    stop = certify(
        scene_of(straight_ego(), cleared, crossing_car(42, role="yielding"))
    ).fallback.stop
    assert stop.commit_by_s == pytest.approx(1.419)


def test_too_late_to_stop_for_a_short_gap_the_ego_carries_on():
    certificate = certify(scene_of(straight_ego(-10), crossing_car(20, role="priority")))
    action = certificate.fallback.action
    assert (action.kind, action.certified, set(action.trajectory[:, 4])) == (
        "carry_on",
        False,
        {10},
    )
    assert "keep to the plan" in certificate.explanation


@pytest.mark.parametrize(("role", "kind"), [("yielding", "carry_on"), ("priority", "clear")])
def test_past_the_commit_point_the_ego_relies_only_on_one_who_must_give_way(role, kind):
    scene = scene_of(straight_ego(-4, 3), crossing_car(14, speed=5, role=role))
    assert certify(scene, Config(beta_yielding=0.0, ego_budget=0.0)).fallback.action.kind == kind


def test_too_late_to_stop_and_ahead_of_the_other_the_ego_gets_out():
    certificate = certify(scene_of(straight_ego(-10), crossing_car(16, role="priority")))
    action = certificate.fallback.action
    assert certificate.fallback.stop is None
    assert (action.kind, action.certified) == ("clear", False)
    assert action.trajectory[:, 4].max() > 10
    assert "uncertified" in certificate.explanation


def test_too_late_to_stop_for_an_obstacle_the_ego_brakes_as_hard_as_it_can():
    action = certify(scene_of(straight_ego(-10), crossing_car(0, speed=0))).fallback.action
    assert (action.kind, action.certified) == ("brake", False)
    assert action.trajectory[-1, [0, 1, 4]] == pytest.approx([2.5, 2.5, 0])


def test_the_ego_does_not_clear_one_zone_by_running_into_the_next():
    late, next_one = crossing_car(90, name="a"), crossing_car(20, at_x=10, role="priority")
    action = certify(scene_of(straight_ego(-10), late, next_one)).fallback.action
    assert action.trajectory[-1, 4] == 0
    assert action.trajectory[-1, 1] < 6.7


def test_an_ego_stranded_in_a_merge_pulls_ahead_and_stops_short_of_the_next_conflict():
    merging = car(-60, -60, np.pi / 4, 12, path=[(-60, -60), (0, 0), (200, 0)])
    obstacle = crossing_car(0, speed=0, at_x=45, name="c")
    ego = ego_through((-1, 0, 0), (15, 0, 8), (80, 0, 12))
    action = certify(scene_of(ego, merging, obstacle)).fallback.action
    assert action.kind == "stop"
    assert 30 < action.trajectory[-1, 1] < 41.7
    assert action.trajectory[-1, 4] == 0


@pytest.mark.parametrize(("obstacle_m", "kind"), [(45, "stop"), (3.5, "brake")])
def test_an_ego_just_ahead_in_a_merge_stays_ahead_if_the_other_can_stop_behind_it_later(
    obstacle_m, kind
):
    merging = car(-11, -11, np.pi / 4, 7, path=[(-11, -11), (0, 0), (200, 0)], role="priority")
    obstacle = crossing_car(0, speed=0, at_x=obstacle_m, name="c")
    ego = ego_through((-4, 0, 3), (6, 0, 7), (80, 0, 7))
    assert certify(scene_of(ego, merging, obstacle)).fallback.action.kind == kind


@pytest.mark.parametrize(("aside_m", "behind_m"), [(2.6, 120), (1.5, 45)])
def test_an_ego_at_rest_does_not_pull_out_before_a_car_that_would_miss_it_or_cannot_stop(
    aside_m, behind_m
):
    ego = ego_through((0, -aside_m, 0), (12, 0, 5), (100, 0, 8))
    action = certify(scene_of(ego, car(-behind_m, 0, 0, 17, role="priority"))).fallback.action
    assert action.trajectory[-1, 1] < 1.0


def test_a_conflict_far_ahead_does_not_change_the_speed_now():
    ego = straight_ego(-63)
    for agent in (crossing_car(63, role="priority"), crossing_car(0, speed=0)):
        certificate = certify(scene_of(ego, agent))
        rows = ordered(certificate)
        assert certificate.advice != "proceed"
        assert np.interp([0.5, 1.5, 2.5], rows[:, 0], rows[:, 4]) == pytest.approx(10)


@pytest.mark.parametrize("yaw", [0, np.pi / 2, np.pi])
@pytest.mark.parametrize("ahead_m", [10, 22, 28, 60])
def test_nothing_jumps_between_a_speed_of_zero_and_a_creep(yaw, ahead_m):
    still, creeping = (
        certify(scene_of(straight_ego(0, 12, 100), car(ahead_m, 0, yaw, v))) for v in (0, 0.001)
    )
    assert still.binding_rule == creeping.binding_rule == "collision"
    assert still.fallback.action.kind == creeping.fallback.action.kind
    assert ordered(still)[-1] == pytest.approx(ordered(creeping)[-1], abs=0.1)


def test_a_stop_whose_commit_time_is_within_the_delay_is_not_offered():
    def stop(start):
        return certify(scene_of(straight_ego(start), crossing_car(0, speed=0))).fallback.stop

    assert stop(-18.9).commit_by_s == pytest.approx(0.309)
    assert stop(-18.7) is None
