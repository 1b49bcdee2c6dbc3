"""The routes of an agent whose path the caller gives."""

import math

import numpy as np

from carve_ros.core.traffic.placing import settle_m
from carve_ros.core.traffic.search import POINT
from carve_ros.model.arrays import Floats, Records


def given_routes(index: int, who: np.void, path: Floats) -> list[Records]:
    """The path from where the agent is on it; also straight on, if it does not head along it."""
    here = np.array([who["x"], who["y"]])
    forward = np.array([math.cos(who["heading"]), math.sin(who["heading"])])
    straight = np.array([here, here + forward])
    line = _rest_of_path(here, path, settle_m(float(who["speed"])))
    lines = [line] if len(line) > 1 else []
    if not lines or (line[1] - here) @ forward < 0.5 * np.linalg.norm(line[1] - here):
        lines.append(straight)
    return [_as_route(index, line, who) for line in lines]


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


def _as_route(index: int, line: Floats, who: np.void) -> Records:
    extension_m = who["straight_reach"] + who["overrun"]
    last = line[-1] - line[-2]
    line = np.vstack((line, line[-1] + last * extension_m / np.linalg.norm(last)))
    points = np.zeros(len(line), POINT)
    points["who"], points["lane"], points["reach"] = index, -1, who["straight_reach"]
    points["x"], points["y"], points["turn_m"] = *line.T, math.inf
    points["distance"][1:] = np.cumsum(np.hypot(*np.diff(line, axis=0).T))
    return points
