"""A four-way junction centred on the origin, with right-hand traffic, as a Lanelet2 map.

The road from west to east has the right of way; the one from south to north gives way.
"""

import itertools
import math
from pathlib import Path
from typing import Literal
from xml.etree import ElementTree

import numpy as np

from carve_ros.model.arrays import Floats
from carve_ros.model.lane_map import Turn

Arm = Literal["west", "south", "east", "north"]
ARMS: tuple[Arm, ...] = ("west", "south", "east", "north")
TURNS: tuple[Turn, ...] = ("right", "straight", "left")
LANE_M = 3.5
MOUTH_M = 8.0
"""From the centre to where an arm begins"""
ARM_M = 120.0


def route(arm: Arm, turn: Turn = "straight") -> Floats:
    """The centre line from the far end of `arm` through the junction, as rows of x, y."""
    return _rotated(np.vstack([_approach(0)[:1], _passage(turn, 0), _exit(turn, 0)[1:]]), arm)


def write_junction(folder: Path, side: int = 1, arm_m: float = ARM_M) -> Path:
    """Write the map and its projector file into `folder`, and return the map's path.

    With `side`, the map is a grid of `side` x `side` junctions whose arms join.
    """
    osm = _Osm()
    for centre in itertools.product((np.arange(side) - side // 2) * 2 * arm_m, repeat=2):
        _add_junction(osm, centre, arm_m)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "map_projector_info.yaml").write_text("projector_type: Local\n")
    osm.write(folder / "lanelet2_map.osm")
    return folder / "lanelet2_map.osm"


def _add_junction(osm: "_Osm", centre: tuple[float, ...], arm_m: float) -> None:
    def placed(points: Floats, arm: Arm) -> Floats:
        return _rotated(points.clip(-arm_m, arm_m), arm) + np.array(centre)

    approaches = {}
    for arm in ARMS:
        sides = (LANE_M / 2, -LANE_M / 2)
        approaches[arm] = osm.lanelet(*(placed(_approach(side), arm) for side in sides))
        osm.lanelet(*(placed(_exit("straight", side), arm) for side in sides))
        for turn in TURNS:
            osm.lanelet(*(placed(_passage(turn, side), arm) for side in sides), turn=turn)
    line = np.array([[-MOUTH_M, 0.0], [-MOUTH_M, -LANE_M]])
    members = [(approaches[arm], "right_of_way") for arm in ARMS[::2]]
    for arm in ARMS[1::2]:
        members.append((approaches[arm], "yield"))
        members.append((osm.way(placed(line, arm), "stop_line"), "ref_line"))
    rule = osm.relation(members, type="regulatory_element", subtype="right_of_way")
    for lanelet in approaches.values():
        _add_member(lanelet, rule, "regulatory_element")


# Each line is drawn for a car that comes from the west, `left_m` to the left of its lane's centre.


def _approach(left_m: float) -> Floats:
    return np.array([[-ARM_M, left_m - LANE_M / 2], [-MOUTH_M, left_m - LANE_M / 2]])


def _exit(turn: Turn, left_m: float) -> Floats:
    straight = np.array([[MOUTH_M, left_m - LANE_M / 2], [ARM_M, left_m - LANE_M / 2]])
    return _rotated(straight, ARMS[TURNS.index(turn) - 1])


def _passage(turn: Turn, left_m: float) -> Floats:
    y = left_m - LANE_M / 2
    if turn == "straight":
        return np.array([[-MOUTH_M, y], [MOUTH_M, y]])
    pivot_y = MOUTH_M if turn == "left" else -MOUTH_M
    angles = np.linspace(0, math.pi / 2, 13)
    radius = y - pivot_y
    return np.column_stack(
        [-MOUTH_M + abs(radius) * np.sin(angles), pivot_y + radius * np.cos(angles)]
    )


def _rotated(points: Floats, arm: Arm) -> Floats:
    turned = (points[:, 0] + 1j * points[:, 1]) * 1j ** ARMS.index(arm)
    return np.column_stack([turned.real, turned.imag])


_Element = ElementTree.Element


class _Osm:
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
            _add_member(relation, *member)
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


def _add_member(relation: _Element, member: _Element, role: str) -> None:
    ElementTree.SubElement(relation, "member", type=member.tag, ref=member.attrib["id"], role=role)
