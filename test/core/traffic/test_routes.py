"""The ego drives along y = 0. A side road at y = -20 forks: straight on, or left across the ego."""

import math

import numpy as np
import pytest

from carve_ros import Config, certify
from carve_ros.core.traffic.assumed import Assumed
from carve_ros.core.traffic.matching import ego_lanes
from carve_ros.core.view import conflict_views
from support.maps import lane_map
from support.scenes import car, scene_of, straight_ego

BEND = [(-10 + 10 * math.sin(a), -10 - 10 * math.cos(a)) for a in np.linspace(0, math.pi / 2, 9)]
FORK = lane_map(
    [[(-100, -20), (-10, -20)], [(-10, -20), (100, -20)], BEND, [(0, -10), (0, 10)]],
    [[1, 2], [], [3], []],
)
TWO_TURNS = lane_map(
    [[(-100, -20), (-10, -20)], [(x, -40 - y) for x, y in BEND], BEND, [(0, -10), (0, 10)]],
    [[1, 2], [], [3], []],
)
TWO_LANES = lane_map([[(-100, 0), (200, 0)], [(-100, 3.5), (200, 3.5)]])


def routes_of(agent, road, ego=None):
    routes = Assumed(scene_of(ego or straight_ego(), agent, map=road), Config()).routes
    return [routes.polyline(route) for route in np.flatnonzero(routes.about["bound"] == 0)]


def test_a_car_may_take_a_turn_once_it_has_slowed_for_it():
    def is_in_conflict(speed, **seen):
        scene = scene_of(straight_ego(), car(-25, -20, 0, speed), map=FORK, **seen)
        return bool(certify(scene).margins)

    assert is_in_conflict(6)
    assert not is_in_conflict(10)
    assert is_in_conflict(10, accelerations={"b": -1.0})


@pytest.mark.parametrize(("road", "yaw", "has_begun"), [(FORK, 0, False), (TWO_TURNS, -0.07, True)])
def test_a_turn_counts_as_not_begun_only_beside_a_straight_lane(road, yaw, has_begun):
    """The car is just past the fork. It is on both lanes, and its heading fits the other better."""
    routes = Assumed(scene_of(straight_ego(), car(-8.5, -20, yaw, 3), map=road), Config()).routes
    (across_the_ego,) = routes.about[routes.about["bound"] == 0]
    assert (across_the_ego["turn_m"] == math.inf) == has_begun


def test_a_car_that_has_to_slow_for_a_bend_is_late_by_that():
    only_the_bend = lane_map([[(-100, -20), (-10, -20)], BEND, [(0, -10), (0, 10)]], [[1], [2], []])
    (view,) = conflict_views(
        scene_of(straight_ego(), car(-50, -20, 0, 12), map=only_the_bend), Config()
    )
    bend_mps = math.sqrt(4.0 * 15.68 / math.radians(78.75))
    assert view.agent_s[0] == pytest.approx(40 / 12 + (view.agent_m[0] - 40) / bend_mps, abs=0.01)


def test_a_route_starts_at_the_car_and_keeps_its_offset():
    (route,) = routes_of(car(60, 1.4, 0, 5), TWO_LANES, straight_ego(end=150))
    assert route[0] == pytest.approx((60, 1.4))
    assert route[:, 1] == pytest.approx(1.4)


def test_a_car_may_go_round_a_ring_again():
    angles = np.linspace(0, 2 * math.pi, 49) - math.pi / 2
    circle = np.column_stack((12 * np.cos(angles), 13 + 12 * np.sin(angles)))
    ring = lane_map(
        [circle[8 * i : 8 * i + 9] for i in range(6)], [[(i + 1) % 6] for i in range(6)]
    )
    just_past = car(12, 13, math.pi / 2, 6.5)
    views = conflict_views(
        scene_of(straight_ego(-60, 5), just_past, map=ring), Config(look_ahead_s=25.0)
    )
    assert len({round(view.agent_m[0] / 75) for view in views}) == 2


def test_a_route_goes_straight_on_where_the_map_ends():
    (route,) = routes_of(car(-25, -20, 0, 6), FORK)
    assert route[-1, 0] == pytest.approx(0)
    assert route[-1, 1] > 100


@pytest.mark.parametrize(
    "agent", [car(-25, -20, 0, 10, kind="pedestrian"), car(-5, -20, math.pi, 10)]
)
def test_neither_a_pedestrian_nor_a_wrong_way_car_takes_the_turn(agent):
    assert routes_of(agent, FORK) == []


def test_a_turn_out_of_reach_is_left_out():
    assert routes_of(car(-90, -20, 0, 1), FORK) == []


@pytest.mark.parametrize(("yaw", "conflicts"), [(0.0, False), (-0.12, True)])
def test_a_car_that_drifts_over_may_take_the_egos_lane(yaw, conflicts):
    scene = scene_of(straight_ego(), car(-27, 3.0, yaw, 10), map=TWO_LANES)
    assert bool(certify(scene).margins) == conflicts


def test_the_ego_is_matched_to_the_lanes_that_it_goes_on_to_drive():
    x = np.arange(-20.0, 10.0)
    lanes = ego_lanes(FORK.lanes, np.column_stack((x + 20, x, np.full_like(x, -19.6), 0 * x)))
    assert set(lanes["lane"]) == {0, 1}
    assert lanes["lane_from"][-1] == pytest.approx(10)
