"""The stretches of the ego's path on which some of its body is in the way of other traffic."""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from carve_ros.core.geometry.path import YAW, X, Y, pose_at
from carve_ros.core.geometry.profile import S
from carve_ros.core.traffic.assumptions import SWEPT_M
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Floats, Ints, Records
from carve_ros.model.lane_map import LaneMap, Lanes

DEEPEST_M = 25.0
"""To wait further back than this, as on a long taper, would leave the ego no way in."""
_OUTSIDE, _OVER_THE_EDGE, _IN_THE_WAY = range(3)
_EDGE_M = 0.3
"""Even in a narrow lane, traffic keeps this far from the edge."""
_HALVINGS = 5


class Stretch(NamedTuple):
    """Between these places of its centre, the ego should not come to rest."""

    from_m: float
    to_m: float
    kind: str
    """`lane`, or the kind of a map's `Area`"""

    @property
    def is_live(self) -> bool:
        """Whether traffic comes there that may be unable to stop."""
        return self.kind in ("lane", "rail")


def stretches(
    lane_map: LaneMap,
    poses: Floats,
    ego_lanes: Records,
    size: tuple[float, float],
    soonest_m: float,
) -> list[Stretch]:
    """In order; they may overlap. `size` is the ego's, and `soonest_m` its shortest stop."""
    found, half_m, along_m = [], size[0] / 2, poses[:, S]
    visits = _visits(ego_lanes["lane"])
    for lane, first, end in visits:
        for first_m, last_m, kind in lane_map.areas.get(lane, ()):
            from_m, to_m = _on_path(ego_lanes[first:end], along_m[first:end], lane, first_m, last_m)
            found.append(Stretch(from_m - half_m, to_m + half_m, kind))
    if pairs := list(_other_lanes(lane_map, visits, along_m, half_m)):
        for edge_m, from_m, to_m in _in_lanes(
            lane_map.lanes, np.array(pairs), poses, size
        ).tolist():
            avoidable = max(soonest_m, from_m - DEEPEST_M) <= edge_m
            found.append(Stretch(edge_m if avoidable else from_m, to_m, "lane"))
    return sorted(found)


@kernel
def _on_path(
    ego_lanes: Records, along_m: Floats, lane: int, first_m: float, last_m: float
) -> tuple[float, float]:
    """Where the path gets to two distances along one of its lanes."""
    from_m, to_m, before_m = math.nan, math.nan, -math.inf
    for row in range(len(ego_lanes)):
        if ego_lanes[row]["lane"] == lane:
            start_m = ego_lanes[row]["lane_from"]
            from_m = start_m + first_m if before_m < first_m else from_m
            to_m = start_m + last_m if before_m < last_m else to_m
            before_m = along_m[row] - start_m
    return from_m, to_m


def _visits(lanes: Ints) -> list[tuple[int, int, int]]:
    """Each lane that the path takes, with its first and its end row.

    Rows on no lane go with the lane before.
    """
    firsts, row = list[int](), 0
    for lane, rows in groupby(lanes.tolist()):
        if lane >= 0 and not (firsts and lanes.item(firsts[-1]) == lane):
            firsts.append(row)
        row += len(list(rows))
    bounds = [0, *firsts[1:], len(lanes)]
    return [(lanes.item(row), bounds[i], bounds[i + 1]) for i, row in enumerate(firsts)]


def _other_lanes(
    lane_map: LaneMap, visits: list[tuple[int, int, int]], along_m: Floats, half_m: float
) -> Iterator[tuple[int, int, int]]:
    """Rows of a lane, and the first and the end row of the path at which it is another's.

    The ego's own lanes are those that it follows without a lane change.
    """
    successors, start = lane_map.lanes.successors, lane_map.lanes.successor_start
    own, onward = list[set[int]](), list[int]()
    for lane, _, _ in visits:
        own.append(own[-1] if lane in onward else set())
        own[-1].add(lane)
        onward = successors[start[lane] : start[lane + 1]].tolist()
    for (lane, first, end), followed in zip(visits, own, strict=True):
        if others := set(lane_map.neighbours.get(lane, ())) - followed:
            reach_m = along_m.item(first) - half_m, along_m.item(end - 1) + half_m + 1.0
            rows = along_m.searchsorted(reach_m).tolist()
            yield from ((other, rows[0], rows[1]) for other in others)


@inner
def _depth(
    points: Floats, i: int, pose: tuple[float, float, float], size: tuple[float, float]
) -> int:
    """How far the ego's body is in the segment of a lane that begins at point i."""
    length, half_width = points[i + 1, 2] - points[i, 2], (points[i, 3] + points[i + 1, 3]) / 2
    if abs(pose[0] - points[i, 0]) + abs(pose[1] - points[i, 1]) > 2 * (
        length + half_width + size[0]
    ):
        return _OUTSIDE
    dx, dy = (points[i + 1, 0] - points[i, 0]) / length, (points[i + 1, 1] - points[i, 1]) / length
    x, y = pose[0] - points[i, 0] - dx * length / 2, pose[1] - points[i, 1] - dy * length / 2
    along, aside, reach = abs(x * dx + y * dy), abs(y * dx - x * dy), (size[0] + size[1]) / 2
    if along > length / 2 + reach or aside > half_width + reach:
        return _OUTSIDE
    ex, ey = math.cos(pose[2]), math.sin(pose[2])
    cos, sin = abs(dx * ex + dy * ey), abs(dx * ey - dy * ex)
    depth = _OUTSIDE
    for half in (half_width, min(SWEPT_M, half_width - _EDGE_M)):
        depth += (
            along < (length + size[0] * cos + size[1] * sin) / 2
            and aside < half + (size[0] * sin + size[1] * cos) / 2
            and abs(x * ex + y * ey) < (size[0] + length * cos) / 2 + half * sin
            and abs(y * ex - x * ey) < (size[1] + length * sin) / 2 + half * cos
        )
    return depth


@inner
def _deepest(
    lanes: Lanes, pairs: Ints, poses: Floats, row: int, at: float, size: tuple[float, float]
) -> int:
    """At a place between this row and the next."""
    pose, depth = pose_at(poses, at, row), _OUTSIDE
    for pair in range(len(pairs)):
        lane = pairs[pair, 0]
        if pairs[pair, 1] <= row + 1 and row < pairs[pair, 2]:
            for i in range(lanes.point_start[lane], lanes.point_start[lane + 1] - 1):
                depth = max(depth, _depth(lanes.points, i, pose, size))
                if depth == _IN_THE_WAY:
                    return depth
    return depth


@inner
def _deepen(points: Floats, i: int, poses: Floats, size: tuple[float, float], depths: Ints) -> None:
    """For one segment. Rows are at most a metre apart, so those far from it are passed over."""
    x, y = (points[i, 0] + points[i + 1, 0]) / 2, (points[i, 1] + points[i + 1, 1]) / 2
    reach_m = (points[i + 1, 2] - points[i, 2] + size[0] + size[1]) / 2 + points[i, 3] + 1.0
    row = 0
    while row < len(poses):
        apart_m = math.sqrt((poses[row, X] - x) ** 2 + (poses[row, Y] - y) ** 2) - reach_m
        if apart_m < 0 and depths[row] < _IN_THE_WAY:
            pose = poses[row, X], poses[row, Y], poses[row, YAW]
            depths[row] = max(depths[row], _depth(points, i, pose, size))
        row += 1 + int(max(apart_m, 0.0))


@kernel
def _in_lanes(lanes: Lanes, pairs: Ints, poses: Floats, size: tuple[float, float]) -> Floats:
    """Rows of where the body crosses a lane's edge, gets in its traffic's way, and leaves that."""
    out, count, before = np.empty((len(poses), 3)), 0, _OUTSIDE
    begun_m, depths = np.empty(_IN_THE_WAY + 1), np.zeros(len(poses), np.int64)
    for lane, first, end in pairs:
        for i in range(lanes.point_start[lane], lanes.point_start[lane + 1] - 1):
            _deepen(lanes.points, i, poses[first:end], size, depths[first:end])
    for row in range(len(poses)):
        depth = depths[row]
        for level in range(before + 1, depth + 1):
            low, high = poses[max(row - 1, 0), S], poses[row, S]
            for _ in range(_HALVINGS if high > low else 0):
                middle = (low + high) / 2
                inside = _deepest(lanes, pairs, poses, row - 1, middle, size) >= level
                low, high = (low, middle) if inside else (middle, high)
            begun_m[level] = low if row else -math.inf
        if depth == _IN_THE_WAY > before:
            out[count, 0], out[count, 1] = begun_m[_OVER_THE_EDGE], begun_m[_IN_THE_WAY]
            out[count, 2], count = math.inf, count + 1
        elif before == _IN_THE_WAY > depth:
            out[count - 1, 2] = poses[row, S]
        before = depth
    return out[:count]
