"""Where the ego's path crosses the lines of a map, and which of them are for the ego."""

import math

import numpy as np

from carve_ros.core.geometry.path import YAW, X, Y
from carve_ros.core.geometry.profile import S
from carve_ros.core.traffic.assumed import Assumed
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Floats
from carve_ros.model.lane_map import LEVEL_M, StopLine

_PAST_END_M = 0.5
_AROUND_M = np.arange(-10.0, 10.5)
"""The lanes that the ego is on this near to a line say whether it is the ego's."""

Crossed = tuple[StopLine, float]


def own_lines(crossed: list[Crossed], assumed: Assumed, half_m: float) -> list[Crossed]:
    """Without those on another level, and those beside a line that is for the ego's own lane.

    A line across a lane that has none of its own is in doubt, and counts.
    """
    assert assumed.scene.map is not None
    governed, on_level = assumed.scene.map.signal_controls, []
    for line, front_m in crossed:
        under = assumed.lanes_at(front_m + half_m + _AROUND_M)
        lanes = set(under["lane"].tolist())
        groups = {governed[lane].group for lane in lanes if lane in governed}
        own = not lanes.isdisjoint(line.lanes) or (line.kind == "signal" and line.group in groups)
        if own or not np.abs(under["z"] - line.z).min() > LEVEL_M:
            on_level.append((line, front_m, own))
    return [
        (line, front_m)
        for line, front_m, own in on_level
        if own
        or not any(
            its_own and other.kind == line.kind and abs(other_m - front_m) <= _AROUND_M[-1]
            for other, other_m, its_own in on_level
        )
    ]


@inner
def _pose(poses: Floats, i: int, behind_m: float, beyond_m: float) -> tuple[float, complex, float]:
    """Distance, place and yaw of a row; the rows -1 and one past the last lie straight on."""
    row = min(max(i, 0), len(poses) - 1)
    more_m, yaw = -behind_m if i < 0 else beyond_m if i > row else 0.0, poses[row, YAW]
    x, y = poses[row, X] + more_m * math.cos(yaw), poses[row, Y] + more_m * math.sin(yaw)
    return poses[row, S] + more_m, complex(x, y), yaw


@kernel
def line_crossings(poses: Floats, behind_m: float, beyond_m: float, lines: Floats) -> Floats:
    """Where the path first crosses each row of x, y, x, y along its heading; else infinity."""
    at_m = np.empty(len(lines))
    for index in range(len(lines)):
        start = complex(lines[index, 0], lines[index, 1])
        way = complex(lines[index, 2], lines[index, 3]) - start
        length, at_m[index] = max(abs(way), 1e-9), math.inf
        if (
            abs(start - complex(poses[0, X], poses[0, Y]))
            > poses[-1, S] + beyond_m + behind_m + length
        ):
            continue
        turn = way.conjugate() / length
        from_m, place, _ = _pose(poses, -1, behind_m, beyond_m)
        before = (place - start) * turn
        for i in range(len(poses) + 1):
            to_m, place, yaw = _pose(poses, i, behind_m, beyond_m)
            after = (place - start) * turn
            if (before.imag > 0) != (after.imag > 0):
                share = before.imag / (before.imag - after.imag)
                along = before.real + share * (after.real - before.real)
                facing = math.cos(yaw - lines[index, 4]) > 0.5
                if facing and -_PAST_END_M <= along <= length + _PAST_END_M:
                    at_m[index] = from_m + share * (to_m - from_m)
                    break
            from_m, before = to_m, after
    return at_m
