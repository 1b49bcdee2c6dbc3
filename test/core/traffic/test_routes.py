"""The ego drives along y = 0. A side road at y = -20 forks: straight on, or left across the ego."""

import math

import numpy as np
import pytest

from carve_ros import Config, certify
from carve_ros.core.traffic.matching import ego_lanes
from carve_ros.core.traffic.routes import agent_routes
from support.maps import lane_map
from support.scenes import car, scene_of, straight_ego

BEND = [(-10 + 10 * math.sin(a), -10 - 10 * math.cos(a)) for a in np.linspace(0, math.pi / 2, 9)]
FORK = lane_map(
    [[(-100, -20), (-10, -20)], [(-10, -20), (100, -20)], BEND, [(0, -10), (0, 10)]],
    [[1, 2], [], [3], []],
)
TWO_LANES = lane_map([[(-100, 0), (200, 0)], [(-100, 3.5), (200, 3.5)]])


def routes_of(agent, road, ego=None):
    routes = agent_routes(scene_of(ego or straight_ego(), agent, map=road), Config())
    return [routes.polyline(route) for route in range(len(routes.agent))]


def test_a_car_may_take_a_turn_that_it_shows_no_sign_of():
    agent = car(-25, -20, 0, 10)
    assert certify(scene_of(straight_ego(), agent)).margins == ()
    assert certify(scene_of(straight_ego(), agent, map=FORK)).binding_rule == "time_gap"


def test_a_route_starts_at_the_car_and_closes_in_on_the_centre_line():
    (route,) = routes_of(car(-60, -19, 0, 10), FORK)
    assert route[:2] == pytest.approx(np.array([(-60, -19), (-30, -20)]))


def test_a_route_goes_straight_on_where_the_map_ends():
    (route,) = routes_of(car(-25, -20, 0, 10), FORK)
    assert route[-1, 0] == pytest.approx(0)
    assert route[-1, 1] > 100


@pytest.mark.parametrize(
    "agent", [car(-25, -20, 0, 10, kind="pedestrian"), car(-5, -20, math.pi, 10)]
)
def test_pedestrians_and_wrong_way_cars_follow_no_lane(agent):
    assert routes_of(agent, FORK) == []


def test_a_turn_out_of_reach_is_left_out():
    assert routes_of(car(-90, -20, 0, 1), FORK) == []


@pytest.mark.parametrize(("yaw", "conflicts"), [(0.0, False), (-0.12, True)])
def test_a_car_that_drifts_over_may_take_the_egos_lane(yaw, conflicts):
    scene = scene_of(straight_ego(), car(-27, 3.2, yaw, 10), map=TWO_LANES)
    assert bool(certify(scene).margins) == conflicts


def test_the_ego_is_matched_to_the_lanes_that_it_goes_on_to_drive():
    x = np.arange(-20.0, 10.0)
    lanes = ego_lanes(FORK.lanes, x + 20, x, np.full_like(x, -19.6), np.zeros_like(x))
    assert set(lanes["lane"]) == {0, 1}
    assert lanes["lane_from"][-1] == pytest.approx(10)
