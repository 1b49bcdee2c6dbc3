"""What the simulated world knows of a Lanelet2 map: lanes, routes and lines.

It reads the map's elements for itself, so a fault in the product's index does not reach the judge.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from random import Random
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from carve_ros.model.lane_map import LaneMap
from search.geometry import LEVEL_M, Frame, Way, braked_for, distances_along, rows_of
from support.maps import OsmFile

_KINDS = {"": "road", "highway": "road", "bicycle_lane": "cycle track", "rail": "rails"}
_STOP_SIGNS = {"stop_sign", "stop", "usr1-1", "de206"}
_JOINED_M, _ROUTE_TRIES = 0.3, 50


class Line(NamedTuple):
    """Where a route's traffic may have to halt."""

    kind: str
    """`signal`, `stop_sign`, `all_way_stop` or `give_way`"""
    at_m: float
    group: int
    turn: str = ""


@dataclass(eq=False)
class Lane:
    """A lanelet, in the direction in which it is drawn."""

    id: int
    kind: str
    way: Way
    outline: shapely.Polygon
    turn: str
    limit_mps: float
    following: list["Lane"] = field(default_factory=list)
    preceding: list["Lane"] = field(default_factory=list)
    lines: list[tuple[str, complex, int]] = field(default_factory=list)
    """The kind, place and regulatory element of each line that holds its traffic"""

    def __repr__(self) -> str:
        return f"Lane({self.id})"


class Route:
    """Lanes that follow each other, as one way."""

    def __init__(self, lanes: Sequence[Lane]) -> None:
        self.lanes = tuple(lanes)
        places, z = (np.hstack([getattr(lane.way, a) for lane in lanes]) for a in ("places", "z"))
        self.way = Way(places, z).smoothed()
        starts_m = np.cumsum([0, *(lane.way.length_m for lane in lanes)]).tolist()
        self.start_m = dict(zip(lanes, starts_m, strict=False))

    def lines_on(self, way: Way) -> list[Line]:
        """The route's lines in order, measured along a way that keeps close to it."""
        found = {}
        for index, lane in enumerate(self.lanes):
            from_m, to_m = self.start_m[lane] - 30, self.start_m[lane] + lane.way.length_m + 30
            turn = next((one.turn for one in self.lanes[index : index + 2] if one.turn), "")
            for kind, place, group in lane.lines:
                found[group] = Line(kind, float(way.locate(place, from_m, to_m)[0]), group, turn)
        return sorted(found.values(), key=lambda line: line.at_m)

    @cached_property
    def lines(self) -> list[Line]:
        return self.lines_on(self.way)

    @cached_property
    def speeds(self) -> NDArray:
        """The most that a brisk driver takes its bends at, along the way."""
        return braked_for(self.way.speeds_in_bends(3.0), self.way.s, 2.5)


class Road:
    def __init__(self, osm: OsmFile) -> None:
        self.osm, self._indexes, self._routes = osm, {}, {}
        nodes = {number: place for place, number in osm.nodes.items()}
        self._ways = {n: np.array([nodes[ref] for ref in way[0]]) for n, way in osm.ways.items()}
        made = (self._lane(n, *rel) for n, rel in osm.relations.items() if _is(rel, "lanelet"))
        self.lanes = {lane.id: lane for lane in made if lane}
        self._link()
        for number, relation in osm.relations.items():
            if _is(relation, "regulatory_element"):
                self._add_lines(number, *relation)

    def indexed(self, frame: Frame) -> LaneMap:
        """The same map as the product reads it."""
        if frame not in self._indexes:
            self._indexes[frame] = _in_frame(self.osm, frame).index()
        return self._indexes[frame]

    def of_kind(self, *kinds: str) -> list[Lane]:
        return [lane for lane in self.lanes.values() if lane.kind in kinds]

    def lanes_at(
        self, place: complex, yaw: float, z: float, within_m: float = 1.5
    ) -> list[tuple[Lane, float]]:
        """The lanes that pass a place in about this direction, each with the distance along it."""
        places, headings, heights, along_m, lanes = self._samples
        away_m = np.abs(places - place)
        near = np.flatnonzero(away_m < within_m)
        near = near[(np.cos(headings[near] - yaw) > 0.8) & (np.abs(heights[near] - z) < LEVEL_M)]
        found = {}
        for index in near[np.argsort(away_m[near], kind="stable")].tolist():
            found.setdefault(lanes[index], along_m[index])
        return list(found.items())

    def route_through(self, lane: Lane, rng: Random, before_m: float, after_m: float) -> Route:
        """A random route that is this long before and after the lane, if the map allows it."""
        for _ in range(_ROUTE_TRIES):
            lanes, cut_short = [lane], False
            for link, end, left_m in (("preceding", 0, before_m), ("following", -1, after_m)):
                while left_m > 0 and (onward := getattr(lanes[end], link)):
                    if not (new := [one for one in onward if one not in lanes]):
                        cut_short = True  # On a ring. Its driver would go on across the verge.
                        break
                    lanes.insert(len(lanes) * -end, rng.choice(new))
                    left_m -= lanes[end].way.length_m
            if not cut_short:
                break
        return Route(lanes)

    def routes_from(self, lane: Lane) -> list[Route]:
        """Every route that begins with the lane, and goes 60 m further if it can."""
        if lane not in self._routes:
            self._routes[lane] = [Route(lanes) for lanes in _branches([lane], 60.0)]
        return self._routes[lane]

    @cached_property
    def _samples(self) -> tuple[NDArray, NDArray, NDArray, NDArray, list[Lane]]:
        lanes = self.of_kind("road", "cycle track")
        columns = (
            np.hstack([getattr(lane.way, name)[::2] for lane in lanes])
            for name in ("places", "yaw", "z", "s")
        )
        return *columns, [lane for lane in lanes for _ in lane.way.s[::2]]

    def _lane(self, number: int, members: list, tags: dict) -> Lane | None:
        left, right = (self._border(members, side) for side in ("left", "right"))
        if left is None or right is None:
            return None
        if _gaps(left, right[::-1]) < _gaps(left, right):
            right = right[::-1]
        outline = shapely.Polygon(np.vstack((left, right[::-1]))[:, :2])
        left, right = (
            _resampled(border, max(len(left), len(right), 20)) for border in (left, right)
        )
        middle = ((left + right) / 2)[:: -1 if outline.exterior.is_ccw else 1]
        if np.ptp(middle[:, :2], axis=0).max() < 0.01:
            return None
        subtype, limit = tags.get("subtype", ""), str(tags.get("speed_limit", ""))
        return Lane(
            number,
            _KINDS.get(subtype, subtype),
            Way(middle[:, 0] + 1j * middle[:, 1], middle[:, 2]),
            outline.buffer(0),
            tags.get("turn_direction", ""),
            float(limit) / 3.6 if limit.replace(".", "", 1).isdigit() else 50 / 3.6,
        )

    def _border(self, members: list, side: str) -> NDArray | None:
        parts = [shapely.LineString(way) for way in self._members(members, side)]
        whole = parts[0] if len(parts) == 1 else shapely.line_merge(shapely.MultiLineString(parts))
        return np.array(whole.coords) if isinstance(whole, shapely.LineString) else None

    def _members(self, members: list, role: str) -> list[NDArray]:
        ways = (self._ways.get(ref, ()) for r, kind, ref in members if (r, kind) == (role, "way"))
        return [way for way in ways if len(way) > 1]

    def _link(self) -> None:
        lanes = list(self.lanes.values())
        starts = np.array([lane.way.places[0] for lane in lanes])
        for lane in lanes:
            for index in np.flatnonzero(np.abs(starts - lane.way.places[-1]) < _JOINED_M):
                after = lanes[index]
                level = abs(after.way.z[0] - lane.way.z[-1]) < LEVEL_M
                onward = math.cos(after.way.yaw[0] - lane.way.yaw[-1]) > 0.5
                if level and onward and after.kind == lane.kind and after is not lane:
                    lane.following.append(after)
                    after.preceding.append(lane)

    def _add_lines(self, number: int, members: list, tags: dict) -> None:
        named = defaultdict(list)
        for role, kind, ref in members:
            named[role, kind].append(ref)
        signs = {
            self.osm.ways.get(ref, ((), {}))[1].get("subtype") for ref in named["refers", "way"]
        }
        users = [
            n
            for n in self.lanes
            if ("regulatory_element", "relation", number) in self.osm.relations[n][0]
        ]
        stops = bool(signs & _STOP_SIGNS)
        kind, held = {
            "traffic_light": ("signal", users),
            "traffic_sign": ("stop_sign", users * stops),
            "all_way_stop": ("all_way_stop", named["yield", "relation"]),
            "right_of_way": ("stop_sign" if stops else "give_way", named["yield", "relation"]),
            "roundabout": ("give_way", named["entry", "relation"]),
        }.get(tags.get("subtype"), ("", []))
        drawn = [shapely.LineString(way[:, :2]) for way in self._members(members, "ref_line")]
        for lane in filter(None, map(self.lanes.get, held)):
            if kind == "give_way" and lane.turn:
                continue  # In Autoware's maps this says only who need not be watched.
            place = lane.way.places[0 if lane.turn else -1]
            if drawn:
                centre = shapely.LineString(rows_of(lane.way.places))
                nearest = min(drawn, key=centre.distance)
                place = complex(*shapely.shortest_line(nearest, centre).coords[0])
            lane.lines.append((kind, place, number))


def _is(relation: tuple[list, dict], kind: str) -> bool:
    return relation[1].get("type") == kind


def _gaps(left: NDArray, right: NDArray) -> float:
    return np.linalg.norm(left[[0, -1]] - right[[0, -1]], axis=1).sum()


def _resampled(border: NDArray, count: int) -> NDArray:
    along = distances_along(border[:, 0] + 1j * border[:, 1])
    at_m = np.linspace(0, along[-1], count)
    return np.column_stack([np.interp(at_m, along, column) for column in border.T])


def _branches(lanes: list[Lane], left_m: float) -> Iterator[list[Lane]]:
    onward = [lane for lane in lanes[-1].following if lane not in lanes] * (left_m > 0)
    if not onward:
        yield lanes
    for lane in onward:
        yield from _branches([*lanes, lane], left_m - lane.way.length_m)


def _in_frame(osm: OsmFile, frame: Frame) -> OsmFile:
    moved = OsmFile()
    moved.ways = osm.ways
    for (x, y, z), number in osm.nodes.items():
        place = frame.place(complex(x, y))
        moved.nodes[place.real, place.imag, z] = number
    for number, (members, tags) in osm.relations.items():
        moved.relations[number] = (
            [(frame.side(role), kind, ref) for role, kind, ref in members],
            {key: frame.side(value) for key, value in tags.items()},
        )
    return moved
