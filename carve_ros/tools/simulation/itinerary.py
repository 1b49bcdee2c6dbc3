"""The ego's route, by the distance that the centre of its footprint has gone from the start."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from carve_ros.model.arrays import Floats
from carve_ros.tools.simulation.junctions import Junction

LENGTH_M, WIDTH_M = 4.6, 1.8
"""Of every vehicle"""
COMFORT_MPS2 = 2.0
"""The planner's braking, and its lateral acceleration"""
SPACING_M = 0.5
_BEYOND_GOAL = 2.0
"""The itinerary goes on past the goal for this many times the run-out."""
_CELL_M = 0.25


class Stretch(NamedTuple):
    """A SUMO lane."""

    centre: Floats
    length_m: float
    speed_mps: float


@dataclass(frozen=True, slots=True, eq=False)
class Itinerary:
    """Columns with a row every `SPACING_M`."""

    along_m: Floats
    x: Floats
    y: Floats
    yaw: Floats
    front_m: Floats
    """SUMO's measure: of the front bumper, from the start of the first lane"""
    speed_mps: list[float]
    """What lanes and bends allow, with room to brake for them"""
    line_m: float | None
    """Where to halt at an all-way stop"""
    goal_m: float
    corner: Floats
    cells: Floats
    """A raster of the nearest distance along the itinerary; NaN further off than a car's width"""

    def station_m(self, points: Floats) -> Floats:
        """How far along each x, y is; NaN if a car there would be clear of the ego's."""
        index = ((points - self.corner) / _CELL_M).astype(np.int64)
        index = np.minimum(np.maximum(index, 0), np.array(self.cells.shape) - 1)
        stations: Floats = self.cells[index[:, 0], index[:, 1]]
        return stations


def lay_itinerary(lanes: Sequence[Stretch], junction: Junction) -> Itinerary:
    """As in SUMO, both bumpers keep to the centre line."""
    ends = np.cumsum([0.0, *(lane.length_m for lane in lanes)])
    marks = []
    for lane, begin in zip(lanes, ends, strict=False):
        gone = np.append(0, np.cumsum(np.hypot(*np.diff(lane.centre, axis=0).T)))
        marks.append(begin + gone * lane.length_m / gone[-1])
    mark, line = np.concatenate(marks), np.vstack([lane.centre for lane in lanes]) @ (1, 1j)
    goal = ends[-2] + junction.run_out_m
    front = np.arange(ends[1] - junction.run_up_m, goal + _BEYOND_GOAL * junction.run_out_m, 0.1)
    nose, tail = np.interp(front, mark, line), np.interp(front - LENGTH_M, mark, line)
    heading = np.unwrap(np.angle(nose - tail))
    centre = nose - LENGTH_M / 2 * np.exp(1j * heading)
    gone = np.append(0, np.cumsum(np.abs(np.diff(centre))))
    along = np.arange(0, gone[-1], SPACING_M)
    x, y, yaw, front = (
        np.interp(along, gone, v) for v in (centre.real, centre.imag, heading, front)
    )

    speed = np.array([lane.speed_mps for lane in lanes])[np.searchsorted(ends, front) - 1]
    curvature = np.maximum(np.abs(np.gradient(yaw, along)), 1e-6)
    speed = np.minimum(speed, np.sqrt(COMFORT_MPS2 / curvature))
    room = 2 * COMFORT_MPS2 * along
    speed = np.sqrt(np.minimum.accumulate((speed**2 + room)[::-1])[::-1] - room)
    line_m = float(np.interp(ends[1] - 0.5, front, along)) if junction.all_way_stop else None
    goal_m = float(np.interp(goal, front, along))
    raster = _raster(along, np.column_stack((x, y)))
    return Itinerary(along, x, y, yaw, front, speed.tolist(), line_m, goal_m, *raster)


def _raster(along: Floats, points: Floats) -> tuple[Floats, Floats]:
    corner = points.min(axis=0) - 2 * WIDTH_M
    shape = ((points.max(axis=0) + 2 * WIDTH_M - corner) / _CELL_M).astype(int)
    cells, nearest = np.full(shape, np.nan), np.full(shape, WIDTH_M)
    reach = int(WIDTH_M / _CELL_M) + 1
    for station, (x, y) in zip(along, (points - corner) / _CELL_M, strict=True):
        window = np.s_[int(x) - reach : int(x) + reach + 1, int(y) - reach : int(y) + reach + 1]
        columns, rows = np.ogrid[window]
        away = np.hypot(columns + 0.5 - x, rows + 0.5 - y) * _CELL_M
        cells[window][away < nearest[window]] = station
        nearest[window] = np.minimum(nearest[window], away)
    return corner, cells
