"""A Lanelet2 map, indexed once into arrays. Lanes are the lanelets that vehicles drive on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from carve_ros.model.arrays import Floats, Ints

Turn = Literal["left", "straight", "right"]
RED_ARROWS = ("red_left", "red_straight", "red_right")
ROUND_STOPS = ("red", "amber", "flashing_red")
FLASHING_RED = frozenset({"flashing_red"})
"""A signal that shows this is a stop sign."""
_ROUND_GO = ("green", "flashing_amber")


class Lanes(NamedTuple):
    """The arrays that the per-cycle kernels read. A two-way lanelet is two lanes."""

    points: Floats
    """Centre lines, one after the other, as rows of x, y, distance along the lane, half width.

    A lane has at least two points and no two neighbours coincide. Straight stretches have no inner
    points, and a lane's last point is the first of each successor.
    """
    point_start: Ints
    """(lanes + 1,): lane i has the points `point_start[i]:point_start[i + 1]`."""
    successors: Ints
    successor_start: Ints
    """(lanes + 1,)"""
    speed_limit: Floats
    """(lanes,), in m/s; infinite where the map gives none"""
    grid: Floats
    """x and y of the grid's lower corner, and the side of a cell"""
    cell_keys: Ints
    """Sorted keys, `column * 2**32 + row`, of the cells that hold any segment"""
    cell_start: Ints
    """(cells + 1,)"""
    cell_segments: Ints
    """For each cell, ascending, the first point of each segment within `GRID_REACH_M` of it"""
    point_lane: Ints
    """(points,): the lane of each point"""
    heights: Floats
    """A row for each lane: its elevation at even steps from its start to its end"""


GRID_REACH_M = 6.0
LEVEL_M = 2.5
"""Things whose elevations differ by more lie one above the other."""
STEEPEST = 0.25
"""No mapped road is taken to have a higher grade."""


class Precedence(NamedTuple):
    """What the map says about an agent on one lane towards an ego on a lane that meets it."""

    source: Literal["signal", "regulatory", "partial_regulatory", "all_way_stop", "roundabout"]
    agent_yields: bool = False
    """By `right_of_way` alone. False for a mutual pair. With `signal`, if both have green."""
    ego_line_m: float = 0.0
    """For `all_way_stop`: how far the ego's stop line lies before the start of its lane."""
    agent_line_m: float = 0.0


class SignalControl(NamedTuple):
    """The traffic light that lets a vehicle onto a lane."""

    group: int
    turn: Turn | None


def permits(lamps: frozenset[str], turn: Turn | None) -> bool:
    """Whether the lamps let a vehicle go that way. Unknown or contradictory lamps do not."""
    barred = (f"red_{turn}",) if turn else RED_ARROWS
    if not lamps.isdisjoint(barred):
        return False
    return turn in lamps or (not lamps.isdisjoint(_ROUND_GO) and lamps.isdisjoint(ROUND_STOPS))


class StopLine(NamedTuple):
    """A line at which the map can make a vehicle stop."""

    kind: Literal["signal", "stop_sign", "crosswalk"]
    ends: tuple[float, float, float, float]
    """x, y of one end and x, y of the other"""
    heading: float
    """Of the traffic that it stops"""
    group: int = 0
    """For `signal`: the id of the traffic-light element"""
    lanes: tuple[int, ...] = ()
    """Those whose traffic it stops"""
    z: float = 0.0
    """The elevation of those lanes at the line"""


class Halt(NamedTuple):
    """Where the traffic of a lane waits, if it has to."""

    lane: int
    along_m: float
    """May lie before the lane's start or beyond its end"""
    kind: Literal["signal", "stop_sign", "give_way"]
    group: int = 0


class Area(NamedTuple):
    """From where to where along a lane other ground lies across it."""

    from_m: float
    to_m: float
    kind: str
    """`crosswalk`, `bicycle_lane`, `rail`, `no_stopping_area` or `fork`"""


@dataclass(frozen=True, slots=True, eq=False)
class LaneMap:
    """Lanes, who gives way to whom, and where to stop."""

    lanes: Lanes
    lanelet_ids: Ints
    """(lanes,)"""
    precedence: Mapping[tuple[int, int], Precedence]
    """By (ego's lane, agent's lane), for lanes that cross or merge and that the map regulates"""
    signal_controls: Mapping[int, SignalControl]
    """By lane, for every lane from a signal's stop line to the end of its junction"""
    stop_lines: Sequence[StopLine]
    outlines: Sequence[Floats]
    """For drawing: the outline of every lanelet, crosswalks included, as rows of x, y"""
    digest: str
    """Sixteen hex digits over the file's content and the projection"""
    path: str
    """Of the .osm file, or of a divided map's folder"""
    projector: str
    warnings: Sequence[str]
    shared_m: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    """By lane, from where to where along it other lanes cross it or merge with it"""
    halts: Sequence[Halt] = ()
    barriers: Floats = field(default_factory=lambda: np.empty((0, 6)))
    """Fences, walls and guard rails, as rows of x, y, z and x, y, z"""
    crosswalks: Floats = field(default_factory=lambda: np.empty((0, 5)))
    """Rows of x, y of the middle of one end, x, y of the other, and half the width"""
    crosswalk_signals: Mapping[int, Sequence[tuple[int, int]]] = field(default_factory=dict)
    """By lane, the row of each crosswalk on it that is under a signal, and that signal"""
    cycle_tracks: Lanes | None = None
    """Each in both directions"""
    neighbours: Mapping[int, Sequence[int]] = field(default_factory=dict)
    """By lane, the lanes of other traffic on its level that cross it, join it or run beside it"""
    areas: Mapping[int, Sequence[Area]] = field(default_factory=dict)
    """By lane"""
