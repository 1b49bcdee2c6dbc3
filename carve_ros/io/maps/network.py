"""The lanes of a map and their links, with those that lanelet2's routing graph misses."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from carve_ros.errors import MapError
from carve_ros.io.maps.centre_line import centre_line, distances_along
from carve_ros.io.maps.lanelets import Lanelet
from carve_ros.model.arrays import Floats
from carve_ros.model.lane_map import LEVEL_M, Lanes
from carve_ros.model.lanes import build_lanes, lane_points

_HEIGHTS = 17
_LEAST_LENGTH_M = 1e-3
_JOIN_M = 0.5
_JOIN_LOOSE_END_M = 1.0
_JOIN_RAD = math.radians(45)
_BLEND_M = 10.0


@dataclass(frozen=True, slots=True, eq=False)
class Network:
    """One entry for each lane in each list."""

    lanes: Lanes
    lanelets: Sequence[Lanelet]
    backwards: Sequence[bool]
    successors: Sequence[list[int]]
    predecessors: Sequence[list[int]]
    lines: Sequence[shapely.LineString]
    areas: Sequence[shapely.Geometry]

    def length_m(self, lane: int) -> float:
        """Along the centre line."""
        return float(lane_points(self.lanes, lane)[-1, 2])

    def pose(self, lane: int, along_m: float) -> tuple[float, float, float, float]:
        """x, y, heading and half width at a distance along a lane, or at its nearer end."""
        points = lane_points(self.lanes, lane)
        x, y, half_width = (
            float(np.interp(along_m, points[:, 2], points[:, i])) for i in (0, 1, 3)
        )
        segment = int(np.searchsorted(points[1:-1, 2], along_m))
        return x, y, _heading(points[segment : segment + 2]), half_width

    def elevation_m(self, lane: int, along_m: float) -> float:
        """Of the lanelet's left border beside that place."""
        left = self.lanelets[lane].left
        if left[0, 2] == left[len(left) // 2, 2] == left[-1, 2]:
            return float(left[0, 2])
        share, along = along_m / self.length_m(lane), distances_along(left)
        share = 1 - share if self.backwards[lane] else share
        return float(np.interp(share * along[-1], along, left[:, 2]))


def area_of(lanelet: Lanelet) -> shapely.Geometry:
    """The lanelet's surface, also where its borders cross."""
    outline = lanelet.outline
    return shapely.make_valid(shapely.polygons(np.concatenate([outline, outline[:1], outline[:1]])))


def build_network(lanelets: Sequence[Lanelet], warnings: list[str]) -> Network:
    """Make a lane of each direction in which vehicles may drive a lanelet."""
    owners, backwards, lines = [], [], []
    for lanelet in (lanelet for lanelet in lanelets if lanelet.following):
        line = centre_line(lanelet)
        if distances_along(line)[-1] < _LEAST_LENGTH_M:
            warnings.append(f"dropped lanelet {lanelet.id}: it has no length")
            continue
        for reverse in lanelet.following:
            owners.append(lanelet)
            backwards.append(reverse)
            lines.append(line[:: -1 if reverse else 1].copy())
    if not lines:
        raise MapError("has no lanelet that a vehicle may drive on")
    directed = list(zip(owners, backwards, strict=True))
    index = {(lanelet.id, reverse): lane for lane, (lanelet, reverse) in enumerate(directed)}
    successors = [
        sorted({index[key] for key in lanelet.following[reverse] if key in index})
        for lanelet, reverse in directed
    ]
    for lane, successor in _supply_links(directed, lines, successors):
        warnings.append(
            f"linked lanelet {owners[lane].id} to {owners[successor].id}: "
            "they join but do not share their end points"
        )
    lanes = build_lanes(lines, successors, [lanelet.speed_limit_mps for lanelet in owners])
    lanes = lanes._replace(heights=np.array([_heights(*lane) for lane in directed]))
    shapes = [shapely.linestrings(lane_points(lanes, lane)[:, :2]) for lane in range(len(lines))]
    areas = [area_of(lanelet) for lanelet in owners]
    return Network(lanes, owners, backwards, successors, _reversed(successors), shapes, areas)


def cycle_tracks(lanelets: Sequence[Lanelet]) -> Lanes | None:
    """The bicycle lanes that are no lanes. Cyclists may ride each in both directions."""
    tracks = [
        replace(lanelet, following={False: [], True: []})
        for lanelet in lanelets
        if lanelet.tags.get("subtype") == "bicycle_lane" and not lanelet.following
    ]
    if not any(distances_along(centre_line(track))[-1] >= _LEAST_LENGTH_M for track in tracks):
        return None
    return build_network(tracks, []).lanes


def _heights(lanelet: Lanelet, backwards: bool) -> Floats:
    along = distances_along(lanelet.left)
    heights = np.interp(np.linspace(0.0, along[-1], _HEIGHTS), along, lanelet.left[:, 2])
    return heights[:: -1 if backwards else 1]


def _reversed(successors: Sequence[list[int]]) -> list[list[int]]:
    predecessors: list[list[int]] = [[] for _ in successors]
    for lane, row in enumerate(successors):
        for successor in row:
            predecessors[successor].append(lane)
    return predecessors


def _heading(segment: Floats) -> float:
    return math.atan2(segment[1, 1] - segment[0, 1], segment[1, 0] - segment[0, 0])


def _supply_links(
    directed: list[tuple[Lanelet, bool]], lines: list[Floats], successors: list[list[int]]
) -> Iterator[tuple[int, int]]:
    """Link lanes whose ends meet. A loose end is bent to the joint, so that no other lane moves."""
    predecessors = _reversed(successors)
    for lane, other, gap_m, edge_gap_m in _facing_ends(directed, lines):
        loose_end, loose_start = not successors[lane], not predecessors[other]
        loose = (loose_end or loose_start) and edge_gap_m <= _JOIN_LOOSE_END_M
        if other in successors[lane] or not (loose or gap_m <= _JOIN_M):
            continue
        if _already_near(lane, other, successors) or _already_near(other, lane, predecessors):
            continue
        if loose_end:
            lines[lane] = _bent(lines[lane][::-1], lines[other][0, :2])[::-1]
        elif loose_start:
            lines[other] = _bent(lines[other], lines[lane][-1, :2])
        successors[lane].append(other)
        predecessors[other].append(lane)
        yield lane, other


def _already_near(lane: int, other: int, successors: list[list[int]]) -> bool:
    """Whether the two only seem to face each other because a lane is very short."""
    near = {*successors[lane], *(far for step in successors[lane] for far in successors[step])}
    return other in near or lane in successors[other] or not near.isdisjoint(successors[other])


def _facing_ends(
    directed: list[tuple[Lanelet, bool]], lines: list[Floats]
) -> list[tuple[int, int, float, float]]:
    """Lanes that end where another begins, closest first: the gap between the centre lines, and
    the gap from either centre line to the other lane's edge.
    """
    starts, ends = (
        np.array([(ll.left[-(back ^ end)], ll.right[-(back ^ end)]) for ll, back in directed])
        for end in (0, 1)
    )
    start_edges, end_edges = (shapely.linestrings(edges[:, :, :2]) for edges in (starts, ends))
    near = shapely.STRtree(start_edges).query(shapely.buffer(end_edges, _JOIN_LOOSE_END_M))
    facing = []
    for lane, other in near.T.tolist():
        turn = math.remainder(_heading(lines[lane][-2:]) - _heading(lines[other][:2]), math.tau)
        climb = abs(ends[lane, 0, 2] - starts[other, 0, 2])
        if directed[lane][0] is directed[other][0] or abs(turn) > _JOIN_RAD or climb > LEVEL_M:
            continue
        end, start = shapely.points([lines[lane][-1, :2], lines[other][0, :2]])
        edge_gap_m = min(end.distance(start_edges[other]), start.distance(end_edges[lane]))
        facing.append((lane, other, end.distance(start), edge_gap_m))
    return sorted(facing, key=lambda row: (row[2], row[0], row[1]))


def _bent(line: Floats, start: Floats) -> Floats:
    """The line with its start moved, and the move fading out over the first metres."""
    along = distances_along(line)
    blend_m = min(_BLEND_M, along[-1])
    places = np.union1d(along, [blend_m] if math.dist(start, line[0, :2]) > 0.1 else [])
    bent = np.column_stack([np.interp(places, along, column) for column in line.T])
    bent[:, :2] += np.maximum(1 - places / blend_m, 0)[:, None] * (start - line[0, :2])
    return bent
