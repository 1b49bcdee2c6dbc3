"""Writes a Lanelet2 map in local coordinates, for the generated junctions."""

from pathlib import Path
from xml.etree import ElementTree

from carve_ros.model.arrays import Floats
from carve_ros.model.lane_map import Turn

_Element = ElementTree.Element


class OsmWriter:
    """Lanelets that meet share their nodes, which is what makes one follow the other."""

    def __init__(self) -> None:
        self._elements: list[_Element] = []
        self._nodes: dict[tuple[float, float], _Element] = {}

    def way(self, points: Floats, kind: str) -> _Element:
        way = self._add("way", type=kind)
        for x, y in (points.round(3) + 0.0).tolist():
            if (x, y) not in self._nodes:
                self._nodes[x, y] = self._add("node", local_x=str(x), local_y=str(y), ele="0")
                self._nodes[x, y].attrib |= {"lat": "0", "lon": "0"}
            ElementTree.SubElement(way, "nd", ref=self._nodes[x, y].attrib["id"])
        return way

    def lanelet(self, left: Floats, right: Floats, *, turn: Turn | None = None) -> _Element:
        kind = "virtual" if turn else "line_thin"
        borders = [(self.way(left, kind), "left"), (self.way(right, kind), "right")]
        tags = {"subtype": "road", "location": "urban", "one_way": "yes", "speed_limit": "50"}
        if turn:
            tags["turn_direction"] = turn
        return self.relation(borders, type="lanelet", **tags)

    def relation(self, members: list[tuple[_Element, str]], **tags: str) -> _Element:
        relation = self._add("relation", **tags)
        for member in members:
            add_member(relation, *member)
        return relation

    def write(self, path: Path) -> None:
        root = _Element("osm", version="0.6", generator="carve_ros")
        order = ("node", "way", "relation")
        root.extend(sorted(self._elements, key=lambda element: order.index(element.tag)))
        ElementTree.indent(root)
        ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)

    def _add(self, name: str, **tags: str) -> _Element:
        element = _Element(name, id=str(len(self._elements) + 1), version="1")
        for key, value in tags.items():
            ElementTree.SubElement(element, "tag", k=key, v=value)
        self._elements.append(element)
        return element


def add_member(relation: _Element, member: _Element, role: str) -> None:
    """Make an element a member of a relation."""
    ElementTree.SubElement(relation, "member", type=member.tag, ref=member.attrib["id"], role=role)
