"""Every way that an agent can go. Nothing is predicted: all of them count.

Routes that come nowhere near the ego's path are left out.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from carve_ros.core.traffic import search
from carve_ros.core.traffic.conduct import ROUTE, Rates, begin_routes, set_conduct
from carve_ros.core.traffic.duties import lane_duties, red_signals
from carve_ros.core.traffic.ego_line import ALONG, covering_discs, first_heading
from carve_ros.core.traffic.given_paths import given_routes
from carve_ros.core.traffic.lane_facts import LaneFacts, lane_facts, track_facts
from carve_ros.core.traffic.matching import MATCH, MAX_MATCHES
from carve_ros.core.traffic.near_ego import Nearness, mind_the_ego
from carve_ros.core.traffic.travellers import travellers
from carve_ros.errors import InputError
from carve_ros.jit import kernel
from carve_ros.model.arrays import Floats, Ints, Records
from carve_ros.model.config import Config
from carve_ros.model.lane_map import Lanes
from carve_ros.model.scene import Ego, Scene
from carve_ros.model.vehicle import Vehicle

_MAX_POINTS = 2**21
_FLASHING = frozenset({"flashing_amber", "flashing_red"})
_NO_ROWS = np.empty((0, 6))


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
    scene: Scene,
    crowd: Records,
    line: Floats,
    ego_lanes: Callable[[], set[int]],
    heights: Floats,
    config: Config,
) -> Routes:
    """The routes that pass near the `ego_line` of the candidate, on a road of these `heights`."""
    ego, facts = scene.ego, lane_facts(scene.map)
    over_limit = 1 + config.speeding_share
    usual_mps = float(max(config.speed_limit_mps, ego.speed_limit or 0.0))
    top_mps = over_limit * max(facts.fastest_mps, usual_mps)
    who = travellers(scene, crowd, _open_crosswalks(scene, ego_lanes), top_mps, config)
    beyond_m = run_on_m(ego, line[-1, ALONG], config)
    discs = covering_discs(line, beyond_m, math.hypot(ego.length, ego.width) / 2, heights)
    points = _search(scene, facts, who, discs)
    about = np.empty(len(points), ROUTE)
    start = begin_routes(points, who, about)
    about = about[: len(start) - 1]

    rates = Rates(
        *(config.yield_deceleration_mps2, config.agent_speed_up_mps2),
        max(config.agent_acceleration_mps2, config.agent_speed_up_mps2),
        *(config.move_off_mps2, over_limit, usual_mps),
    )
    lanes = facts.table, facts.lanes.speed_limit, lane_duties(scene, ego_lanes)
    barriers, red = scene.map.barriers if scene.map else _NO_ROWS, red_signals(scene)
    states = scene.agents.state
    set_conduct(points, start, who, states, crowd, lanes, red, barriers, discs, rates, about)
    near = Nearness(
        *(float(ego.speed[0]), config.clearance_m, config.yield_reaction_s),
        config.yield_deceleration_mps2,
    )
    heading, size = first_heading(line), (ego.length / 2, ego.width / 2)
    box = float(ego.x[0]), float(ego.y[0]), math.cos(heading), math.sin(heading), *size
    mind_the_ego(points, start, who, crowd, box, near, about)
    start = _trim(points, start, about)
    return Routes(points[: start[-1]], start, about[: len(start) - 1])


def _open_crosswalks(scene: Scene, ego_lanes: Callable[[], set[int]]) -> Floats:
    """Those that people may step onto: all but the ones that the ego crosses under a signal."""
    if (lane_map := scene.map) is None:
        return _NO_ROWS
    closed = [
        row
        for lane in (ego_lanes() if lane_map.crosswalk_signals else ())
        for row, group in lane_map.crosswalk_signals.get(lane, ())
        if _FLASHING.isdisjoint(scene.signals.get(group, ()))
    ]
    return np.delete(lane_map.crosswalks, closed, axis=0) if closed else lane_map.crosswalks


def _search(scene: Scene, facts: LaneFacts, who: Records, discs: Floats) -> Records:
    points, agents = _along_lanes(facts[:3], who, discs), scene.agents
    given = np.flatnonzero(who["has_path"] & (who["overrun"] > 0)).tolist() if agents.paths else []
    more = [
        route
        for index in given
        for route in given_routes(index, who[index], agents.paths[agents.ids[who["agent"][index]]])
    ]
    if scene.map and scene.map.cycle_tracks and len(rows := np.flatnonzero(who["cycles"])):
        cyclists = who[rows]
        cyclists["has_path"] = True  # Their way straight on has been found already.
        more.append(_along_lanes(track_facts(scene.map), cyclists, discs))
        more[-1]["who"], more[-1]["lane"] = rows[more[-1]["who"]], -1
    if not more:
        return points
    points = np.concatenate([points, *more])
    return points[np.argsort(points["who"], kind="stable")]


def _along_lanes(network: tuple[Lanes, Lanes, Records], who: Records, discs: Floats) -> Records:
    size, count, found = 2**12, search.FULL, np.empty(MAX_MATCHES, MATCH)
    while count == search.FULL and size < _MAX_POINTS:
        size *= 4
        points = np.empty(size, search.POINT)
        count = search.find_routes(*network, who, discs, found, points)
    if count < 0:
        raise InputError("the agents have too many routes to check; shorten look_ahead_s")
    return points[:count]


def run_on_m(ego: Ego, length_m: float, config: Config) -> float:
    """How far straight beyond its end a path is still looked along: for a lead car that it stops
    short of, and for where the ego would halt if it cannot by then.
    """
    gap_m = max(config.following_gap_m, config.following_gap_s * float(ego.speed[-1]))
    return max(gap_m, Vehicle.at_start(config, ego).shortest_m + 1.0 - length_m)


@kernel
def _trim(points: Records, start: Ints, about: Records) -> Ints:
    """Cut each route off at its end, in place. Returns where those that are left start."""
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
    return kept_start[: routes + 1]
