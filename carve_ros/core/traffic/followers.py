"""An agent whose route runs through the ego's present pose follows it, and keeps its distance."""

import math

import numpy as np

from carve_ros.core.traffic.assumptions import FOLLOWING_RAD, SAME_LINE_M
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Floats, Ints, Records


@inner
def _passes_ego_at(route: Records, ego: np.void) -> float:
    for j in range(len(route) - 1):
        start, length = route[j], route[j + 1]["distance"] - route[j]["distance"]
        dx, dy = (
            (route[j + 1]["x"] - start["x"]) / length,
            (route[j + 1]["y"] - start["y"]) / length,
        )
        px, py = ego["x"] - start["x"], ego["y"] - start["y"]
        along = px * dx + py * dy
        if (
            -0.3 <= along <= length + 0.3
            and start["distance"] + along > ego["half_length"]
            and abs(py * dx - px * dy) <= min(max(SAME_LINE_M, 0.8 * start["half_width"]), 1.5)
            and dx * ego["cos"] + dy * ego["sin"] >= math.cos(FOLLOWING_RAD)
        ):
            return float(start["distance"] + along)
    return math.inf


@kernel
def find_followers(
    points: Records, start: Ints, states: Floats, pieces: Records
) -> tuple[Floats, Floats]:
    """Where each route runs through the ego, and where each agent is just behind it; else inf."""
    passes_m, behind_m = np.empty(len(start) - 1), np.empty(len(states))
    behind_m[:] = math.inf
    for r in range(len(start) - 1):
        agent = points[start[r]]["agent"]
        passes_m[r] = _passes_ego_at(points[start[r] : start[r + 1]], pieces[0])
        lengths_m = states[agent, 4] + 2 * pieces[0]["half_length"]
        behind_m[agent] = min(behind_m[agent], max(passes_m[r] - lengths_m, 0.0))
    return passes_m, behind_m
