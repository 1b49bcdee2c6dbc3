"""What the ego's present place means for a route.

An agent that runs up behind the ego in its way is a follower, and keeps its own distance: its routes
end short of the ego. And nobody is owed more clearance than the ego would leave by standing still,
or it could never drive away from someone who is close.
"""

import math

import numpy as np

from carve_ros.core.traffic.conduct import passes_at
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Floats, Ints, Records

Box = tuple[float, float, float, float, float, float]
"""x, y, the cosine and sine of its heading, half its length and half its width"""
_STEP_M = 0.5
_SLACK_M = 0.02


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
    cos, sin = math.cos(who["heading"]), math.sin(who["heading"])
    if j >= 0:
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
def _short_of_ego_m(route: Records, who: np.void, ego: Box, clearance: float) -> float:
    """How far a follower can go and stay well clear of the ego; negative if it is not now."""
    for j in range(len(route) - 1):
        end_m = route[j + 1]["distance"]
        if _apart(route, j, end_m, who, ego) <= clearance + _STEP_M:
            clear_m = route[j]["distance"]
            while end_m - clear_m > _STEP_M:
                middle = (clear_m + end_m) / 2
                if _apart(route, j, middle, who, ego) > clearance + _STEP_M:
                    clear_m = middle
                else:
                    end_m = middle
            return float(clear_m - _STEP_M)
    return math.inf


@kernel
def mind_the_ego(
    points: Records,
    start: Ints,
    travellers: Records,
    ego: Box,
    within_m: Floats,
    clearance: float,
    yields_clearance: bool,
    out: Records,
) -> None:
    """Cut the followers' `ROUTE`s, and set each clearance.

    An agent follows if an expected route passes the ego's centre `within_m`, given for each agent.
    """
    follows, behind = np.zeros(len(within_m), np.bool_), np.zeros(len(out), np.bool_)
    for r in range(len(out)):
        agent, route = out[r]["agent"], points[start[r] : start[r + 1]]
        at_m = passes_at(route, ego[0], ego[1], ego[2], ego[3], within_m[agent])
        behind[r] = ego[4] < at_m < math.inf
        follows[agent] |= behind[r] and not out[r]["bound"]
    for r in range(len(out)):
        route, about, apart = points[start[r] : start[r + 1]], out[r], math.inf
        who = travellers[route[0]["who"]]
        if behind[r] or follows[about["agent"]]:
            about["end"] = min(about["end"], _short_of_ego_m(route, who, ego, clearance))
        for j in range(-1, len(route) - 1 if yields_clearance else -1):
            if route[max(j, 0)]["distance"] <= about["end"]:
                apart = min(apart, _apart(route, j, about["end"], who, ego))
        about["clearance"] = min(clearance, max(apart - _SLACK_M, 0.0)) if apart > 0 else clearance
