"""An OSM file as plain tables. Faults are reported here that lanelet2 would hide or crash on."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.etree import ElementTree

from carve_ros.errors import MapError

_CHUNK = 1 << 16
_IDS_SHOWN = 8


class Node(NamedTuple):
    """A point. What the file does not give is NaN, except the elevation."""

    lat: float
    lon: float
    ele: float
    local_x: float
    local_y: float


class Way(NamedTuple):
    """A line string."""

    nodes: list[int]
    tags: dict[str, str]


class Relation(NamedTuple):
    """A lanelet, an area or a regulatory element. Members are rows of role, type, id."""

    members: list[tuple[str, str, int]]
    tags: dict[str, str]

    def refs(self, role: str, kind: str) -> list[int]:
        """The distinct members of one role and type, in order."""
        return list(dict.fromkeys(ref for r, k, ref in self.members if r == role and k == kind))


@dataclass(frozen=True, slots=True)
class Osm:
    """The elements by id. Tags and roles are in lower case."""

    nodes: dict[int, Node] = field(default_factory=dict)
    ways: dict[int, Way] = field(default_factory=dict)
    relations: dict[int, Relation] = field(default_factory=dict)


def listed(ids: Sequence[object]) -> str:
    """The first few of some ids, for a warning."""
    more = f" and {len(ids) - _IDS_SHOWN} more" if len(ids) > _IDS_SHOWN else ""
    return ", ".join(map(str, ids[:_IDS_SHOWN])) + more


def parse_osm(text: str, warnings: list[str]) -> Osm:
    """Read the elements that are not marked as deleted."""
    osm = Osm()
    for element in _elements(text.lstrip()):
        if element.get("action") == "delete":
            continue
        if (number := _id(element.get("id"))) is None:
            warnings.append(f"dropped a {element.tag} whose id is {element.get('id')!r}")
            continue
        tags = {_word(tag.get("k")): _word(tag.get("v")) for tag in element.iterfind("tag")}
        if element.tag == "node":
            node = _node(element, tags)
            clash = repr(osm.nodes.setdefault(number, node)) != repr(node)  # NaN equals NaN here.
        elif element.tag == "way":
            way = Way([_id(nd.get("ref")) or 0 for nd in element.iterfind("nd")], tags)
            clash = osm.ways.setdefault(number, way) != way
        else:
            relation = Relation([*map(_member, element.iterfind("member"))], tags)
            clash = osm.relations.setdefault(number, relation) != relation
        if clash:
            raise MapError(f"two different {element.tag}s have the id {number}")
    if not any(relation.tags.get("type") == "lanelet" for relation in osm.relations.values()):
        raise MapError("has no lanelets")
    return osm


def _elements(text: str) -> Iterator[ElementTree.Element]:
    if not text:
        raise MapError("is empty")
    if "<!ENTITY" in text:
        raise MapError("defines XML entities, which a Lanelet2 map has no use for")
    parser: ElementTree.XMLPullParser[ElementTree.Element] = ElementTree.XMLPullParser()
    try:
        for start in range(0, len(text) + _CHUNK, _CHUNK):
            if start < len(text):
                parser.feed(text[start : start + _CHUNK])
            else:
                parser.close()
            for *_, element in parser.read_events():
                if getattr(element, "tag", "") in ("node", "way", "relation"):
                    assert isinstance(element, ElementTree.Element)
                    yield element
                    element.clear()
    except ElementTree.ParseError as error:
        raise MapError(f"is not a Lanelet2 map in OSM XML: {error}") from None


def _word(text: str | None) -> str:
    return (text or "").strip().lower()


def _id(text: str | None) -> int | None:
    try:
        number = int(text or "")
    except ValueError:
        return None
    return number if abs(number) < 2**63 else None


def _number(text: str | None) -> float:
    try:
        number = float((text or "").replace(",", "."))  # As written under a German locale.
    except ValueError:
        return math.nan
    return number if math.isfinite(number) else math.nan


def _node(element: ElementTree.Element, tags: dict[str, str]) -> Node:
    ele, x, y = (_number(tags.get(key)) for key in ("ele", "local_x", "local_y"))
    lat, lon = _number(element.get("lat")), _number(element.get("lon"))
    return Node(lat, lon, 0.0 if math.isnan(ele) else ele, x, y)


def _member(element: ElementTree.Element) -> tuple[str, str, int]:
    return _word(element.get("role")), _word(element.get("type")), _id(element.get("ref")) or 0
