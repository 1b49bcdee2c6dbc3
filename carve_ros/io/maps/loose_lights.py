"""Finds the lanes of a traffic light that no lanelet refers to, by its stop line."""

import math
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from carve_ros.errors import MapError
from carve_ros.io.maps.junctions import RUN_UP_M, Junctions
from carve_ros.io.maps.network import Network
from carve_ros.model.lane_map import LEVEL_M

_TOUCH_M = 0.5
"""A line that ends, or a lane that ends, this short of the other still crosses it."""
_SAME_LINE_M = 10.0
_LEAST_ANGLE_RAD = math.radians(45)


class _Crossing(NamedTuple):
    lane: int
    along_m: float
    from_left: bool


def lanes_at(
    lines: Sequence[shapely.LineString],
    junctions: Junctions,
    signals: Collection[tuple[int, float]],
) -> list[int]:
    """The lanes that stop lines hold, but for those that have a light. MapError says why none.

    `signals` are the lane and the place along it of each line that has a light already.
    A light on a wrong lane would be taken to stop its traffic, so nothing is guessed.
    """
    if not lines:
        raise MapError("it has no stop line")
    held = [crossing for line in lines for crossing in _held(line, junctions)]
    if not held:
        raise MapError("its stop line crosses no lane")
    free = {one.lane for one in held if not _has_light(one, junctions.network, signals)}
    if not free:
        raise MapError("the lanes at its stop line have another light")
    return sorted(free)


def _has_light(at: _Crossing, network: Network, signals: Collection[tuple[int, float]]) -> bool:
    """Autoware names a light on the lanes after its line, and Lanelet2 on the lane before it."""
    starts_m = {lane: -network.length_m(lane) for lane in network.predecessors[at.lane]}
    starts_m |= dict.fromkeys(network.successors[at.lane], network.length_m(at.lane))
    starts_m[at.lane] = 0.0
    places_m = (starts_m[lane] + along_m for lane, along_m in signals if lane in starts_m)
    return any(abs(place_m - at.along_m) <= _SAME_LINE_M for place_m in places_m)


def _held(line: shapely.LineString, junctions: Junctions) -> list[_Crossing]:
    crossings = list(_crossings(line, junctions.network))
    if len({crossing.from_left for crossing in crossings}) > 1:
        sides = {c.from_left for c in crossings if _junction_ahead(junctions, c.lane, c.along_m)}
        if len(sides) != 1:
            raise MapError("lanes cross its stop line both ways, and either way could be meant")
        crossings = [crossing for crossing in crossings if crossing.from_left in sides]
    # Where the line lies at a joint, the lane that leads up to it stands for those that follow.
    lanes, before = {crossing.lane for crossing in crossings}, junctions.network.predecessors
    return [c for c in crossings if not (before[c.lane] and lanes.issuperset(before[c.lane]))]


def _crossings(line: shapely.LineString, network: Network) -> Iterator[_Crossing]:
    for lane in np.flatnonzero(shapely.distance(line, network.lines) <= _TOUCH_M).tolist():
        centre = network.lines[lane]
        on_lane, on_line = shapely.points(shapely.shortest_line(centre, line).coords)
        along_m, across_m = centre.project(on_lane), line.project(on_line)
        a, b = (line.interpolate(max(across_m + step, 0.0)) for step in (-_TOUCH_M, _TOUCH_M))
        sine = math.sin(network.pose(lane, along_m)[2] - math.atan2(b.y - a.y, b.x - a.x))
        level = abs(network.elevation_m(lane, along_m) - a.z) <= LEVEL_M
        if level and abs(sine) >= math.sin(_LEAST_ANGLE_RAD):
            yield _Crossing(lane, along_m, sine < 0)


def _junction_ahead(junctions: Junctions, lane: int, line_m: float) -> bool:
    """Whether another lane begins to cross or merge soon after a place on this one."""
    network, waiting, seen = junctions.network, [(lane, line_m)], {lane}
    for lane, line_m in waiting:
        starts = (m.start_m - line_m for m in junctions.meetings[lane].values() if m.crosses)
        if any(-_TOUCH_M <= start_m <= RUN_UP_M for start_m in starts):
            return True
        if (behind_m := network.length_m(lane) - line_m) < RUN_UP_M:
            waiting += [
                (after, -behind_m) for after in network.successors[lane] if after not in seen
            ]
            seen.update(network.successors[lane])
    return False
