"""Asks lanelet2 which way each lanelet runs, who may drive on it, and what follows it."""

import math
import re
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import lanelet2
import numpy as np

from carve_ros.errors import MapError
from carve_ros.io.maps.borders import lanelet_borders
from carve_ros.io.maps.osm import Osm, Relation
from carve_ros.io.maps.projection import Places
from carve_ros.model.arrays import Floats

Directed = tuple[int, bool]
"""A lanelet's id, and whether it is driven backwards"""

_ROADS = frozenset({"", "road", "highway", "play_street", "exit", "bus_lane", "emergency_lane"})
_NOT_ROADS = frozenset(
    {"crosswalk", "walkway", "shared_walkway", "stairs", "pedestrian_lane"}
    | {"bicycle_lane", "rail", "road_shoulder"}
)
_YES, _NO = ("yes", "true", "1"), ("no", "false", "0")
_MPS = {"": 1 / 3.6, "kmh": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704, "ms": 1.0, "mps": 1.0}
_METRES_PER_DEGREE = 111_320.0


@dataclass(frozen=True, slots=True, eq=False)
class Lanelet:
    """A sound lanelet. Lines are rows of x, y, elevation, and the borders run its way."""

    id: int
    tags: Mapping[str, str]
    left: Floats
    right: Floats
    centre: Floats | None
    """The map's own centre line, in either direction"""
    speed_limit_mps: float
    following: Mapping[bool, list[Directed]]
    """For each direction that vehicles may drive it in (True is backwards): what comes next"""

    @property
    def outline(self) -> Floats:
        """Rows of x, y, up the left border and down the right."""
        return np.concatenate([self.left[:, :2], self.right[::-1, :2]])


def read_lanelets(osm: Osm, places: Places, warnings: list[str]) -> list[Lanelet]:
    """Every lanelet that is sound or could be mended, by ascending id."""
    borders = lanelet_borders(osm, places, warnings)
    if not borders:
        raise MapError(f"has no usable lanelet; {warnings[-1]}")
    ids = sorted(borders)
    nodes = sorted({node for left, right in borders.values() for node in left + right})
    tags = [_traffic_tags(number, osm.relations[number].tags, warnings) for number in ids]
    loaded = _load("\n".join(_xml(nodes, places, [borders[number] for number in ids], tags)))
    traffic = lanelet2.traffic_rules
    rules = traffic.create(traffic.Locations.Germany, traffic.Participants.Vehicle)
    graph = lanelet2.routing.RoutingGraph(loaded, rules)
    first_id = len(nodes) + 1
    lanelets = []
    for serial, number in enumerate(ids, first_id):
        lanelet, relation = loaded.laneletLayer[serial], osm.relations[number]
        left, right = (
            np.array([places[nodes[point.id - 1]] for point in bound])
            for bound in (lanelet.leftBound, lanelet.rightBound)
        )
        following = {
            backwards: [(ids[n.id - first_id], n.inverted()) for n in graph.following(way, False)]
            for backwards, way in ((False, lanelet), (True, lanelet.invert()))
            if rules.canPass(way)
        }
        centre = _own_centre(osm, places, relation)
        limit = _speed_limit_mps(osm, number, warnings)
        lanelets.append(Lanelet(number, relation.tags, left, right, centre, limit, following))
    return lanelets


def _traffic_tags(number: int, tags: Mapping[str, str], warnings: list[str]) -> dict[str, str]:
    """The tags that make lanelet2 route any motor vehicle, a bus in its own lane included."""
    subtype = tags.get("subtype", "")
    users = {key: value for key, value in tags.items() if key.startswith("participant:")}
    motor = [value in _YES for key, value in users.items() if key.startswith("participant:vehicle")]
    if subtype not in _ROADS | _NOT_ROADS and not users:
        warnings.append(f"lanelet {number} has the unknown subtype {subtype!r}; taken as a road")
    named = any(value in _YES for value in users.values()) or "participant:vehicle" in users
    driven = any(motor) if named else subtype not in _NOT_ROADS
    one_way = [v for k, v in tags.items() if k == "one_way" or k.startswith("one_way:vehicle")]
    return {
        "type": "lanelet",
        "subtype": "road" if driven else "walkway",
        "one_way": "no" if any(value in _NO for value in one_way) else "yes",
    }


def _xml(
    nodes: list[int],
    places: Places,
    borders: list[tuple[list[int], list[int]]],
    tags: list[dict[str, str]],
) -> Iterator[str]:
    """The mended map, numbered from 1 and moved to the equator, where its shape is kept.

    lanelet2 turns borders the right way only while it reads a file, and reads no local_x.
    """
    serial = {node: number for number, node in enumerate(nodes, 1)}
    xy = np.array([places[node][:2] for node in nodes])
    degrees = np.clip((xy - np.median(xy, axis=0)) / _METRES_PER_DEGREE, -80, 80)
    way_ids = count(len(nodes) + len(borders) + 1)
    yield "<osm>"
    for number, (lon, lat) in enumerate(degrees.tolist(), 1):
        yield f'<node id="{number}" lat="{lat:.13f}" lon="{lon:.13f}"/>'
    for number, (pair, tag) in enumerate(zip(borders, tags, strict=True), len(nodes) + 1):
        body = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tag.items())
        for side, border in zip(("left", "right"), pair, strict=True):
            way = next(way_ids)
            points = "".join(f'<nd ref="{serial[node]}"/>' for node in border)
            yield f'<way id="{way}">{points}</way>'
            body += f'<member type="way" role="{side}" ref="{way}"/>'
        yield f'<relation id="{number}">{body}</relation>'
    yield "</osm>"


def _load(xml: str) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "mended.osm"
        path.write_text(xml)
        origin = lanelet2.io.Origin(0.0, 0.0)
        return lanelet2.io.load(str(path), lanelet2.projection.MercatorProjector(origin))


def _own_centre(osm: Osm, places: Places, relation: Relation) -> Floats | None:
    ways = relation.refs("centerline", "way")
    nodes = osm.ways[ways[0]].nodes if len(ways) == 1 and ways[0] in osm.ways else []
    if len(nodes) < 2 or not all(node in places for node in nodes):
        return None
    return np.array([places[node] for node in nodes])


def _speed_limit_mps(osm: Osm, number: int, warnings: list[str]) -> float:
    """The lowest limit that the lanelet's tag, elements or signs give."""
    relation = osm.relations[number]
    written = [relation.tags.get("speed_limit", "")]
    for ref in relation.refs("regulatory_element", "relation"):
        element = osm.relations.get(ref)
        if element and element.tags.get("subtype") == "speed_limit":
            signs = (osm.ways[way] for way in element.refs("refers", "way") if way in osm.ways)
            written += [
                element.tags.get("sign_type", ""),
                *(s.tags.get("subtype", "") for s in signs),
            ]
    limits = [math.inf]
    for text in filter(None, written):
        # German sign 274 is a limit, and 274.1 a zone of 30 km/h.
        plain = re.sub(r"^de274(_1)?$", "30", text).removeprefix("de274-").replace("/", "")
        match = re.fullmatch(r"(\d+(?:[.,]\d*)?)\s*([a-z]*)", plain)
        if match and match[2] in _MPS:
            limits.append(float(match[1].replace(",", ".")) * _MPS[match[2]])
        else:
            warnings.append(f"the speed limit {text!r} cannot be read and is left out")
    return min(limits)
