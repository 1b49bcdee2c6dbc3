"""The four junctions. Each description gives both the SUMO network and the Lanelet2 map."""

import cmath
import math
from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple

Route = tuple[str, ...]
"""The names of roads, in order"""

LANE_M = 3.5
_ARMS = {"w": -1 + 0j, "s": -1j, "e": 1 + 0j, "n": 1j}
_ARM_M = 150.0
_TOWN_MPS = 13.9
_RING_M = 20.0


class Road(NamedTuple):
    """One direction of a road. Where roads meet, the higher rank has the right of way."""

    start: str
    end: str
    speed_mps: float
    rank: int
    lanes: int = 1
    shape: tuple[complex, ...] = ()


@dataclass(frozen=True, slots=True)
class Junction:
    """Places are x + iy. Traffic keeps to the right."""

    nodes: dict[str, complex]
    roads: dict[str, Road]
    traffic: dict[Route, float]
    """Vehicles an hour at heavy flow"""
    approaches: dict[str, list[Route]]
    """The ego's routes, by its standing where it enters"""
    all_way_stop: bool = False
    run_up_m: float = 60.0
    """The ego starts this far before the end of its first road."""
    run_out_m: float = 20.0
    """It has arrived this far along its last road."""


def _four_arms(major: str, per_hour: tuple[float, float]) -> Junction:
    nodes = {"c": 0j} | {arm: way * _ARM_M for arm, way in _ARMS.items()}
    roads: dict[str, Road] = {}
    traffic: dict[Route, float] = {}
    approaches: dict[str, list[Route]] = {}
    for arm in _ARMS:
        roads[f"{arm}_in"] = Road(arm, "c", _TOWN_MPS, 1 + (arm in major))
        roads[f"{arm}_out"] = Road("c", arm, _TOWN_MPS, 1 + (arm in major))
    for start, end in permutations(_ARMS, 2):
        route, straight = (f"{start}_in", f"{end}_out"), _ARMS[start] == -_ARMS[end]
        traffic[route] = per_hour[start not in major] * (0.6 if straight else 0.2)
        if start in "ws":
            standing = "priority" if start in major else "give_way" if major else "equal"
            approaches.setdefault(standing, []).extend([route] * (1 + straight))
    return Junction(nodes, roads, traffic, approaches, all_way_stop=not major)


def _roundabout() -> Junction:
    arms, roads = list(_ARMS), {}
    nodes: dict[str, complex] = {}
    for index, (arm, way) in enumerate(_ARMS.items()):
        nodes |= {arm: way * _ARM_M, f"{arm}_ring": way * _RING_M}
        arc = tuple(way * cmath.rect(_RING_M, math.pi / 2 * step / 12) for step in range(13))
        roads[f"{arm}_in"] = Road(arm, f"{arm}_ring", _TOWN_MPS, 1)
        roads[f"{arm}_out"] = Road(f"{arm}_ring", arm, _TOWN_MPS, 1)
        roads[f"{arm}_arc"] = Road(f"{arm}_ring", f"{arms[index - 3]}_ring", 7.0, 2, shape=arc)
    traffic: dict[Route, float] = {}
    for index, arm in enumerate(arms):
        for arcs, share in ((1, 0.3), (2, 0.5), (3, 0.2)):
            ring = (f"{arms[(index + step) % 4]}_arc" for step in range(arcs))
            traffic[(f"{arm}_in", *ring, f"{arms[(index + arcs) % 4]}_out")] = 300 * share
    return Junction(nodes, roads, traffic, {"give_way": [r for r in traffic if r[0] == "w_in"]})


def _merge() -> Junction:
    nodes = {"w": -320 + 0j, "ramp": -240 - 60j, "c": 0j, "e": 220 + 0j}
    roads = {
        "main": Road("w", "c", 19.4, 2, lanes=2),
        "ramp": Road("ramp", "c", 16.7, 1, shape=(-240 - 60j, -5j)),
        "onward": Road("c", "e", 19.4, 2, lanes=2),
    }
    main, ramp = ("main", "onward"), ("ramp", "onward")
    approaches: dict[str, list[Route]] = {"priority": [main], "give_way": [ramp]}
    return Junction(nodes, roads, {main: 900, ramp: 250}, approaches, False, 90.0, 60.0)


JUNCTIONS = {
    "crossing": _four_arms("we", (400, 200)),
    "all_way_stop": _four_arms("", (0, 200)),
    "roundabout": _roundabout(),
    "merge": _merge(),
}
