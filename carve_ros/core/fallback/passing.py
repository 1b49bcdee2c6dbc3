"""The speed cap beside people and cyclists. It falls with the lateral distance."""

import math
from typing import NamedTuple

import numpy as np

from carve_ros.core.geometry.path import YAW, X, Y
from carve_ros.core.geometry.profile import S, T, V
from carve_ros.core.situation import Situation
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Floats, Ints, Records

CAP = np.dtype(
    [
        ("agent", np.int64),
        ("from_m", np.float64),  # The ego is beside the person from here to there, ...
        ("to_m", np.float64),
        ("moves_mps", np.float64),  # ... if both places move on at this speed from now.
        ("speed", np.float64),
        ("excess", np.float64),  # By this much the motion is too fast.
    ]
)
NO_CAPS = np.empty(0, CAP)


class _Curve(NamedTuple):
    clearance_m: float
    close_mps: float
    distance_m: float
    speed: float
    free_m: float


def passing_caps(situation: Situation, motion: Floats) -> Records:
    """A `CAP` for each expected route of a person that a motion along the whole path passes."""
    config, routes, ego = situation.config, situation.conflicts.routes, situation.scene.ego
    about = routes.about
    wanted = np.flatnonzero(situation.is_person[about["agent"]] & (about["bound"] == 0))
    if not len(wanted):
        return NO_CAPS
    curve = _Curve(
        *(config.clearance_m, config.passing_speed_close_mps, config.passing_distance_m),
        *(config.passing_speed_mps, config.passing_free_m),
    )
    size, states = (float(ego.length), float(ego.width)), situation.scene.agents.state
    rows = motion[: motion[:, T].searchsorted(config.look_ahead_s)]
    return _caps(situation.path.poses, rows, size, *routes, wanted, states, curve)


@inner
def _cap_mps(gap_m: float, curve: _Curve) -> float:
    """Linear up to the passing distance. Beyond it the cap grows without bound, so with no jump."""
    if gap_m >= curve.free_m:
        return math.inf
    if gap_m >= curve.distance_m:
        return curve.speed * (curve.free_m - curve.distance_m) / (curve.free_m - gap_m)
    if gap_m <= curve.clearance_m:
        return curve.close_mps
    share = (gap_m - curve.clearance_m) / (curve.distance_m - curve.clearance_m)
    return curve.close_mps + share * (curve.speed - curve.close_mps)


@kernel
def _caps(
    poses: Floats,
    motion: Floats,
    size: tuple[float, float],
    points: Records,
    start: Ints,
    about: Records,
    wanted: Ints,
    states: Floats,
    curve: _Curve,
) -> Records:
    out, count, row = np.empty(len(wanted), CAP), 0, 0
    for r in wanted:
        agent, j, cap = about[r]["agent"], start[r], out[count]
        speed, length, width = abs(states[agent, 3]), states[agent, 4], states[agent, 5]
        cap["agent"], cap["speed"], cap["excess"], row = agent, math.inf, -math.inf, 0
        for i in range(len(motion)):
            at, gone = motion[i, S], speed * motion[i, T]
            if gone > about[r]["end"]:
                break
            while row + 1 < len(poses) and poses[row + 1, S] <= at:
                row += 1
            while j + 2 < start[r + 1] and points[j + 1]["distance"] < gone:
                j += 1
            place = complex(points[j]["x"], points[j]["y"])
            way = complex(points[j + 1]["x"], points[j + 1]["y"]) - place
            way *= 1 / (points[j + 1]["distance"] - points[j]["distance"])
            place += way * (gone - points[j]["distance"]) - complex(poses[row, X], poses[row, Y])
            if abs(place.real) + abs(place.imag) > 2 * (size[0] + length + curve.free_m):
                continue
            turn = complex(math.cos(poses[row, YAW]), -math.sin(poses[row, YAW]))
            place, way = place * turn, way * turn
            beside_m = (size[0] + length * abs(way.real) + width * abs(way.imag)) / 2
            gap_m = abs(place.imag) - (size[1] + length * abs(way.imag) + width * abs(way.real)) / 2
            # Somebody who is faster than the ego passes it, and is not passed.
            most = max(_cap_mps(gap_m, curve), speed * way.real)
            if abs(place.real) <= beside_m and most < math.inf:
                cap["excess"] = max(cap["excess"], motion[i, V] - most)
                if most < cap["speed"]:
                    cap["speed"], cap["moves_mps"] = most, speed * way.real
                    centre_m = at + place.real - cap["moves_mps"] * motion[i, T]
                    cap["from_m"], cap["to_m"] = centre_m - beside_m, centre_m + beside_m
        count += cap["speed"] < math.inf
    return out[:count]
