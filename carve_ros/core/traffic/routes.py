"""Every way that an agent can go. Nothing is predicted: all of them count.

Routes that come nowhere near the ego's path are left out.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from carve_ros.core.traffic import search
from carve_ros.core.traffic.assumptions import HALTED_MPS, NEAR_M
from carve_ros.core.traffic.conduct import ROUTE, Habits, Rates, set_conduct
from carve_ros.core.traffic.duties import declared_duties, lane_duties, red_signals
from carve_ros.core.traffic.given_paths import given_routes
from carve_ros.core.traffic.lane_facts import LaneFacts, lane_facts
from carve_ros.core.traffic.matching import MATCH, MAX_MATCHES
from carve_ros.core.traffic.near_ego import Box, Nearness, mind_the_ego
from carve_ros.core.traffic.travellers import Crowd, bound_travellers, travellers
from carve_ros.errors import InputError
from carve_ros.jit import kernel
from carve_ros.model.arrays import Floats, Ints, Records
from carve_ros.model.config import Config
from carve_ros.model.scene import Ego, Scene

_DISC_SPACING_M = 6.0
_MAX_POINTS = 2**21
_NO_ROWS = np.empty((0, 4))


class Routes(NamedTuple):
    """Polylines from each agent's position, in the order of the agents.

    An agent's heading is that of the segment it is on.
    """

    points: Records
    """`search.POINT`s of one route after the other"""
    start: Ints
    """(routes + 1,): route r has the points `start[r]:start[r + 1]`."""
    about: Records
    """A `conduct.ROUTE` for each"""

    def of(self, route: int) -> Records:
        """The points of one route."""
        return self.points[self.start[route] : self.start[route + 1]]

    def polyline(self, route: int) -> Floats:
        """One route as rows of x, y."""
        points = self.of(route)
        return np.column_stack((points["x"], points["y"]))


def agent_routes(
    scene: Scene, along_m: Floats, ego_lanes: Callable[[], set[int]], config: Config
) -> Routes:
    """The routes that pass near the ego's candidate, whose points lie at `along_m`."""
    ego, facts, crowd = scene.ego, lane_facts(scene.map), Crowd(scene)
    over_limit, first_format = 1 + config.speeding_share, config.format_version == 1
    usual_mps = max(config.speed_limit_mps, ego.speed_limit or 0.0)
    who = travellers(scene, crowd, over_limit * max(facts.fastest_mps, usual_mps), config)
    if not first_format:
        who = np.concatenate((who, _bounds(scene, crowd, who, ego_lanes, config)), dtype=who.dtype)
        who = who[np.argsort(who["agent"], kind="stable")]
    points = _search(scene, facts, who, _cover_ego(ego, along_m, config))
    start = np.append(np.flatnonzero(points["distance"] == 0), len(points))
    first, about = points[start[:-1]], np.empty(len(start) - 1, ROUTE)
    about["agent"], about["bound"] = who["agent"][first["who"]], who["bound"][first["who"]]
    about["reach"], about["turn_m"] = first["reach"], first["turn_m"]
    about["bend_m"] = about["bend_mps"] = math.inf

    if first_format:
        about["end"], about["top"], about["rise"] = math.inf, math.inf, 0.0
        about["speed_up"] = config.agent_speed_up_mps2
    else:
        state = scene.agents.state
        x, y, yaw, _, length, _ = state[crowd.wide & (crowd.speed < HALTED_MPS)].T
        habits = Habits(
            crowd.motor, crowd.wide, crowd.staying, crowd.acceleration, declared_duties(scene)
        )
        rates = Rates(
            *(config.yield_deceleration_mps2, config.agent_speed_up_mps2),
            max(config.agent_acceleration_mps2, config.agent_speed_up_mps2),
            *(config.move_off_mps2, over_limit, float(usual_mps)),
        )
        lanes = facts.table, facts.lanes.speed_limit, lane_duties(scene, ego_lanes)
        standing = np.column_stack((x, y, np.cos(yaw), np.sin(yaw), length))
        barriers, red = scene.map.barriers if scene.map else _NO_ROWS, red_signals(scene)
        set_conduct(points, start, who, habits, lanes, red, standing, barriers, rates, about)
    near = Nearness(
        *(float(ego.speed[0]), config.clearance_m, config.yield_reaction_s),
        *(config.yield_deceleration_mps2, not first_format),
    )
    mind_the_ego(points, start, who, crowd.wide, _ego_box(ego, along_m), near, about)
    return Routes(*_trimmed(points, start, about))


def _bounds(
    scene: Scene, crowd: Crowd, who: Records, ego_lanes: Callable[[], set[int]], config: Config
) -> Records:
    """Only for those near enough to bear on a way out."""
    ego, lane_map = scene.ego, scene.map
    speed = max(float(ego.speed[0]), math.sqrt(2 * NEAR_M))
    range_m = speed**2 / (2 * config.ego_deceleration_mps2) + speed * 2 + 2 * NEAR_M
    near = np.hypot(who["x"] - ego.x[0], who["y"] - ego.y[0]) < range_m + who["radius"]
    crosswalks = _NO_ROWS
    if lane_map and len(lane_map.crosswalks) and ego_lanes().isdisjoint(lane_map.signal_controls):
        crosswalks = lane_map.crosswalks
    return bound_travellers(scene, crowd, who, near, crosswalks)


def _search(scene: Scene, facts: LaneFacts, who: Records, discs: Floats) -> Records:
    size, count, found = 2**10, search.FULL, np.empty(MAX_MATCHES, MATCH)
    while count == search.FULL and size < _MAX_POINTS:
        size *= 8
        points = np.empty(size, search.POINT)
        count = search.find_routes(*facts[:3], who, discs, found, points)
    if count < 0:
        raise InputError("the agents have too many routes to check; shorten look_ahead_s")
    points, agents = points[:count], scene.agents
    if not agents.paths:
        return points
    given = [
        route
        for index in np.flatnonzero(who["has_path"] & (who["overrun"] > 0)).tolist()
        for route in given_routes(index, who[index], agents.paths[agents.ids[who["agent"][index]]])
    ]
    points = np.concatenate([points, *given])
    return points[np.argsort(points["who"], kind="stable")]


def _ego_box(ego: Ego, along_m: Floats) -> Box:
    """The ego as it stands, facing the way that it travels."""
    way = complex(
        np.interp(0.5, along_m, ego.x) - ego.x[0], np.interp(0.5, along_m, ego.y) - ego.y[0]
    )
    heading = math.atan2(way.imag, way.real)
    if ego.yaw is not None:
        reverses = abs(way) > 0.01 and math.cos(ego.yaw[0] - heading) < 0
        heading = float(ego.yaw[0]) + math.pi * reverses
    place = float(ego.x[0]), float(ego.y[0])
    return *place, math.cos(heading), math.sin(heading), ego.length / 2, ego.width / 2


def run_on_m(ego: Ego, length_m: float, config: Config) -> float:
    """How far straight beyond its end a path is still looked along: for a lead car that it stops
    short of, and for where the ego would halt if it cannot by then.
    """
    gap_m = max(config.following_gap_m, config.following_gap_s * float(ego.speed[-1]))
    return max(gap_m, config.stopping_m(float(ego.speed[0])) + 1.0 - length_m)


def _cover_ego(ego: Ego, along_m: Floats, config: Config) -> Floats:
    """Discs, as rows of x, y, radius, that cover the ego's path and what lies straight beyond."""
    at = np.arange(0.0, along_m[-1] + _DISC_SPACING_M, _DISC_SPACING_M)
    place = ego.x + 1j * ego.y
    way = place[-1] - np.interp(along_m[-1] - 0.5, along_m, place)
    heading = np.angle(way) if ego.yaw is None or abs(way) > 0.01 else ego.yaw[-1]
    beyond_m = run_on_m(ego, along_m[-1], config) + _DISC_SPACING_M
    beyond = np.arange(_DISC_SPACING_M, beyond_m, _DISC_SPACING_M) * np.exp(1j * heading)
    place = np.concatenate((np.interp(at, along_m, place), place[-1] + beyond))
    radius = _DISC_SPACING_M / 2 + math.hypot(ego.length, ego.width) / 2 + 0.5
    return np.column_stack((place.real, place.imag, np.full(len(place), radius)))


@kernel
def _trimmed(points: Records, start: Ints, about: Records) -> tuple[Records, Ints, Records]:
    """Cut each route off at its end, in place."""
    kept_start, count, routes = np.zeros(len(start), np.int64), 0, 0
    for r in range(len(about)):
        end_m = about[r]["end"]
        if end_m < 0:
            continue
        for i in range(start[r], start[r + 1]):
            points[count] = points[i]
            point, count = points[count], count + 1
            if point["distance"] > end_m - 0.005 and i > start[r]:
                before = points[count - 2]
                step_m = max(min(end_m, point["distance"]) - before["distance"], 0.005)
                share = step_m / (point["distance"] - before["distance"])
                point["x"] = before["x"] + share * (point["x"] - before["x"])
                point["y"] = before["y"] + share * (point["y"] - before["y"])
                point["distance"] = before["distance"] + step_m
                break
        about[routes] = about[r]
        about[routes]["end"] = points[count - 1]["distance"]
        routes += 1
        kept_start[routes] = count
    return points[:count], kept_start[: routes + 1], about[:routes]
