"""Which of Autoware's objects the vehicle passes over or under. In doubt, an object stays."""

import numpy as np

from carve_ros.io.wire.content import Detections
from carve_ros.model.arrays import Bools, Floats
from carve_ros.model.lane_map import STEEPEST
from carve_ros.nodes.autoware.course import Course
from carve_ros.nodes.autoware.levels import Levels
from carve_ros.nodes.autoware.polyline import X, Y, Z
from carve_ros.nodes.pipeline.settings import Settings

_OVER_DRIVABLE, _UNDER_DRIVABLE = 10, 11
_MARGIN_M = 0.3
_OTHER_DATUM_M = 20.0
"""Nothing is perceived this far above or below the road, so its height is measured otherwise."""
_NO_SIZE_M = 0.01
_AROUND_M = 5.0
_COMING_S = 5.0
_ROAD_POINTS = 200


def passable(
    found: Detections, course: Course | None, settings: Settings, levels: Levels | None = None
) -> Bools:
    """By the label; and by the height, where the course and the odometry agree on the road's.

    With `levels`, the map says which roads lead to the ego's, and of a course that winds above
    itself only the turn that comes next counts.
    """
    labels = found.codes[:, 0]
    left_out: Bools = (labels == _OVER_DRIVABLE) | (labels == _UNDER_DRIVABLE)
    if course is None or course.z is None:
        return left_out
    z, half = found.values[:, 2], found.values[:, 15] / 2
    headroom_m, heights = settings.vehicle_height + _MARGIN_M, course.poses[:, Z]
    apart = (z - half > heights.min() + headroom_m) | (z + half < heights.max() - _MARGIN_M)
    rows = np.flatnonzero(apart & (z != 0) & (half > _NO_SIZE_M))  # Zero is a field left unset.
    if not len(rows):
        return left_out

    along = np.linspace(0.0, course.distance_m[-1], _ROAD_POINTS)
    x, y, heights = (np.interp(along, course.distance_m, course.poses[:, k]) for k in (X, Y, Z))
    values, bottom, top = found.values[rows], (z - half)[rows], (z + half)[rows]
    away_m = np.hypot(values[:, :1] - x, values[:, 1:2] - y)
    nearest_m = away_m.min(axis=1)
    coming_m = _COMING_S * np.hypot(values[:, 7], values[:, 8])
    around_m = nearest_m + _AROUND_M + _radius_m(found)[rows]
    within = away_m <= (around_m + coming_m)[:, None]
    if levels:
        within &= levels.next_pass(away_m <= around_m[:, None], along, coming_m)
    above_m = bottom - np.where(within, heights, -np.inf).max(axis=1)
    below_m = np.where(within, heights, np.inf).min(axis=1) - top
    clear = (above_m > headroom_m) | (below_m > _MARGIN_M)
    clear &= np.maximum(above_m, below_m) < _OTHER_DATUM_M
    # A side road may lead from there to ours.
    climb_m, grade = np.maximum(above_m, below_m), settings.max_road_grade
    for at in np.flatnonzero(clear & (climb_m <= max(grade, STEEPEST) * nearest_m)).tolist():
        comes = levels.comes_here(values[at], bottom[at], nearest_m[at]) if levels else None
        clear[at] = climb_m[at] > grade * nearest_m[at] if comes is None else not comes
    left_out[rows] |= clear
    return left_out


def _radius_m(found: Detections) -> Floats:
    radius: Floats = np.hypot(found.values[:, 13], found.values[:, 14]) / 2
    owners = np.repeat(np.arange(len(radius)), np.diff(found.codes[:, 3], prepend=0))
    np.maximum.at(radius, owners, np.hypot(*found.corners.T))
    return radius
