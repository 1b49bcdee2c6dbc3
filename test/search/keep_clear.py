"""The stretches of a trip on which its vehicle is in the way of other traffic."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from search.geometry import LEVEL_M, SPACING_M, rectangles, rows_of
from search.road import Lane, Road

if TYPE_CHECKING:
    from search.drive import Trip

_SWEPT_M = {"road": 1.2, "cycle track": 0.6, "rails": 1.2, "crosswalk": 1.2}
"""To each side of its centre line, a lane's own traffic needs half its width and 0.3 m."""


class Stretch(NamedTuple):
    """Between these places of its centre, part of the vehicle is on somebody else's ground."""

    ground: str
    from_m: float
    to_m: float
    lane: Lane


def stretches(road: Road, trip: "Trip", axle_m: float, spare_m: float = 0.0) -> list[Stretch]:
    """In order. They may overlap. Other traffic is given `spare_m` more to each side."""
    at_m = np.arange(trip.at_m, min(trip.goal_m + 30, trip.way.length_m), SPACING_M / 2)
    places, yaw = trip.way.poses(at_m - axle_m)
    places = places + axle_m * np.exp(1j * yaw)
    bodies = shapely.STRtree(rectangles(places.real, places.imag, yaw, *trip.size_m))
    heights = np.interp(at_m, trip.way.s, trip.way.z)

    def covered(lanes: list[Lane]) -> NDArray:
        inside = np.zeros(len(at_m), bool)
        for lane in lanes:
            hits = bodies.query(_swept(lane, spare_m), "intersects")
            above_m = np.abs(heights[hits, None] - lane.way.z[::10]).min(axis=1)
            inside[hits[above_m < LEVEL_M]] = True
        return inside

    own, target = ({lane.id for lane in lanes} for lanes in (trip.lanes, trip.target_lanes))
    forks = {fork.id for lane in (*trip.lanes, *trip.target_lanes) for fork in lane.following}
    astride, found = covered(list(trip.lanes)), []
    for lane in road.of_kind(*_SWEPT_M):
        if lane.id in own:
            continue
        inside = covered([lane]) & (astride if lane.id in target else True)
        for first, last in _runs(inside):
            # Where a lane forks from the trip's own, its traffic is ahead of the ego or behind it.
            begins_here = np.abs(places[first : last + 1] - lane.way.places[0]).min() < 1
            if begins_here and lane.id in forks - target:
                continue
            ground = _ground(lane, places[(first + last) // 2], yaw[first])
            found.append(Stretch(ground, at_m.item(first), at_m.item(last), lane))
    return sorted(found, key=lambda stretch: stretch.from_m)


def _swept(lane: Lane, spare_m: float) -> shapely.Geometry:
    centre = shapely.LineString(rows_of(lane.way.places)).simplify(0.02)
    return centre.buffer(_SWEPT_M[lane.kind] + spare_m, cap_style="flat")


def _runs(flags: NDArray) -> Iterator[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return ((first, after - 1) for first, after in zip(edges[::2], edges[1::2], strict=True))


def _ground(lane: Lane, place: complex, yaw: float) -> str:
    if lane.kind != "road":
        return lane.kind
    along = math.cos(lane.way.pose(float(lane.way.locate(place)[0]))[1] - yaw)
    if along < -0.5 and lane.turn not in ("left", "right"):
        return "oncoming lane"
    return "next lane" if along > 0.9 and not lane.turn else "crossing lane"
