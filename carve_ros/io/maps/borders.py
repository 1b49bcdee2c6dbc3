"""Gives each lanelet exactly one line on each side, which lanelet2 relies on."""

import math
from itertools import pairwise

from carve_ros.errors import MapError
from carve_ros.io.maps.osm import Osm, listed
from carve_ros.io.maps.projection import Places

_JOIN_M = 1.0
_MAX_LENGTH_M = 20_000.0


def lanelet_borders(
    osm: Osm, places: Places, warnings: list[str]
) -> dict[int, tuple[list[int], list[int]]]:
    """The nodes of the left and the right border of each lanelet that has or can be given both."""
    borders = {}
    for number, relation in osm.relations.items():
        if relation.tags.get("type") != "lanelet":
            continue
        mends: list[str] = []
        try:
            left, right = (
                _border(osm, places, relation.refs(side, "way"), f"its {side} border", mends)
                for side in ("left", "right")
            )
            if {places[node] for node in left} == {places[node] for node in right}:
                raise MapError("its two borders are the same line")
        except MapError as error:
            warnings.append(f"dropped lanelet {number}: {error}")
            continue
        borders[number] = (left, right)
        warnings.extend(f"mended lanelet {number}: {mend}" for mend in mends)
    return borders


def _border(osm: Osm, places: Places, ways: list[int], name: str, mends: list[str]) -> list[int]:
    if not ways:
        raise MapError(f"{name} is missing")
    if absent := [way for way in ways if way not in osm.ways]:
        if len(absent) == len(ways):
            raise MapError(f"{name}, way {listed(absent)}, is not in the file")
        mends.append(f"{name} goes without way {listed(absent)}, which is not in the file")
    lines = [osm.ways[way].nodes for way in ways if way in osm.ways]
    if lost := [node for line in lines for node in line if node not in places]:
        mends.append(f"{name} goes without the missing nodes {listed(lost)}")
    pieces = [kept for line in lines if (kept := [node for node in line if node in places])]
    if sum(map(len, pieces)) < (2 if lost else 1):
        raise MapError(f"{name} has too few points")
    if len(pieces) > 1:
        mends.append(f"{name} was joined from {len(pieces)} ways")
    nodes = _joined(pieces, places, name)
    steps = [math.dist(places[a][:2], places[b][:2]) for a, b in pairwise(nodes)]
    if sum(steps) > _MAX_LENGTH_M:
        raise MapError(f"{name} is {sum(steps) / 1000:.0f} km long")
    return [nodes[0], *(b for a, b in pairwise(nodes) if a != b)]


def _joined(pieces: list[list[int]], places: Places, name: str) -> list[int]:
    """The pieces end to end, whatever their order and direction."""
    line, rest = pieces[0], pieces[1:]
    while rest:
        gap, index, at_start, flipped = min(
            (math.dist(places[line[-1 + at_start]], places[piece[-flipped]]), i, at_start, flipped)
            for i, piece in enumerate(rest)
            for at_start in (0, 1)
            for flipped in (0, 1)
        )
        if gap > _JOIN_M:
            raise MapError(f"{name} is in pieces that lie {gap:.1f} m apart")
        piece = rest.pop(index)[:: -1 if flipped else 1]
        line = piece[::-1] + line if at_start else line + piece
    return line
