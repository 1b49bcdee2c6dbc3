"""The candidate's points as a line, and what the search for routes needs to know of it."""

import cmath
import math

import numpy as np

from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Floats
from carve_ros.model.scene import Ego

ALONG, X, Y, YAW = range(4)
"""The columns of a line. The yaw is NaN if the candidate gives none."""
_DISC_SPACING_M = 6.0


def ego_line(ego: Ego) -> Floats:
    """A row for each point."""
    line = np.empty((len(ego.x), 4))
    line[:, X], line[:, Y], line[:, YAW] = ego.x, ego.y, math.nan if ego.yaw is None else ego.yaw
    _measure(line)
    return line


@kernel
def _measure(line: Floats) -> None:
    line[0, ALONG] = 0.0
    for i in range(1, len(line)):
        step_m = math.hypot(line[i, X] - line[i - 1, X], line[i, Y] - line[i - 1, Y])
        line[i, ALONG] = line[i - 1, ALONG] + step_m


@inner
def _step_at(line: Floats, at_m: float) -> tuple[int, float]:
    """The row before a distance, and the share of the step after it. Both stay on the line."""
    low, high = 0, len(line) - 1
    if at_m >= line[high, ALONG]:
        return high - 1, 1.0
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if line[middle, ALONG] <= at_m else (low, middle)
    return low, (at_m - line[low, ALONG]) / (
        line[high, ALONG] - line[low, ALONG]
    ) if at_m > 0 else 0.0


@inner
def place_at(line: Floats, at_m: float) -> complex:
    """x + iy"""
    row, share = _step_at(line, at_m)
    place = complex(line[row, X], line[row, Y])
    return place + share * (complex(line[row + 1, X], line[row + 1, Y]) - place)


@inner
def heading_at(line: Floats, at_m: float) -> float:
    """That of the body, or else of the line over a metre."""
    row, share = _step_at(line, at_m)
    first, last = line[row, YAW], line[row + 1, YAW]
    if math.isnan(first):
        return cmath.phase(place_at(line, at_m + 0.5) - place_at(line, at_m - 0.5))
    if first == last:
        return float(first)
    return cmath.phase(cmath.rect(1 - share, first) + cmath.rect(share, last))


@kernel
def first_heading(line: Floats) -> float:
    """The way that the ego faces where it stands; in reverse, the way that its rear does."""
    way = place_at(line, 0.5) - complex(line[0, X], line[0, Y])
    heading, yaw = cmath.phase(way), line[0, YAW]
    if math.isnan(yaw):
        return heading
    return float(yaw + math.pi * (abs(way) > 0.01 and math.cos(yaw - heading) < 0))


@kernel
def covering_discs(line: Floats, beyond_m: float, ego_radius_m: float, heights: Floats) -> Floats:
    """Rows of x, y, radius and z that cover the ego on its line, and as far straight beyond that.

    `heights` are those of the road at each whole metre of the line; the last goes on.
    """
    length_m, end = line[-1, ALONG], complex(line[-1, X], line[-1, Y])
    way = end - place_at(line, length_m - 0.5)
    heading = cmath.phase(way) if math.isnan(line[-1, YAW]) or abs(way) > 0.01 else line[-1, YAW]
    along = math.ceil(length_m / _DISC_SPACING_M) + 1
    discs = np.empty((along + math.ceil(beyond_m / _DISC_SPACING_M), 4))
    for i in range(len(discs)):
        place = place_at(line, i * _DISC_SPACING_M)
        if i >= along:
            place = end + cmath.rect((i - along + 1) * _DISC_SPACING_M, heading)
        discs[i, 0], discs[i, 1] = place.real, place.imag
        discs[i, 2] = _DISC_SPACING_M / 2 + ego_radius_m + 0.5
        discs[i, 3] = heights[min(int(i * _DISC_SPACING_M), len(heights) - 1)]
    return discs
