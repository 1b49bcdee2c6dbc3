"""Which of Autoware's objects the vehicle passes over or under. In doubt, an object stays."""

import numpy as np

from carve_ros.io.wire.content import Detections
from carve_ros.model.arrays import Bools, Floats
from carve_ros.nodes.autoware.course import Course
from carve_ros.nodes.autoware.polyline import X, Y, Z
from carve_ros.nodes.pipeline.settings import Settings

_OVER_DRIVABLE, _UNDER_DRIVABLE = 10, 11
_MARGIN_M = 0.3
_OTHER_DATUM_M = 20.0
"""Nothing is perceived this far above or below the road, so its height is measured otherwise."""
_SAME_LEVEL_M = 1.0
_NO_SIZE_M = 0.01
_AROUND_M = 5.0
_COMING_S = 5.0
_ROAD_POINTS = 200


def passable(found: Detections, course: Course | None, settings: Settings) -> Bools:
    """By the label; and by the height, where the course and the odometry agree on the road's."""
    labels = found.codes[:, 0]
    left_out: Bools = (labels == _OVER_DRIVABLE) | (labels == _UNDER_DRIVABLE)
    if course is None or abs(course.ego_offset[Z]) > _SAME_LEVEL_M:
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
    within = away_m <= (nearest_m + _AROUND_M + _radius_m(found)[rows] + coming_m)[:, None]
    above_m = bottom - np.where(within, heights, -np.inf).max(axis=1)
    below_m = np.where(within, heights, np.inf).min(axis=1) - top
    ramp_m = settings.max_road_grade * nearest_m  # A side road may lead from there to ours.
    clear = (above_m > np.maximum(headroom_m, ramp_m)) | (below_m > np.maximum(_MARGIN_M, ramp_m))
    left_out[rows] |= clear & (np.maximum(above_m, below_m) < _OTHER_DATUM_M)
    return left_out


def _radius_m(found: Detections) -> Floats:
    radius: Floats = np.hypot(found.values[:, 13], found.values[:, 14]) / 2
    owners = np.repeat(np.arange(len(radius)), np.diff(found.codes[:, 3], prepend=0))
    np.maximum.at(radius, owners, np.hypot(*found.corners.T))
    return radius
