"""The ground on which a vehicle should not come to rest, as seen from each lane."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from carve_ros.io.maps.junctions import Junctions
from carve_ros.io.maps.lanelets import Lanelet
from carve_ros.io.maps.network import Network, area_of
from carve_ros.io.maps.osm import Osm
from carve_ros.io.maps.projection import Places
from carve_ros.model.arrays import Floats
from carve_ros.model.lane_map import LEVEL_M, Area

_CROSSING_SUBTYPES = ("crosswalk", "bicycle_lane", "rail")
_SWEPT_M = 1.0
"""An area counts for a lane if it comes this near to the centre line."""
_ALONG = math.cos(math.radians(15))


class _Ground(NamedTuple):
    kind: str
    surface: shapely.Geometry
    border: Floats
    """Rows of x, y and elevation. For a lanelet, its left border."""


def neighbours(junctions: Junctions) -> dict[int, tuple[int, ...]]:
    """For each lane, the lanes of other traffic that a vehicle on it can reach into."""
    network, found = junctions.network, {}
    for lane, meetings in enumerate(junctions.meetings):
        before, after = network.predecessors[lane], network.successors[lane]
        own = {network.lanelets[linked].id for linked in (lane, *before, *after)}
        if others := sorted(other for other in meetings if network.lanelets[other].id not in own):
            found[lane] = tuple(others)
    return found


def areas(
    osm: Osm, places: Places, lanelets: Sequence[Lanelet], junctions: Junctions
) -> dict[int, list[Area]]:
    """For each lane, the crosswalks, cycle tracks, rails and no-stopping areas on its level.

    A junction's lane that forks is an area too: a car that waits on it blocks the other branch.
    """
    network, found = junctions.network, defaultdict[int, list[Area]](list)
    for lane, before in enumerate(network.predecessors):
        if junctions.is_inside(lane) and any(len(network.successors[p]) > 1 for p in before):
            found[lane].append(Area(0.0, network.length_m(lane), "fork"))
    tree = shapely.STRtree(network.lines)
    for ground in _grounds(osm, places, lanelets):
        for lane in sorted(tree.query(ground.surface, "dwithin", _SWEPT_M).tolist()):
            line = network.lines[lane]
            shared = ground.surface.intersection(line.buffer(_SWEPT_M, cap_style="flat"))
            for part in (part for part in shapely.get_parts(shared) if part.area):
                at_m = line.project(shapely.points(shapely.get_coordinates(part)))
                if _lies_across(ground, network, lane, float(at_m.min() + at_m.max()) / 2):
                    found[lane].append(Area(float(at_m.min()), float(at_m.max()), ground.kind))
    return dict(found)


def _grounds(osm: Osm, places: Places, lanelets: Sequence[Lanelet]) -> Iterator[_Ground]:
    for lanelet in lanelets:
        if (kind := lanelet.tags.get("subtype", "")) in _CROSSING_SUBTYPES:
            yield _Ground(kind, area_of(lanelet), lanelet.left)
    for way in osm.ways.values():
        if way.tags.get("type") == "no_stopping_area":
            corners = np.array([places[node] for node in way.nodes if node in places])
            if len(corners) > 2:
                surface = shapely.make_valid(shapely.Polygon(corners[:, :2]))
                yield _Ground("no_stopping_area", surface, corners)


def _lies_across(ground: _Ground, network: Network, lane: int, at_m: float) -> bool:
    """On the lane's level, and not along the lane as the rails of a tram are."""
    x, y, heading, _ = network.pose(lane, at_m)
    border = shapely.LineString(ground.border)
    near_m = border.project(shapely.Point(x, y))
    ends = shapely.line_interpolate_point(border, [max(near_m - 0.5, 0.0), near_m + 0.5])
    first, last = shapely.get_coordinates(ends, include_z=True)
    along = abs(math.cos(math.atan2(last[1] - first[1], last[0] - first[0]) - heading)) > _ALONG
    on_level = abs(first[2] - network.elevation_m(lane, at_m)) <= LEVEL_M
    return bool(on_level and not (along and ground.kind in ("rail", "bicycle_lane")))
