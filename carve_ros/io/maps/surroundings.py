"""What bounds the motion of people on foot: barriers that they stay behind, and crosswalks."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
import shapely

from carve_ros.io.maps.lanelets import Lanelet
from carve_ros.io.maps.network import Network, area_of
from carve_ros.io.maps.osm import Osm
from carve_ros.io.maps.projection import Places
from carve_ros.model.arrays import Floats
from carve_ros.model.lane_map import Halt, SignalControl

_BARRIERS = frozenset({"fence", "guard_rail", "wall"})
_BEYOND_M = 6.0
"""A crosswalk is under a signal if its middle is this near beyond the line, or the junction."""


def barriers(osm: Osm, places: Places) -> Floats:
    """Each straight piece, as a row of x, y, z and x, y, z."""
    rows = [
        (*places[first], *places[second])
        for way in osm.ways.values()
        if way.tags.get("type") in _BARRIERS
        for first, second in pairwise(way.nodes)
        if first in places and second in places
    ]
    return np.array(rows, dtype=np.float64).reshape(-1, 6)


def crosswalks(lanelets: Sequence[Lanelet]) -> Floats:
    """Rows of x, y of the middle of one end, x, y of the other, and half the width."""
    rows = []
    for one in _crosswalks(lanelets):
        left, right = one.left[[0, -1], :2], one.right[[0, -1], :2]
        rows.append((*((left + right) / 2).ravel(), np.hypot(*(left - right).T).max() / 2))
    return np.array(rows, dtype=np.float64).reshape(-1, 5)


def crosswalk_signals(
    lanelets: Sequence[Lanelet],
    network: Network,
    governed: Mapping[int, SignalControl],
    halts: Sequence[Halt],
) -> dict[int, list[tuple[int, int]]]:
    """For each lane, the crosswalks on it that a signal's traffic gets to, and that signal."""
    lines = {halt.lane: halt for halt in halts if halt.kind == "signal"}

    def signal_before(lane: int, at_m: float, back_m: float) -> int | None:
        if lane in lines and 0 <= at_m - lines[lane].along_m <= back_m:
            return lines[lane].group
        if lane in governed:
            return governed[lane].group
        earlier = network.predecessors[lane] if at_m < back_m else []
        groups = [signal_before(one, network.length_m(one), back_m - at_m) for one in earlier]
        return None if None in groups or not groups else groups[0]

    found, tree = defaultdict[int, list[tuple[int, int]]](list), shapely.STRtree(network.lines)
    for row, area in enumerate(map(area_of, _crosswalks(lanelets))):
        for lane in sorted(tree.query(area, predicate="intersects").tolist()):
            line = network.lines[lane]
            at_m = line.project(line.intersection(area).centroid)
            if (group := signal_before(lane, at_m, _BEYOND_M)) is not None:
                found[lane].append((row, group))
    return dict(found)


def _crosswalks(lanelets: Sequence[Lanelet]) -> list[Lanelet]:
    return [one for one in lanelets if one.tags.get("subtype") == "crosswalk"]
