"""Generated roads, and maps from files. Traffic keeps right, and the ego comes from the west."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import count, pairwise, product
from random import Random

import numpy as np
from numpy.typing import ArrayLike, NDArray

from carve_ros.io.maps.load import read_map_source
from carve_ros.io.maps.osm import parse_osm
from carve_ros.io.maps.projection import project
from carve_ros.io.text.decode import decode
from search.geometry import Way, eased, rows_of
from search.road import Road
from support.maps import OsmFile

CONTROLS = ("no_signs", "priority_road", "give_way", "stop_sign", "all_way_stop", "lights")
OTHER_LEVELS = ("overpass", "viaduct", "street_below")
FAR_LIGHT = "far_light"
FAR_LIGHT_GROUP = 990
"""The id of the first of up to three such lights"""
_BRIDGE_M = 7.0
_ARM_M, _FAR_M = 260.0, 70.0
"""The length of a road into a junction, and from a junction or crosswalk to the far light"""


@dataclass(frozen=True)
class Layout:
    """The recipe of a road."""

    shape: str
    """One of `SHAPES`, or the path of a map"""
    lanes: int = 1
    """In each direction"""
    width_m: float = 3.5
    limit_kmh: int = 50
    control: str = ""
    radius_m: float = math.inf
    """Of a street's or motorway's bend, negative to the right; or of a roundabout"""
    features: frozenset[str] = frozenset()

    def off_the_road(self) -> frozenset[str]:
        """The features that should make no difference to the ego."""
        return self.features & {FAR_LIGHT, *OTHER_LEVELS}

    def __str__(self) -> str:
        words = [self.shape, self.control, f"{self.lanes}_lanes" * (self.lanes > 1)]
        words.append("bend" * (self.shape != "roundabout" and math.isfinite(self.radius_m)))
        return " ".join(filter(None, [*words, *sorted(self.features)]))


def random_layout(rng: Random) -> Layout:
    shape = rng.choices(list(SHAPES), weights=(5, 3, 1, 1, 9, 2))[0]
    if shape in ("motorway", "ramp"):
        radius_m = rng.choice([math.inf, math.inf, 900, -900]) if shape == "motorway" else math.inf
        features = _some(rng, {"overpass": 0.15})
        return Layout(shape, rng.choice([2, 3]), 3.6, 130, "", radius_m, features)
    chances = {"crosswalk": 0.4, "cycle_track": 0.2, "rails": 0.15, FAR_LIGHT: 0.25}
    features = _some(rng, chances | {"overpass": 0.08, "viaduct": 0.1})
    lanes, width_m, limit = rng.choice([1, 1, 2]), rng.choice([3.2, 3.5]), rng.choice([50, 50, 70])
    if shape == "street":
        radius_m = rng.choice([math.inf, math.inf, math.inf, 60, -60])
        return Layout(shape, lanes, width_m, limit, "", radius_m, features)
    if shape == "crossing":
        control = rng.choice([*CONTROLS, "priority_road", "give_way", "lights"])
        return Layout(shape, lanes, width_m, limit, control, features=features)
    if shape == "roundabout":
        control, radius_m = rng.choice(["give_way", "ring_element"]), rng.choice([12, 18])
        return Layout(shape, 1, width_m, 50, control, radius_m, features & {"crosswalk", FAR_LIGHT})
    return Layout(shape, 1, width_m, limit)


def _some(rng: Random, chances: dict[str, float]) -> frozenset[str]:
    return frozenset(name for name, chance in chances.items() if rng.random() < chance)


@lru_cache(maxsize=16)
def build(layout: Layout) -> tuple[Road, list[int]]:
    """The road, and the lanelets that a drive on it may be centred on."""
    if layout.shape not in SHAPES:
        road = Road(_read(layout.shape))
        return road, [lane.id for lane in road.of_kind("road")]
    site = _Site(layout)
    SHAPES[layout.shape](site)
    for name in sorted(layout.features):
        _FEATURES[name](site)
    return Road(site.osm), site.centres


def _read(path: str) -> OsmFile:
    """The file's elements, in local coordinates."""
    source, osm = parse_osm(decode(read_map_source(path).content), []), OsmFile()
    places = project(source.nodes, None, [])[1]
    for number, (nodes, tags) in source.ways.items():
        known = (tuple(map(float, places[node])) for node in nodes if node in places)
        osm.ways[number] = [osm.nodes.setdefault(p, 1 + len(osm.nodes)) for p in known], tags
    osm.relations = {number: tuple(relation) for number, relation in source.relations.items()}
    return osm


class _Site:
    """A map that is being drawn. Features are placed by distances along its `axis`."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.osm, self._numbers = layout, OsmFile(), count(1)
        self.half_m = layout.lanes * layout.width_m
        self.axis, self.origin_m = Way([-_ARM_M, _ARM_M]), _ARM_M
        self.mouth_m = 0.0
        """From the origin to where a junction's arms begin"""
        self.centres: list[int] = []
        self.to_far_light: list[int] = []
        self.ends: dict[int, tuple[complex, float]] = {}

    def lane(self, places: ArrayLike, headings: Sequence[float] = (), **tags: object) -> int:
        """`headings` squares the lanelet's two ends to the lanelets that it joins."""
        number, places = next(self._numbers), np.asarray(places, complex)
        headings = headings or np.angle(np.diff(places)[[0, -1]]).tolist()
        tags = {"width_m": self.layout.width_m, "speed_limit": self.layout.limit_kmh} | tags
        self.osm.lanelet(number, rows_of(places), np.degrees(headings).tolist(), **tags)
        self.ends[number] = places[-1], headings[1]
        return number

    def along(self, from_m: float, to_m: float, left_m: float, **tags: object) -> int:
        """A lanelet beside the axis."""
        pieces = 1 if np.ptp(self.axis.yaw) == 0 else math.ceil(abs(to_m - from_m) / 5)
        places, yaw = self.axis.poses(self.origin_m + np.linspace(from_m, to_m, pieces + 1))
        headings = (yaw[[0, -1]] + math.pi * (to_m < from_m)).tolist()
        return self.lane(places + 1j * left_m * np.exp(1j * yaw), headings, **tags)

    def at(self, along_m: float, left_m: float) -> complex:
        return self.axis.pose(self.origin_m + along_m, left_m)[0]

    def end_line(self, lanes: Sequence[int], z: float = 0.0) -> list[tuple[float, float, float]]:
        """Across the ends of neighbouring lanelets, which are given from left to right."""
        (first, yaw), (last, _) = self.ends[lanes[0]], self.ends[lanes[-1]]
        side = cmath.rect(self.layout.width_m / 2, yaw + math.pi / 2)
        return [(place.real, place.imag, z) for place in (first + side, last - side)]

    def offsets_m(self) -> list[float]:
        """Of the eastbound lanes, from left to right."""
        return [-(lane + 0.5) * self.layout.width_m for lane in range(self.layout.lanes)]

    def arms(self) -> tuple[list[list[int]], list[list[int]]]:
        """For each of four arms, the lanelets that lead in, and those that lead out."""
        ways_in, ways_out, far_m = [], [], self.mouth_m + _FAR_M
        for arm in range(4):
            turned = [
                [1j**arm * complex(x, side * y) for x in (-_ARM_M, -far_m, -self.mouth_m)]
                for side, y in product((1, -1), self.offsets_m())
            ]
            inward, outward = turned[: self.layout.lanes], turned[self.layout.lanes :]
            ways_in.append([self.lane(places[::2]) for places in inward])
            ways_out.append([self.lane(places[:0:-1]) for places in outward])
            for places in outward:
                self.lane(places[1::-1])
        self.to_far_light = ways_out[1:]
        return ways_in, ways_out


def _curve(start: complex, from_yaw: float, end: complex, to_yaw: float) -> NDArray:
    """A cubic Bézier curve, which is close to a circular arc where one fits."""
    share, reach_m = np.linspace(0, 1, 13), 0.39 * abs(end - start)
    points = start, start + cmath.rect(reach_m, from_yaw), end - cmath.rect(reach_m, to_yaw), end
    return sum(
        math.comb(3, k) * share**k * (1 - share) ** (3 - k) * point
        for k, point in enumerate(points)
    )


def _bend(site: _Site, before_m: float, after_m: float, bend_m: float) -> None:
    along_m = np.arange(-before_m, after_m + 1)
    yaw = np.clip(along_m + bend_m / 2, 0, bend_m) / site.layout.radius_m
    places = np.exp(1j * yaw).cumsum()
    site.axis, site.origin_m = Way(places - places[round(before_m)]), before_m


def _street(site: _Site) -> None:
    _bend(site, _ARM_M, 2 * _ARM_M, 60.0)
    stations_m = (-_ARM_M, 0, _FAR_M, 2 * _ARM_M)
    eastbound = [[site.along(*ends, y) for y in site.offsets_m()] for ends in pairwise(stations_m)]
    for y in site.offsets_m():
        site.along(stations_m[-1], stations_m[0], -y)
    site.centres, site.to_far_light = eastbound[1], eastbound[1:2]


def _motorway(site: _Site) -> None:
    _bend(site, 500.0, 1200.0, 400.0)
    for y in site.offsets_m():
        site.along(-500, 0, y, subtype="highway")
        site.centres.append(site.along(0, 1200, y, subtype="highway"))


def _merge(site: _Site) -> None:
    """A lane joins the outer one from the right. On a ramp it gives way, in a zip nobody does."""
    ramp = site.layout.shape == "ramp"
    taper_m, before_m, after_m = (100.0, 500.0, 1200.0) if ramp else (40.0, _ARM_M, 2 * _ARM_M)
    for y in site.offsets_m():
        main, beside, _ = (
            site.along(*ends, y) for ends in pairwise((-before_m, 0, taper_m, after_m))
        )
    x = np.linspace(0, taper_m, 21)
    joining = site.along(-before_m, 0, y - site.layout.width_m)
    taper = site.lane(x + 1j * (y - site.layout.width_m * (1 - eased(x, 0, taper_m))), (0.0, 0.0))
    if ramp:
        site.osm.element(900, "right_of_way", over=[main], under=[joining])
    site.centres = [beside, taper]


def _crossing(site: _Site) -> None:
    """Left turns start from the inner lane, and right turns from the outer one."""
    layout, osm, straight_m = site.layout, site.osm, 4.0
    mouth_m = site.mouth_m = site.half_m + 9.0
    ways_in, _ = site.arms()
    for arm, (lane, y) in product(range(4), enumerate(site.offsets_m())):
        turns = [("straight", 0), *[("left", 1)] * (lane == 0)]
        for name, quarter in turns + [("right", -1)] * (lane == layout.lanes - 1):
            start, end = complex(-mouth_m, y), 1j**quarter * complex(mouth_m, y)
            to_yaw = quarter * math.pi / 2
            bend = _curve(start + straight_m, 0, end - cmath.rect(straight_m, to_yaw), to_yaw)
            places = 1j**arm * np.array([start, *bend, end] if quarter else [start, end])
            headings = (arm * math.pi / 2, arm * math.pi / 2 + to_yaw)
            number = site.lane(places, headings, turn_direction=name)
            site.centres += [number] * (arm == 0) * (2 if name == "left" else 1)
    main, side = (ways_in[first] + ways_in[first + 2] for first in (0, 1))
    if layout.control == "lights":
        for number, lane in enumerate(main + side, 900):
            arm = next(arm for arm in ways_in if lane in arm)
            osm.element(number, "traffic_light", on=[lane], line=site.end_line(arm))
    elif layout.control == "all_way_stop":
        osm.element(900, "all_way_stop", under=main + side)
    elif layout.control == "priority_road":
        osm.element(900, "right_of_way", over=main, under=side)
    elif layout.control != "no_signs":
        osm.element(900, "right_of_way", over=side, under=main)
    if layout.control == "stop_sign":
        for number, arm in ((901, ways_in[0]), (902, ways_in[2])):
            osm.element(number, "traffic_sign", on=arm, line=site.end_line(arm), sign="stop_sign")


def _roundabout(site: _Site) -> None:
    radius_m, y, fork_rad = site.layout.radius_m, site.offsets_m()[0], 0.6
    site.mouth_m = radius_m + 7.0
    ways_in, _ = site.arms()
    entries, ring, exits = [], [], []
    for arm in range(4):
        yaw = arm * math.pi / 2
        leaves, joins = yaw + math.pi - fork_rad, yaw + math.pi + fork_rad
        for first, last in ((leaves, joins), (joins, leaves + math.pi / 2)):
            places = radius_m * np.exp(1j * np.linspace(first, last, 9))
            ring.append(site.lane(places, (first + math.pi / 2, last + math.pi / 2)))
        way_in, way_out = (1j**arm * complex(-site.mouth_m, side * y) for side in (1, -1))
        ends = (way_in, yaw, cmath.rect(radius_m, joins), joins + math.pi / 2)
        entries.append(site.lane(_curve(*ends), ends[1::2]))
        ends = (cmath.rect(radius_m, leaves), leaves + math.pi / 2, way_out, yaw + math.pi)
        exits.append(site.lane(_curve(*ends), ends[1::2]))
        if site.layout.control == "give_way":
            site.osm.element(900 + arm, "right_of_way", over=[ring[-2]], under=ways_in[arm])
    if site.layout.control == "ring_element":
        roles = {"entry": entries, "internal": ring, "exit": exits}
        members = [(role, "relation", lane) for role, lanes in roles.items() for lane in lanes]
        members += [("ref_line", "way", site.osm.way(site.end_line(arm))) for arm in ways_in]
        site.osm.relations[900] = members, {"type": "regulatory_element", "subtype": "roundabout"}
    site.centres = entries[:1]


SHAPES = {
    "street": _street,
    "motorway": _motorway,
    "ramp": _merge,
    "zip": _merge,
    "crossing": _crossing,
    "roundabout": _roundabout,
}


def _crosswalks(site: _Site) -> None:
    """One on a street, and one on each arm of a junction."""
    along_m = {"street": 0, "crossing": 2 - site.mouth_m}.get(site.layout.shape, -7 - site.mouth_m)
    ends = np.array([site.at(along_m, side * (site.half_m + 0.3)) for side in (-1, 1)])
    for arm in range(4 if site.mouth_m else 1):
        site.lane(1j**arm * ends, width_m=3.0, subtype="crosswalk", one_way="no")


def _cycle_track(site: _Site) -> None:
    """Beside the road. It crosses a junction's side road, or swings across a street."""
    y, tags = -site.half_m - 2.5, {"width_m": 2.0, "subtype": "bicycle_lane"}
    if site.mouth_m:
        for ends in pairwise((-_ARM_M, -site.mouth_m, site.mouth_m, _ARM_M)):
            site.along(*ends, y, **tags)
        return
    start, yaw = site.ends[site.along(-_ARM_M, 35, y, **tags)]
    bend = _curve(start, yaw, start + cmath.rect(1, yaw) * (4 + 4j), yaw + math.pi / 2)
    site.lane(
        [*bend, bend[-1] + cmath.rect(40, yaw + math.pi / 2)], (yaw, yaw + math.pi / 2), **tags
    )


def _rails(site: _Site) -> None:
    """A level crossing shortly before the junction or the crosswalk."""
    along_m, right_m = -site.mouth_m - (5 if site.mouth_m else 9), -site.half_m
    site.lane([site.at(along_m, -50), site.at(along_m, 50)], width_m=3.0, subtype="rail")
    corners = [(-2, right_m), (2, right_m), (2, 0), (-2, 0), (-2, right_m)]
    outline = rows_of([site.at(along_m + x, y) for x, y in corners])
    area = site.osm.way(outline, type="no_stopping_area", area="yes")
    lanes = Road(site.osm).lanes_at(site.at(along_m, right_m / 2), 0.0, 0.0, site.half_m / 2)
    site.osm.element(950, "no_stopping_area", on=[lane.id for lane, _ in lanes])
    site.osm.relations[950][0].append(("refers", "way", area))


def _far_light(site: _Site) -> None:
    for number, lanes in enumerate(site.to_far_light, FAR_LIGHT_GROUP):
        site.osm.element(number, "traffic_light", on=lanes, line=site.end_line(lanes))


def _overpass(site: _Site) -> None:
    along_m = -site.mouth_m - 15
    site.lane([site.at(along_m, -200), site.at(along_m, 200)], ele=_BRIDGE_M)


def _viaduct(site: _Site) -> None:
    """Beside the road. Seen from above, its guard rail runs along the kerb."""
    site.along(-150, 150, -site.half_m - 2.0, ele=_BRIDGE_M)
    rail = [site.at(along_m, -site.half_m - 0.15) for along_m in range(-150, 151, 5)]
    site.osm.way([(place.real, place.imag, _BRIDGE_M) for place in rail], type="guard_rail")


def _street_below(site: _Site) -> None:
    """Right under the ego's lanes, with a light of its own that nobody reports."""
    before, _ = (
        [site.along(*ends, y, ele=-_BRIDGE_M) for y in site.offsets_m()]
        for ends in pairwise((-150, -site.mouth_m - 20, 150))
    )
    line = site.end_line(before, -_BRIDGE_M)
    site.osm.element(960, "traffic_light", on=before, line=line)


_FEATURES = {
    "crosswalk": _crosswalks,
    "cycle_track": _cycle_track,
    "rails": _rails,
    FAR_LIGHT: _far_light,
    "overpass": _overpass,
    "viaduct": _viaduct,
    "street_below": _street_below,
}
