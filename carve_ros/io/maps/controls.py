"""The regulatory elements that give or take the right of way, resolved to lanes."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import shapely

from carve_ros.errors import MapError
from carve_ros.io.maps.junctions import Junctions
from carve_ros.io.maps.loose_lights import lanes_at
from carve_ros.io.maps.osm import Osm, Relation, listed
from carve_ros.io.maps.projection import Places

_KINDS = ("right_of_way", "all_way_stop", "traffic_light", "traffic_sign", "crosswalk")
_STOP_SIGNS = frozenset({"stop_sign", "stop", "usr1-1", "de206"})
_LINE_REACH_M = 50.0
_MEMBER_ROLES = frozenset({"right_of_way", "yield", "ref_line", "refers"})
_ROUNDABOUT_ROLES = ("entry", "internal", "exit")
_LANELET_ROLES = {
    "right_of_way": ({"right_of_way", "yield"}, _MEMBER_ROLES),
    "all_way_stop": ({"yield"}, _MEMBER_ROLES),
    "roundabout": ({"entry", "internal"}, frozenset({*_ROUNDABOUT_ROLES, "ref_line"})),
}
"""For the elements that name their lanelets: the roles that they need, and all that they know."""


class Line(NamedTuple):
    """Where a control holds the traffic of one lane."""

    along_m: float
    """May lie before the lane's start or beyond its end"""
    ends: tuple[float, float, float, float] | None
    """None if the map draws no line"""


@dataclass(frozen=True, slots=True)
class Control:
    """One regulatory element."""

    id: int
    kind: str
    held: Mapping[int, Line]
    """The lanes that yield or stop"""
    favoured: Mapping[int, Line]
    """The lanes with the right of way"""
    stop_sign: bool


class Roundabout(NamedTuple):
    """The lanes of one `roundabout` element."""

    entries: Mapping[int, Line]
    internal: frozenset[int]
    exits: frozenset[int]


def read_controls(
    osm: Osm, places: Places, junctions: Junctions, warnings: list[str]
) -> list[Control]:
    """Every element that bears on a lane. What is missing or bears on none is reported."""
    lanes_of = _lanes_by_lanelet(junctions)
    users: dict[int, list[int]] = defaultdict(list)
    for number in lanes_of:
        for ref in osm.relations[number].refs("regulatory_element", "relation"):
            users[ref].append(number)
    for ref in sorted(set(users) - set(osm.relations)):
        warnings.append(
            f"regulatory element {ref} is not in the file; lanelets {listed(users[ref])} name it"
        )
    controls = []
    for number, kind, element in _elements(osm, _KINDS, warnings):
        names_lanes = kind in ("right_of_way", "all_way_stop")
        held = element.refs("yield", "relation") if names_lanes else users[number]
        favoured = element.refs("right_of_way", "relation") if kind == "right_of_way" else []
        sides = [[lanes_of[ref] for ref in refs if ref in lanes_of] for refs in (held, favoured)]
        lines = _ref_lines(osm, places, element)
        controls.append(
            Control(
                number,
                kind,
                _placed(junctions, sides[0], sides[1], lines),
                _placed(junctions, sides[1], sides[0], []),
                kind == "all_way_stop" or _shows_stop_sign(osm, element),
            )
        )
    return list(_with_loose_lights(controls, osm, places, junctions, warnings))


def _with_loose_lights(
    controls: list[Control], osm: Osm, places: Places, junctions: Junctions, warnings: list[str]
) -> Iterator[Control]:
    """Attach the lights that nothing refers to. One that a crosswalk names is not for vehicles."""
    named = {
        ref
        for relation in osm.relations.values()
        for role in ("regulatory_element", "refers")
        for ref in relation.refs(role, "relation")
    }
    lights = (control for control in controls if control.kind == "traffic_light")
    signals = [(lane, line.along_m) for light in lights for lane, line in light.held.items()]
    for control in controls:
        loose = f"{control.kind} {control.id}: no lanelet refers to it"
        if control.id not in named and control.kind == "traffic_light":
            lines = _ref_lines(osm, places, osm.relations[control.id])
            try:
                lanes = lanes_at(lines, junctions, signals)
            except MapError as error:
                warnings.append(f"{loose}, and {error}; it is not obeyed")
            else:
                ids = [junctions.network.lanelets[lane].id for lane in lanes]
                warnings.append(f"{loose}; attached by its stop line to lanelets {listed(ids)}")
                held = {lane: _line(junctions, lane, [], lines) for lane in lanes}
                control = replace(control, held=held)
        elif control.id not in named and control.kind == "traffic_sign" and control.stop_sign:
            warnings.append(f"{loose}; this stop sign is not obeyed")
        yield control


def read_roundabouts(
    osm: Osm, places: Places, junctions: Junctions, warnings: list[str]
) -> list[Roundabout]:
    """Every `roundabout` element. An entry's line is where it first meets the ring."""
    lanes_of, roundabouts = _lanes_by_lanelet(junctions), []
    for _, _, element in _elements(osm, ("roundabout",), warnings):
        entries, internal, exits = (
            [lanes_of[ref] for ref in element.refs(role, "relation") if ref in lanes_of]
            for role in _ROUNDABOUT_ROLES
        )
        lines = _placed(junctions, entries, internal, _ref_lines(osm, places, element))
        roundabouts.append(Roundabout(lines, frozenset(chain(*internal)), frozenset(chain(*exits))))
    return roundabouts


def _lanes_by_lanelet(junctions: Junctions) -> dict[int, list[int]]:
    lanes_of: dict[int, list[int]] = {}
    for lane, lanelet in enumerate(junctions.network.lanelets):
        lanes_of.setdefault(lanelet.id, []).append(lane)
    return lanes_of


def _elements(
    osm: Osm, kinds: Collection[str], warnings: list[str]
) -> Iterator[tuple[int, str, Relation]]:
    for number, element in osm.relations.items():
        kind = element.tags.get("subtype", "")
        if element.tags.get("type") == "regulatory_element" and kind in kinds:
            warnings.extend(f"{kind} {number}: {fault}" for fault in _faults(osm, element, kind))
            yield number, kind, element


def _faults(osm: Osm, element: Relation, kind: str) -> list[str]:
    tables: dict[str, Mapping[int, object]] = {
        "node": osm.nodes,
        "way": osm.ways,
        "relation": osm.relations,
    }
    needed, known = _LANELET_ROLES.get(kind, (set(), _MEMBER_ROLES))
    faults = [
        f"its {role} member {ref} is not in the file"
        for role, table, ref in element.members
        if role in known and ref not in tables.get(table, ())
    ]
    if needed:
        roles = {role for role, _, _ in element.members}
        faults += [f"it has no {role} lanelet" for role in sorted(needed - roles)]
        faults += [f"the role {role!r} is not known" for role in sorted(roles - known)]
    return faults


def _shows_stop_sign(osm: Osm, element: Relation) -> bool:
    signs = [osm.ways[way] for way in element.refs("refers", "way") if way in osm.ways]
    shown = {element.tags.get("sign_type"), *(sign.tags.get("subtype") for sign in signs)}
    return not shown.isdisjoint(_STOP_SIGNS)


def _ref_lines(osm: Osm, places: Places, element: Relation) -> list[shapely.LineString]:
    ways = [osm.ways[way] for way in element.refs("ref_line", "way") if way in osm.ways]
    lines = [[places[node] for node in way.nodes if node in places] for way in ways]
    return [shapely.linestrings(line) for line in lines if len({p[:2] for p in line}) > 1]


def _placed(
    junctions: Junctions,
    lanelets: list[list[int]],
    opposite: list[list[int]],
    lines: list[shapely.LineString],
) -> dict[int, Line]:
    """The line of each lane. A two-way lanelet is named in the direction that leads to it."""
    others = [lane for lanes in opposite for lane in lanes]
    placed = {}
    for lanes in lanelets:
        if len(lanes) > 1:
            lanes = _towards_junction(junctions, lanes, others, lines)
        placed.update({lane: _line(junctions, lane, others, lines) for lane in lanes})
    return placed


def _towards_junction(
    junctions: Junctions, lanes: list[int], others: list[int], lines: list[shapely.LineString]
) -> list[int]:
    network = junctions.network
    meetings = junctions.meetings[lanes[0]]
    if not lines and any(meetings[other].overlaps for other in others if other in meetings):
        return lanes
    marks = lines or [network.lines[other] for other in others]
    if not marks or junctions.is_inside(lanes[0]):
        return lanes[:1]
    ends = [shapely.get_point(network.lines[lane], -1) for lane in lanes]
    gaps = [shapely.distance(end, marks).min() for end in ends]
    return [lanes[gaps.index(min(gaps))]]


def _line(
    junctions: Junctions, lane: int, others: list[int], lines: list[shapely.LineString]
) -> Line:
    network = junctions.network
    centre, length_m = network.lines[lane], network.length_m(lane)
    end = shapely.get_point(centre, -1)
    line = min(lines, key=lambda one: (one.distance(centre), one.distance(end)), default=None)
    if line is not None and (gap_m := line.distance(centre)) <= _LINE_REACH_M:
        along_m = centre.project(shapely.get_point(shapely.shortest_line(centre, line), 0))
        along_m += gap_m * ((along_m > length_m - 1e-6) - (along_m < 1e-6))
        return Line(along_m, (*line.coords[0][:2], *line.coords[-1][:2]))
    if junctions.is_inside(lane):
        return Line(0.0, None)
    meetings = junctions.meetings[lane]
    crossings = [meetings[o].start_m for o in others if o in meetings and meetings[o].overlaps]
    return Line(min(crossings, default=length_m), None)
