"""Where lanes meet, and how far a junction reaches beyond a lane that a rule names."""

import heapq
import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
import shapely

from carve_ros.io.maps.network import Network
from carve_ros.model.lane_map import LEVEL_M

NEAR_M = 1.0
_OVERLAP_M = 0.25
"""Lanes overlap if they still do with this much taken off each edge."""
RUN_UP_M = 25.0
"""The junction that a rule is about begins within this distance of its line."""
_CLEAR_M = 8.0
"""A junction ends where a lane runs this far without crossing or merging with another."""
_REACH_M = 80.0


class Meeting(NamedTuple):
    """The stretch of one lane that another overlaps or comes near."""

    start_m: float
    end_m: float
    overlaps: bool
    crosses: bool
    """The centre lines cross or merge. Opposite lanes in a tight bend only overlap."""


class Passage(NamedTuple):
    """A lane's part in a junction."""

    approach: int
    """The named lane that its traffic comes from"""
    line_m: float
    """How far that lane's line lies before the start of this one; negative if it lies on it"""
    until_m: float
    """Where along this lane the junction ends"""


class Junctions:
    """`meetings[a][b]` is where lane b meets lane a. Lanes that follow or fork do not meet."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.meetings: list[dict[int, Meeting]] = [{} for _ in network.lines]
        areas = np.array(network.areas, dtype=object)
        grown = shapely.buffer(areas, NEAR_M, quad_segs=2)
        cores = shapely.buffer(areas, -_OVERLAP_M, quad_segs=2)
        for a, b in shapely.STRtree(areas).query(grown, predicate="intersects").T.tolist():
            if a >= b or self._related(a, b):
                continue
            shared = shapely.intersection(cores[a], cores[b])
            crosses = self._merge(a, b) or network.lines[a].crosses(network.lines[b])
            overlaps = crosses or not shared.is_empty
            if shared.is_empty:
                shared = shapely.intersection(grown[a], areas[b])
            if shared.is_empty:
                continue
            corners = shapely.points(shapely.get_coordinates(shared))
            on_a, on_b = (shapely.line_locate_point(network.lines[i], corners) for i in (a, b))
            if abs(network.elevation_m(a, on_a[0]) - network.elevation_m(b, on_b[0])) <= LEVEL_M:
                self.meetings[a][b] = Meeting(on_a.min(), on_a.max(), overlaps, crosses)
                self.meetings[b][a] = Meeting(on_b.min(), on_b.max(), overlaps, crosses)

    def _related(self, a: int, b: int) -> bool:
        network = self.network
        if network.lanelets[a] is network.lanelets[b]:
            return True
        follows = a in network.successors[b] or b in network.successors[a]
        fork = not set(network.predecessors[a]).isdisjoint(network.predecessors[b])
        return follows or (fork and not self._merge(a, b))

    def _merge(self, a: int, b: int) -> bool:
        return not set(self.network.successors[a]).isdisjoint(self.network.successors[b])

    def shared_m(self) -> dict[int, tuple[float, float]]:
        """For each lane that others cross or merge with, the stretch on which they do.

        A junction's lane that forks from another counts from the fork: a car that waits beyond it
        stands across the other branch.
        """
        network, stretches = self.network, {}
        for lane, meetings in enumerate(self.meetings):
            if met := [meeting for meeting in meetings.values() if meeting.crosses]:
                forks = any(len(network.successors[p]) > 1 for p in network.predecessors[lane])
                start_m = 0.0 if forks and self.is_inside(lane) else min(m.start_m for m in met)
                stretches[lane] = float(start_m), float(max(m.end_m for m in met))
        return stretches

    def is_inside(self, lane: int) -> bool:
        """Whether the lane is tagged as Autoware tags the lanes inside a junction."""
        return bool(self.network.lanelets[lane].tags.get("turn_direction"))

    def passages(
        self, lines_m: Mapping[int, float], barred: Collection[int] = ()
    ) -> dict[int, Passage]:
        """The named lanes, each with the place of its line, and those that lead on from them
        through the same junction.

        A lane is taken only if all its traffic comes from the named lanes. So a role ends where
        its traffic joins other traffic, as on the ring of a roundabout.
        """
        found: dict[int, Passage] = {}
        spare_m: dict[int, float] = {}
        queue = [(-line_m, lane, lane, line_m + RUN_UP_M) for lane, line_m in lines_m.items()]
        heapq.heapify(queue)
        while queue:
            line_m, lane, approach, begins_by_m = heapq.heappop(queue)
            until_m = min(self._junction_end_m(lane, -line_m, begins_by_m), _REACH_M - line_m)
            found[lane] = Passage(approach, line_m, until_m)
            length_m = self.network.length_m(lane)
            spare_m[lane] = until_m - length_m
            for successor in self.network.successors[lane]:
                if successor in lines_m or successor in barred or successor in found:
                    continue
                spare = min(spare_m.get(p, -math.inf) for p in self.network.predecessors[successor])
                if spare > 0:
                    heapq.heappush(queue, (line_m + length_m, successor, approach, spare))
        return found

    def _junction_end_m(self, lane: int, line_m: float, begins_by_m: float) -> float:
        """Follow the overlaps beyond the line for as long as each begins soon after the last."""
        last_m = None
        for meeting in sorted(m for m in self.meetings[lane].values() if m.overlaps):
            if meeting.end_m <= line_m:
                continue
            if meeting.start_m > (begins_by_m if last_m is None else last_m + _CLEAR_M):
                break
            last_m = max(last_m or 0.0, meeting.end_m)
        return begins_by_m if last_m is None else last_m + _CLEAR_M
