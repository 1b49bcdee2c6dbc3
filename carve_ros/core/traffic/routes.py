"""Every way that an agent can go. Nothing is predicted: all of them count.

On a lane, an agent takes each lanelet route within its reach, also from a neighbouring lane that
it is drifting into. It takes its given path too. With neither, or heading well across its lane, it
goes straight on. Routes that come nowhere near the ego's path are left out.
"""

import math
from typing import NamedTuple

import numpy as np

from carve_ros.core.traffic import search
from carve_ros.core.traffic.assumptions import LATE_S, STRAIGHT_LOOK_AHEADS
from carve_ros.core.traffic.matching import MATCH, MAX_MATCHES
from carve_ros.errors import InputError
from carve_ros.model.arrays import Floats, Ints, Records
from carve_ros.model.config import Config
from carve_ros.model.lane_map import Lanes
from carve_ros.model.scene import MOTOR_KINDS, Scene

_DISC_SPACING_M = 6.0
_MAX_POINTS = 2**21

_NONE = np.zeros(0, np.int64)
_ZERO = np.zeros(1, np.int64)
_NO_LANES = Lanes(
    np.zeros((0, 4)), _ZERO, _NONE, _ZERO, np.zeros(0), np.ones(3), _NONE, _ZERO, _NONE, _NONE
)


class Routes(NamedTuple):
    """Polylines from each agent's position, in the order of the agents.

    An agent's heading is that of the segment it is on. One that cannot move has a single point.
    """

    points: Records
    """`search.POINT`s of one route after the other"""
    start: Ints
    """(routes + 1,): route r has the points `start[r]:start[r + 1]`."""
    agent: Ints
    """(routes,): the index of each route's agent in the scene"""
    reach_m: Floats
    """(routes,): a conflict that starts further along the route than this does not count."""

    def of(self, route: int) -> Records:
        """The points of one route."""
        return self.points[self.start[route] : self.start[route + 1]]

    def polyline(self, route: int) -> Floats:
        """One route as rows of x, y."""
        points = self.of(route)
        return np.column_stack((points["x"], points["y"]))


def agent_routes(scene: Scene, config: Config) -> Routes:
    """The routes of all agents that pass near the ego's candidate."""
    travellers = _travellers(scene, config)
    lanes = scene.map.lanes if scene.map else _NO_LANES
    discs, found = _cover_ego(scene, config), np.empty(MAX_MATCHES, MATCH)
    size, count = 2**11, search.FULL
    while count == search.FULL and size < _MAX_POINTS:
        size *= 4
        points = np.empty(size, search.POINT)
        count = search.find_routes(lanes, travellers, discs, found, points)
    if count < 0:
        raise InputError("the agents have too many routes to check; shorten look_ahead_s")
    points = points[:count]
    if scene.agents.paths:
        given = [
            _given_route(index, travellers[index], scene.agents.paths[scene.agents.ids[index]])
            for index in np.flatnonzero(
                travellers["has_path"] & (travellers["lane_reach"] > 0)
            ).tolist()
        ]
        points = np.concatenate([points, *(route for routes in given for route in routes)])
        points = points[np.argsort(points["agent"], kind="stable")]
    first = np.flatnonzero(points["distance"] == 0)
    agent = points["agent"][first]
    on_lanes = points["lane"][first] >= 0
    reach = np.where(on_lanes, travellers["lane_reach"][agent], travellers["straight_reach"][agent])
    return Routes(points, np.append(first, len(points)), agent, reach)


def _travellers(scene: Scene, config: Config) -> Records:
    agents = scene.agents
    x, y, yaw, speed, length, width = agents.state.T
    who = np.zeros(len(agents), search.TRAVELLER)
    who["x"], who["y"], who["speed"] = x, y, np.abs(speed)
    who["heading"] = yaw + math.pi * (speed < 0)
    who["radius"] = np.hypot(length, width) / 2 + 1.5 * config.clearance_m
    for name, time in (
        ("lane_reach", config.look_ahead_s + LATE_S),
        ("straight_reach", config.look_ahead_s * STRAIGHT_LOOK_AHEADS),
    ):
        who[name] = who["speed"] * time + config.agent_speed_up_mps2 * time**2 / 2
    who["roams"] = [kind == "bicycle" for kind in agents.kinds]
    who["uses_lanes"] = [kind in MOTOR_KINDS for kind in agents.kinds]
    who["uses_lanes"] |= who["roams"]
    if agents.paths:
        who["has_path"] = [name in agents.paths for name in agents.ids]
    return who


def _cover_ego(scene: Scene, config: Config) -> Floats:
    """Discs, as rows of x, y, radius, that cover the ego's path and its following gap beyond."""
    ego = scene.ego
    distance = np.zeros(len(ego.x))
    np.cumsum(np.hypot(np.diff(ego.x), np.diff(ego.y)), out=distance[1:])
    at = np.arange(0.0, distance[-1] + _DISC_SPACING_M, _DISC_SPACING_M)
    x, y = np.interp(at, distance, ego.x), np.interp(at, distance, ego.y)
    dx = x[-1] - np.interp(distance[-1] - 0.5, distance, ego.x)
    dy = y[-1] - np.interp(distance[-1] - 0.5, distance, ego.y)
    heading = math.atan2(dy, dx) if ego.yaw is None else ego.yaw[-1]
    gap = max(config.following_gap_m, config.following_gap_s * ego.speed[-1])
    beyond = np.arange(_DISC_SPACING_M, gap + _DISC_SPACING_M, _DISC_SPACING_M)
    discs = np.empty((len(at) + len(beyond), 3))
    discs[:, 0] = np.concatenate((x, x[-1] + beyond * math.cos(heading)))
    discs[:, 1] = np.concatenate((y, y[-1] + beyond * math.sin(heading)))
    discs[:, 2] = _DISC_SPACING_M / 2 + math.hypot(ego.length, ego.width) / 2 + 0.5
    return discs


def _given_route(agent: int, who: np.void, path: Floats) -> list[Records]:
    """The path from where the agent is on it; also straight on, if it does not head along it."""
    here = np.array([who["x"], who["y"]])
    forward = np.array([math.cos(who["heading"]), math.sin(who["heading"])])
    straight = np.array([here, here + forward])
    line = _rest_of_path(here, path, search.settle_m(float(who["speed"])))
    lines = [line] if len(line) > 1 else []
    if not lines or (line[1] - here) @ forward < 0.5 * np.linalg.norm(line[1] - here):
        lines.append(straight)
    return [_as_route(agent, line, who["straight_reach"] + search.OVERRUN_M) for line in lines]


def _rest_of_path(here: Floats, path: Floats, settle_m: float) -> Floats:
    path = _without_repeats(path)
    if len(path) == 1:
        return _without_repeats(np.vstack((here, path)))
    steps = np.diff(path, axis=0)
    lengths = np.hypot(*steps.T)
    ahead = ((here - path[:-1]) * steps).sum(axis=1) / lengths
    along = np.clip(ahead, 0, lengths)
    away = np.hypot(*(path[:-1] + steps * (along / lengths)[:, None] - here).T)
    segment = int(np.argmin(away))
    if segment == 0 and ahead[0] < -away[0] / 2:  # The path starts ahead of the agent.
        return _without_repeats(np.vstack((here, path)))
    distance = np.append(0, np.cumsum(lengths))
    distance -= distance[segment] + along[segment]
    at = np.union1d([0, min(settle_m, distance[-1])], distance[distance > 0])
    line = np.column_stack([np.interp(at, distance, column) for column in path.T])
    line += np.maximum(0, 1 - at / settle_m)[:, None] * (here - line[0])
    return _without_repeats(line)


def _without_repeats(line: Floats) -> Floats:
    """Drop points within about 5 cm of the last one kept, whose direction would be noise."""
    distance = np.append(0, np.cumsum(np.hypot(*np.diff(line, axis=0).T)))
    line = line[np.append(True, np.diff((distance + 0.001) // 0.05) > 0)]
    return line.compress(np.append(True, np.diff(line, axis=0).any(axis=1)), axis=0)


def _as_route(agent: int, line: Floats, extension_m: float) -> Records:
    last = line[-1] - line[-2]
    line = np.vstack((line, line[-1] + last * extension_m / np.linalg.norm(last)))
    points = np.zeros(len(line), search.POINT)
    points["agent"], points["lane"] = agent, -1
    points["x"], points["y"] = line.T
    points["distance"][1:] = np.cumsum(np.hypot(*np.diff(line, axis=0).T))
    return points
