"""Whether an ego at rest is in the way of other traffic: surely, or perhaps."""

import math
from itertools import groupby
from typing import NamedTuple

import numpy as np

from carve_ros.core.traffic.assumptions import SWEPT_M
from carve_ros.jit import kernel
from carve_ros.model.arrays import Ints
from carve_ros.model.lane_map import LaneMap, Lanes
from carve_ros.model.lazy import lazy
from carve_ros.model.scene import Ego
from carve_ros.verifier.path import STATION_M, CandidatePath

_DOUBT_M = 0.3
_ROOM_M = 2.0
_SAMPLE_M = 0.2


class _Visit(NamedTuple):
    lane: int
    stations: list[int]
    own: set[int]
    """The lanes that the ego follows from this one, or to it, without a lane change"""


class Ground:
    """The map under a candidate's path."""

    def __init__(self, lane_map: LaneMap, ego: Ego, path: CandidatePath) -> None:
        self._map, self._path, self._half = lane_map, path, (ego.length / 2, ego.width / 2)

    @lazy
    def _visits(self) -> list[_Visit]:
        lanes, visits, under = self._map.lanes, list[_Visit](), self._path.lanes["lane"]
        for lane, stations in groupby(np.flatnonzero(under >= 0).tolist(), under.item):
            own = {lane}
            for last in visits[-1:]:
                if lane in lanes.successors[slice(*lanes.successor_start[last.lane :][:2])]:
                    own = last.own
                    own.add(lane)
            visits.append(_Visit(lane, list(stations), own))
        return visits

    @lazy
    def _areas(self) -> list[tuple[float, float, str]]:
        found, starts_m = [], self._path.lanes["lane_from"]
        for lane, stations, _ in self._visits:
            for first_m, last_m, kind in self._map.areas.get(lane, ()):
                along_m = self._path.s[stations] - starts_m[stations]
                first, last = (stations[np.abs(along_m - m).argmin()] for m in (first_m, last_m))
                ends_m = starts_m[first] + first_m, starts_m[last] + last_m
                found.append((ends_m[0] - self._half[0], ends_m[1] + self._half[0], kind))
        return found

    def surely_in_the_way(self, at_m: float, *, live: bool = False) -> bool:
        """With `live`, only a lane or rails count."""
        return self._in_the_way(at_m, -_DOUBT_M, 0.0, live)

    def last_clear_m(self, from_m: float, to_m: float) -> float | None:
        """The furthest place between these where there is surely room to wait, if there is one."""
        clear_m = 0.0
        for at_m in np.arange(to_m, from_m + _DOUBT_M, -STATION_M).tolist():
            near = self._in_the_way(at_m, _DOUBT_M, self._half[0] + _ROOM_M, live=False)
            clear_m = 0.0 if near else clear_m + STATION_M
            if clear_m > _ROOM_M:
                return float(at_m + _ROOM_M)
        return None

    def _in_the_way(self, at_m: float, wider_m: float, around_m: float, live: bool) -> bool:
        for first_m, last_m, kind in self._areas:
            if first_m - wider_m <= at_m <= last_m + wider_m and (kind == "rail" or not live):
                return True
        path, others, on_a_lane = self._path, set[int](), False
        for lane, stations, own in self._visits:
            if path.s[stations[0]] - around_m <= at_m <= path.s[stations[-1]] + around_m:
                others.update(set(self._map.neighbours.get(lane, ())) - own)
                on_a_lane = True
        if not others:
            return wider_m > 0 and not on_a_lane
        x, y, yaw = (float(np.interp(at_m, path.s, c)) for c in (path.x, path.y, path.yaw))
        return _reaches(self._map.lanes, np.array(list(others)), (x, y, yaw), self._half, wider_m)


@kernel
def _reaches(
    lanes: Lanes,
    others: Ints,
    pose: tuple[float, float, float],
    half: tuple[float, float],
    wider_m: float,
) -> bool:
    """Whether the body comes near enough to a point of any of these lanes' centre lines."""
    p, centre = lanes.points, complex(pose[0], pose[1])
    turn, around_m = complex(math.cos(pose[2]), -math.sin(pose[2])), half[0] + half[1] + SWEPT_M
    for lane in others:
        last = lanes.point_start[lane + 1] - 1
        end_m = SWEPT_M * (wider_m < 0)  # A lane ends squarely, and not in a circle.
        for i in range(lanes.point_start[lane], last):
            start, length = complex(p[i, 0], p[i, 1]), p[i + 1, 2] - p[i, 2]
            way = (complex(p[i + 1, 0], p[i + 1, 1]) - start) * (1 / length)
            nearest = (centre - start) * way.conjugate()
            swept_m = min(SWEPT_M, (p[i, 3] + p[i + 1, 3]) / 2 - _DOUBT_M) + wider_m
            at = max(nearest.real - around_m, end_m - p[i, 2], 0.0)
            until = min(nearest.real + around_m, p[last, 2] - end_m - p[i, 2], length)
            while at <= until and abs(nearest.imag) < around_m + wider_m:
                seen = (start + at * way - centre) * turn
                ahead, aside = abs(seen.real) - half[0], abs(seen.imag) - half[1]
                if math.hypot(max(ahead, 0.0), max(aside, 0.0)) < swept_m:
                    return True
                at += _SAMPLE_M
    return False
