"""What bounds the motion of people on foot: barriers that they stay behind, and crosswalks."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from carve_ros.io.maps.lanelets import Lanelet
from carve_ros.io.maps.osm import Osm
from carve_ros.io.maps.projection import Places
from carve_ros.model.arrays import Floats

_BARRIERS = frozenset({"fence", "guard_rail", "wall"})


def barriers(osm: Osm, places: Places) -> Floats:
    """Each straight piece, as a row of x, y and x, y."""
    rows = [
        (*places[first][:2], *places[second][:2])
        for way in osm.ways.values()
        if way.tags.get("type") in _BARRIERS
        for first, second in pairwise(way.nodes)
        if first in places and second in places
    ]
    return np.array(rows, dtype=np.float64).reshape(-1, 4)


def crosswalks(lanelets: Sequence[Lanelet]) -> Floats:
    """Rows of x, y of the middle of one end, x, y of the other, and half the width."""
    rows = []
    for one in (one for one in lanelets if one.tags.get("subtype") == "crosswalk"):
        left, right = one.left[[0, -1], :2], one.right[[0, -1], :2]
        rows.append((*((left + right) / 2).ravel(), np.hypot(*(left - right).T).max() / 2))
    return np.array(rows, dtype=np.float64).reshape(-1, 5)
