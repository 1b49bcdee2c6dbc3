"""What the ego's present place means for a route.

An agent that runs up behind the ego in its way is a follower, and keeps its distance: its routes
end short of the ego. And nobody is owed more clearance than the ego would leave by standing still,
or it could never drive away from someone who is close.
"""

import math
from typing import NamedTuple

import numpy as np

from carve_ros.core.traffic.assumptions import HALTED_MPS
from carve_ros.core.traffic.conduct import passes_at
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Ints, Records

Box = tuple[float, float, float, float, float, float]
"""x, y, the cosine and sine of its heading, half its length and half its width"""
_STEP_M = 0.5
_SLACK_M = 0.02
_FORK_M = 2.0


class Nearness(NamedTuple):
    """The ego's speed, and what the configuration says of those near it."""

    ego_mps: float
    clearance_m: float
    reaction_s: float
    braking: float


@inner
def _beyond(a: Box, b: Box) -> float:
    dx, dy = b[0] - a[0], b[1] - a[1]
    cos, sin = abs(a[2] * b[2] + a[3] * b[3]), abs(a[2] * b[3] - a[3] * b[2])
    along = abs(dx * a[2] + dy * a[3]) - a[4] - b[4] * cos - b[5] * sin
    return max(along, abs(dy * a[2] - dx * a[3]) - a[5] - b[4] * sin - b[5] * cos)


@inner
def _apart(route: Records, j: int, end_m: float, who: np.void, ego: Box) -> float:
    """From the ego to what an agent sweeps on segment j up to `end_m`; for j = -1, as it stands."""
    start, swept_m = route[max(j, 0)], 0.0
    if j < 0:
        cos, sin = math.cos(who["heading"]), math.sin(who["heading"])
    else:
        length = route[j + 1]["distance"] - start["distance"]
        cos, sin = (
            (route[j + 1]["x"] - start["x"]) / length,
            (route[j + 1]["y"] - start["y"]) / length,
        )
        swept_m = min(length, end_m - start["distance"])
    x, y = start["x"] + cos * swept_m / 2, start["y"] + sin * swept_m / 2
    box = (x, y, cos, sin, (who["length"] + swept_m) / 2, who["width"] / 2)
    return max(_beyond(ego, box), _beyond(box, ego))


@inner
def _short_of_ego_m(route: Records, from_m: float, who: np.void, ego: Box, apart: float) -> float:
    """How far a follower can go and stay `apart` from the ego; negative if it is not now."""
    for j in range(len(route) - 1):
        end_m = route[j + 1]["distance"]
        if end_m >= from_m and _apart(route, j, end_m, who, ego) <= apart:
            clear_m = route[j]["distance"]
            while end_m - clear_m > _STEP_M:
                middle = (clear_m + end_m) / 2
                if _apart(route, j, middle, who, ego) > apart:
                    clear_m = middle
                else:
                    end_m = middle
            if end_m >= from_m:
                return float(clear_m - _STEP_M)
    return math.inf


@inner
def _runs_up_at_m(route: Records, who: np.void, ego: Box, near: Nearness, wide: bool) -> float:
    """Where a route runs through the ego from behind, tail and centre; else infinity.

    They must overlap well, as a two-wheeler may slip by and anybody may swerve round an ego that
    stands at the side. Behind a moving ego, a car follows if it overlaps at all, or shares the lane
    and can slow to the ego's speed.
    """
    x, y, cos, sin, half_length, half_width = ego
    moving, faster = wide and near.ego_mps >= HALTED_MPS, max(who["speed"] - near.ego_mps, 0.0)
    for lane_share in range(1 + moving):
        within = half_width + who["width"] / 2 if moving else max(half_width, who["width"] / 2)
        at_m = passes_at(route, x, y, cos, sin, within, lane_share)
        tail = x - half_length * cos, y - half_length * sin
        needed_m = who["length"] / 2 + faster * (near.reaction_s + faster / (2 * near.braking))
        if half_length + lane_share * needed_m < at_m < math.inf:  # noqa: SIM102
            if passes_at(route, tail[0], tail[1], cos, sin, within, lane_share) < at_m:
                return at_m
    return math.inf


@kernel
def mind_the_ego(
    points: Records,
    start: Ints,
    travellers: Records,
    crowd: Records,
    ego: Box,
    near: Nearness,
    out: Records,
) -> None:
    """Cut the followers' `ROUTE`s, also those that fork just behind the ego. Set each clearance."""
    clearance, follows_m, runs_up_m = near.clearance_m, np.empty(len(crowd)), np.empty(len(out))
    follows_m[:] = math.inf
    for r in range(len(out)):
        agent, route = out[r]["agent"], points[start[r] : start[r + 1]]
        who = travellers[route[0]["who"]]
        runs_up_m[r] = _runs_up_at_m(route, who, ego, near, crowd[agent]["wide"])
        if not out[r]["bound"]:
            follows_m[agent] = min(follows_m[agent], runs_up_m[r])
    for r in range(len(out)):
        route, about, apart = points[start[r] : start[r + 1]], out[r], math.inf
        who = travellers[route[0]["who"]]
        lengths_m = who["length"] + 2 * ego[4]
        from_m = min(runs_up_m[r], follows_m[about["agent"]]) - lengths_m - _FORK_M
        if from_m < math.inf:
            apart_m = clearance + _STEP_M * (runs_up_m[r] < math.inf)
            end_m = _short_of_ego_m(route, from_m, who, ego, apart_m)
            about["end"] = min(about["end"], end_m, runs_up_m[r] - lengths_m / 2)
        for j in range(-1, len(route) - 1):
            if route[max(j, 0)]["distance"] <= about["end"]:
                apart = min(apart, _apart(route, j, about["end"], who, ego))
        about["clearance"] = min(clearance, max(apart - _SLACK_M, 0.0)) if apart > 0 else clearance
