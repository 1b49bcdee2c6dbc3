"""What the assumptions need of a map, worked out once for each map."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from carve_ros.core.traffic.assumptions import CORNERING_MPS2
from carve_ros.model.arrays import Floats, Records
from carve_ros.model.lane_map import LEVEL_M, LaneMap, Lanes, Precedence

NO_HALT, GIVE_WAY, STOP_SIGN, SIGNAL = range(4)
LANE = np.dtype(
    [
        ("turn", np.float64),  # From its first heading to its last, in radians and unsigned
        ("bend_mps", np.float64),  # The highest speed that its mean curvature allows
        ("in_junction", np.int64),  # Other lanes cross it or merge with it.
        ("halt", np.int64),
        ("halt_m", np.float64),
        ("group", np.int64),
    ]
)
_HALTS = {"give_way": GIVE_WAY, "stop_sign": STOP_SIGN, "signal": SIGNAL}
_NONE, _ZERO = np.zeros(0, np.int64), np.zeros(1, np.int64)
_NO_LANES = Lanes(
    np.zeros((0, 4)),
    _ZERO,
    _NONE,
    _ZERO,
    np.zeros(0),
    np.ones(3),
    _NONE,
    _ZERO,
    _NONE,
    _NONE,
    np.zeros((0, 2)),
)
_SHORTEST_BEND_M = 8.0
"""A driver rounds a shorter one off over this much."""
_ACROSS = math.cos(math.radians(50))


class LaneFacts(NamedTuple):
    """With no map, all of these are empty."""

    lanes: Lanes
    backwards: Lanes
    """The same lanes as a wrong-way driver takes them"""
    table: Records
    """A `LANE` for each"""
    meets: Mapping[int, Mapping[int, Precedence]]
    """By the ego's lane, then the agent's"""
    across: Mapping[int, set[int]]
    """For each signal, those of the roads that cross its own"""
    line_ends: Floats
    """Of the map's `stop_lines`, as rows of x, y, x, y and the heading that each stops"""
    fastest_mps: float
    """The highest speed limit"""
    flat_z: float
    """The elevation of a map that has one level; else NaN"""


@lru_cache(maxsize=4)
def lane_facts(lane_map: LaneMap | None) -> LaneFacts:
    """Index a map for the assumptions."""
    if lane_map is None:
        return LaneFacts(
            _NO_LANES, _NO_LANES, np.zeros(0, LANE), {}, {}, np.zeros((0, 5)), 0.0, 0.0
        )
    lanes, meets = lane_map.lanes, defaultdict[int, dict[int, Precedence]](dict)
    for (ours, theirs), rule in lane_map.precedence.items():
        meets[ours][theirs] = rule
    ends = np.array([(*line.ends, line.heading) for line in lane_map.stop_lines], np.float64)
    fastest = float(lanes.speed_limit[np.isfinite(lanes.speed_limit)].max(initial=0.0))
    table, across = _table(lane_map), _across(lane_map)
    flat_z = float(lanes.heights.mean()) if np.ptp(lanes.heights) <= LEVEL_M else math.nan
    return LaneFacts(
        lanes, _backwards(lanes), table, dict(meets), across, ends.reshape(-1, 5), fastest, flat_z
    )


@lru_cache(maxsize=4)
def track_facts(lane_map: LaneMap) -> tuple[Lanes, Lanes, Records]:
    """The first three of the `LaneFacts`, for a map's cycle tracks. No rule is about these."""
    assert lane_map.cycle_tracks is not None
    bare = replace(lane_map, lanes=lane_map.cycle_tracks, shared_m={}, halts=())
    return bare.lanes, _NO_LANES, _table(bare)


def _table(lane_map: LaneMap) -> Records:
    points, start = lane_map.lanes.points, lane_map.lanes.point_start
    place, table = points[:, 0] + 1j * points[:, 1], np.zeros(len(start) - 1, LANE)
    first, last = start[:-1], start[1:] - 1
    ways = (place[last] - place[last - 1]) / (place[first + 1] - place[first])
    table["turn"] = np.abs(np.angle(ways))
    length_m = np.maximum(points[last, 2], _SHORTEST_BEND_M)
    table["bend_mps"] = np.sqrt(CORNERING_MPS2 * length_m / np.maximum(table["turn"], 1e-9))
    for lane, (begin_m, end_m) in lane_map.shared_m.items():
        table["in_junction"][lane] = end_m - begin_m > points[last[lane], 2] / 4
    for halt in sorted(lane_map.halts, key=lambda halt: _HALTS[halt.kind]):
        row = table[halt.lane]
        row["halt"], row["halt_m"], row["group"] = _HALTS[halt.kind], halt.along_m, halt.group
    return table


def _backwards(lanes: Lanes) -> Lanes:
    start, lane = lanes.point_start, lanes.point_lane
    mirror = start[lane] + start[lane + 1] - 1 - np.arange(len(lane))
    points = lanes.points[mirror]
    points[:, 2] = lanes.points[start[lane + 1] - 1, 2] - points[:, 2]
    earlier = np.repeat(np.arange(len(start) - 1), np.diff(lanes.successor_start))
    order = np.argsort(lanes.successors, kind="stable")
    return lanes._replace(
        points=points,
        heights=np.ascontiguousarray(lanes.heights[:, ::-1]),
        successors=earlier[order],
        successor_start=lanes.successors[order].searchsorted(np.arange(len(start))),
        cell_segments=mirror[lanes.cell_segments] - 1,
    )


def _across(lane_map: LaneMap) -> dict[int, set[int]]:
    headings = defaultdict[int, list[float]](list)
    for line in lane_map.stop_lines:
        headings[line.group].append(line.heading)
    controls, across = lane_map.signal_controls, defaultdict[int, set[int]](set)
    groups = {
        (controls[ours].group, controls[theirs].group)
        for ours, theirs in lane_map.precedence
        if ours in controls and theirs in controls
    }
    for ours, theirs in groups:
        cosines = [abs(math.cos(a - b)) for a in headings[ours] for b in headings[theirs]]
        if max(cosines, default=1.0) < _ACROSS:
            across[ours].add(theirs)
    return dict(across)
