"""Builds a junction's SUMO network, and from that network's own lanes its Lanelet2 map."""

import subprocess
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import sumo
import sumolib

from carve_ros.errors import CarveError
from carve_ros.io.maps.load import PROJECTOR_FILE, load_map
from carve_ros.io.maps.writer import OsmWriter, add_member
from carve_ros.model.arrays import Floats
from carve_ros.model.lane_map import LaneMap
from carve_ros.tools.simulation.itinerary import (
    LENGTH_M,
    WIDTH_M,
    Itinerary,
    Stretch,
    lay_itinerary,
)
from carve_ros.tools.simulation.junctions import JUNCTIONS, LANE_M, Junction, Route

_TURNS = {"l": "left", "r": "right"}
_NETCONVERT = (
    *("--no-turnarounds", "--offset.disable-normalization", "--precision=3"),
    *(
        "--junctions.corner-detail=0",
        "--junctions.internal-link-detail=12",
        "--default.junctions.radius=6",
    ),
    *(f"--default.lanewidth={LANE_M}", "--xml-validation=never"),
)


@dataclass(frozen=True, slots=True, eq=False)
class Site:
    """A junction, built."""

    folder: Path
    lane_map: LaneMap
    itineraries: Mapping[Route, Itinerary]
    gives_way_to: Mapping[Route, frozenset[Route]]
    """For each of the ego's routes, those that have the right of way over it somewhere"""


def build_site(name: str, parent: Path) -> Site:
    """Write the network, the routes and the map into the folder `name` under `parent`."""
    junction, folder = JUNCTIONS[name], parent.absolute() / name
    folder.mkdir(parents=True, exist_ok=True)
    _write_network(junction, folder)
    net = sumolib.net.readNet(str(folder / "net.xml"), withInternal=True)
    _write_map(net, junction, folder)
    routes = {route for routes in junction.approaches.values() for route in routes}
    itineraries = {route: lay_itinerary(_stretches(net, route), junction) for route in routes}
    superiors = {
        route: frozenset(other for other in junction.traffic if _gives_way(net, route, other))
        for route in routes
    }
    if junction.all_way_stop:
        superiors = dict.fromkeys(routes, frozenset())
    return Site(folder, load_map(folder), itineraries, superiors)


def _write_xml(path: Path, root: str, rows: Iterable[tuple[str, Mapping[str, object]]]) -> None:
    tree = ElementTree.Element(root)
    for tag, values in rows:
        ElementTree.SubElement(tree, tag, {k: str(v) for k, v in values.items() if v != ""})
    ElementTree.ElementTree(tree).write(path)


def _write_network(junction: Junction, folder: Path) -> None:
    kind = "allway_stop" if junction.all_way_stop else "priority"
    nodes = [{"id": n, "x": p.real, "y": p.imag, "type": kind} for n, p in junction.nodes.items()]
    edges = [
        {"id": name, "from": road.start, "to": road.end, "speed": road.speed_mps}
        | {"priority": road.rank, "numLanes": road.lanes}
        | {"shape": " ".join(f"{p.real:.3f},{p.imag:.3f}" for p in road.shape)}
        for name, road in junction.roads.items()
    ]
    size = {"length": LENGTH_M, "width": WIDTH_M}
    types: list[Mapping[str, object]] = [
        {"id": "driver", **size},
        {"id": "ego", "speedDev": 0, "decel": 2, "tau": 1.5, **size},
    ]
    routes = [{"id": "-".join(route), "edges": " ".join(route)} for route in junction.traffic]
    _write_xml(folder / "nodes.xml", "nodes", (("node", node) for node in nodes))
    _write_xml(folder / "edges.xml", "edges", (("edge", edge) for edge in edges))
    rows = [*(("vType", kind) for kind in types), *(("route", route) for route in routes)]
    _write_xml(folder / "routes.xml", "additional", rows)
    program = Path(sumo.SUMO_HOME) / "bin" / "netconvert"
    command = [str(program), "-n", "nodes.xml", "-e", "edges.xml", "-o", "net.xml", *_NETCONVERT]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise CarveError(f"SUMO's netconvert failed: {done.stderr.strip()}")


def _inner_lanes(net: Any, link: Any) -> list[Any]:
    """The lanes that carry a connection through its junction."""
    lanes = []
    while link.getViaLaneID():
        lanes.append(net.getLane(link.getViaLaneID()))
        link = lanes[-1].getOutgoing()[0]
    return lanes


def _links(net: Any, route: Route) -> list[Any]:
    """Along the rightmost lane."""
    return [
        next(c for c in net.getLane(f"{a}_0").getOutgoing() if c.getToLane().getID() == f"{b}_0")
        for a, b in pairwise(route)
    ]


def _stretches(net: Any, route: Route) -> list[Stretch]:
    lanes = [net.getLane(f"{route[0]}_0")]
    for link in _links(net, route):
        lanes += [*_inner_lanes(net, link), link.getToLane()]
    return [Stretch(np.array(one.getShape()), one.getLength(), one.getSpeed()) for one in lanes]


def _outranks(first: Any, second: Any) -> bool:
    node = first.getJunction()
    return node is second.getJunction() and bool(node.forbids(first, second))


def _gives_way(net: Any, route: Route, other: Route) -> bool:
    return any(_outranks(b, a) for a in _links(net, route) for b in _links(net, other))


def _across(lane: Any, end: int) -> Floats:
    """From the centre to the left border, at a lane's start (0) or end (-1)."""
    return _lefts(np.array(lane.getShape()))[end]  # type: ignore[no-any-return]


def _lefts(centre: Floats) -> Floats:
    dx, dy = np.gradient(centre, axis=0).T
    lefts: Floats = np.column_stack((-dy, dx)) * (LANE_M / 2 / np.hypot(dx, dy))[:, None]
    return lefts


def _lanelet(osm: OsmWriter, centre: Floats, lefts: Floats, speed_mps: float, **tags: str) -> Any:
    borders = [
        (osm.way(centre + sign * lefts, "virtual"), side)
        for sign, side in ((1, "left"), (-1, "right"))
    ]
    tags |= {"subtype": "road", "one_way": "yes", "speed_limit": f"{speed_mps * 3.6:.1f}"}
    return osm.relation(borders, type="lanelet", **tags)


def _link_lanelet(osm: OsmWriter, net: Any, link: Any) -> Any:
    before, after, inner = link.getFromLane(), link.getToLane(), _inner_lanes(net, link)
    points = [point for lane in inner for point in lane.getShape()[1:]][:-1]
    centre = np.array([before.getShape()[-1], *points, after.getShape()[0]])
    lefts = _lefts(centre)
    lefts[0], lefts[-1] = _across(before, -1), _across(after, 0)
    turn = _TURNS.get(link.getDirection().lower(), "straight")
    return _lanelet(osm, centre, lefts, inner[0].getSpeed(), turn_direction=turn)


def _write_map(net: Any, junction: Junction, folder: Path) -> None:
    osm, roads = OsmWriter(), {}
    for lane in (lane for name in junction.roads for lane in net.getEdge(name).getLanes()):
        centre = np.array(lane.getShape())
        roads[lane] = _lanelet(osm, centre, _lefts(centre), lane.getSpeed())
    links = {link: _link_lanelet(osm, net, link) for lane in roads for link in lane.getOutgoing()}

    def element(subtype: str, members: list[Any], users: list[Any]) -> None:
        rule = osm.relation(members, type="regulatory_element", subtype=subtype)
        for user in users:
            add_member(user, rule, "regulatory_element")

    if junction.all_way_stop:
        held = [lane for lane in roads if lane.getOutgoing()]
        ends = [lane.getShape()[-1] + np.outer((1, -1), _across(lane, -1)) for lane in held]
        members = [(roads[lane], "yield") for lane in held]
        members += [(osm.way(line, "stop_line"), "ref_line") for line in ends]
        element("all_way_stop", members, [roads[lane] for lane in held])
    else:
        for link, lanelet in links.items():
            if under := [(links[other], "yield") for other in links if _outranks(link, other)]:
                element("right_of_way", [(lanelet, "right_of_way"), *under], [lanelet])
    (folder / PROJECTOR_FILE).write_text("projector_type: Local\n")
    osm.write(folder / "lanelet2_map.osm")
