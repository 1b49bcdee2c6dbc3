"""`drivable`: the candidate is followed only as far as the vehicle can do what it says."""

from collections.abc import Iterator

import numpy as np

from carve_ros.core.geometry.road import Road
from carve_ros.core.rules.rule import Line, LineRule
from carve_ros.jit import kernel
from carve_ros.model.arrays import Floats, Records
from carve_ros.model.vehicle import QUICKEST_MPS2

_LAG_MPS = 0.5
"""By this much the vehicle may fall behind the candidate's changes of speed."""
_MISMATCH = 0.2
_MISMATCH_MPS = 0.25
_MISMATCH_M = 1.0
"""Times and speeds agree if they differ in distance by this, beyond that share and that speed."""


def _lines(road: Road, zones: Records) -> Iterator[Line]:
    ego, braking = road.assumed.given.ego, road.config.fallback_deceleration_mps2
    for sign, rate, whom in (
        (-1.0, braking, f"brakes harder than {braking:g} m/s^2"),
        (1.0, QUICKEST_MPS2, f"speeds up faster than {QUICKEST_MPS2:g} m/s^2"),
    ):
        at_m, lag_mps = _outpaces(road.path.motion, sign, rate)
        if lag_mps > _LAG_MPS:
            yield Line(whom, at_m, _LAG_MPS - lag_mps)
    if ego.time is not None:
        at_m, off_mps = _contradicts(np.array((ego.x, ego.y, ego.speed, ego.time), np.float64).T)
        if off_mps > 0:
            yield Line("has times that contradict its speeds", at_m, -off_mps)


@kernel
def _outpaces(motion: Floats, sign: float, rate: float) -> tuple[float, float]:
    """Where the speed first changes too fast, one way, and how far the vehicle then falls behind.

    For braking that is where it should have been done; for speeding up, where that begins.
    """
    lag_mps = began_m = 0.0
    for i in range(1, len(motion)):
        change = sign * (motion[i, 1] - motion[i - 1, 1]) - rate * (motion[i, 2] - motion[i - 1, 2])
        if lag_mps > _LAG_MPS and change <= 0:
            return began_m if sign > 0 else motion[i - 1, 0], lag_mps
        lag_mps = max(lag_mps + change, 0.0)
        began_m = began_m if lag_mps > 0 else motion[i, 0]
    return began_m if sign > 0 else motion[-1, 0], lag_mps


@kernel
def _contradicts(points: Floats) -> tuple[float, float]:
    """Where rows of x, y, speed and time begin to disagree, and by what speed; else zero."""
    along_m = began_m = off_m = 0.0
    for i in range(1, len(points)):
        step = np.hypot(points[i, 0] - points[i - 1, 0], points[i, 1] - points[i - 1, 1])
        taken_s = points[i, 3] - points[i - 1, 3]
        if taken_s <= 0 and step > 0:
            break
        driven = (points[i, 2] + points[i - 1, 2]) / 2 * taken_s
        allowed = _MISMATCH * max(step, driven) + _MISMATCH_MPS * taken_s
        along_m, off_m = along_m + step, max(off_m + abs(step - driven) - allowed, 0.0)
        if off_m > _MISMATCH_M:
            return began_m, abs(step - driven) / taken_s
        began_m = began_m if off_m > 0 else along_m
    return 0.0, 0.0


RULE = LineRule("drivable", "m/s", "the candidate {whom}", _lines)
