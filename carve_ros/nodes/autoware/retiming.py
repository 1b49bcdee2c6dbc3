"""Puts speeds onto the planner's own points, within the planning validator's limits."""

from dataclasses import replace

import numpy as np

from carve_ros.io.wire.content import Plan
from carve_ros.model.arrays import Floats
from carve_ros.model.scene import AT_REST_MPS
from carve_ros.nodes.autoware.course import Course

# Each is a little under the limit of Autoware's trajectory checker.
_ACCELERATION_MPS2 = 9.5
_LATERAL_MPS2 = 9.0

_AROUND_M = np.arange(-3.0, 3.5)[:, None]
_STANDING_STEP_S = 0.1


def planned_squares(course: Course) -> Floats:
    """Of the speeds at the points of the course's leg."""
    return np.asarray(np.maximum(course.leg.as_forward(course.plan).rates[:, 0], 0.0) ** 2)


def retimed(course: Course, square: Floats, hardest_mps2: float, *, faster: bool) -> Plan:
    """The course's plan with these squared speeds, and the accelerations and times that fit.

    It is never faster than planned unless `faster` is set, and keeps every planned stop.
    """
    ahead_m, highest = course.leg_m, planned_squares(course)
    if faster:
        bend = _curvature(ahead_m, course.plan.poses[course.leg.rows])
        highest = np.where(highest > AT_REST_MPS**2, np.maximum(highest, _LATERAL_MPS2 / bend), 0.0)
    hardest_mps2, square = min(hardest_mps2, _ACCELERATION_MPS2), np.minimum(square, highest)
    braking = 2 * hardest_mps2 * ahead_m
    reachable = np.minimum.accumulate((square + braking)[::-1])[::-1] - braking
    square = np.where(square > 0, np.clip(reachable, 0.0, square), 0.0)
    return _with_speeds(course, square, hardest_mps2)


def standing(plan: Plan, stamp_ns: int) -> Plan:
    """The same points with no speed at all, at which the controller stops as soon as it can."""
    rates = plan.rates.copy()
    rates[:, (0, 2)] = 0.0
    time_s = _STANDING_STEP_S * np.arange(len(rates), dtype=np.float64)
    return replace(plan, stamp_ns=stamp_ns, time_s=time_s, rates=rates)


def _accelerations(ahead_m: Floats, square: Floats) -> Floats:
    """The controller interpolates them, so braking reaches back to the vehicle and on to a stop."""
    rates = np.append(np.diff(square) / (2 * np.maximum(np.diff(ahead_m), 1e-3)), 0.0)
    first = int(ahead_m.searchsorted(0.0, "right"))
    if 0 < first < len(rates):
        rates[first - 1] = min(rates[first - 1], rates[first] if rates[first] < 0 else np.inf)
    for stop in np.flatnonzero((square[:-1] > 0) & (square[1:] == 0))[:1]:
        rates[stop : stop + 2] = rates[max(stop - 1, 0) : stop + 1].min()
    return np.asarray(rates)


def _with_speeds(course: Course, square: Floats, hardest_mps2: float) -> Plan:
    plan, rows, ahead_m, speed = course.plan, course.leg.rows, course.leg_m, np.sqrt(square)
    acceleration = np.clip(_accelerations(ahead_m, square), -hardest_mps2, _ACCELERATION_MPS2)
    rates, sign = plan.rates.copy(), -1 if course.leg.reversing else 1
    rates[rows.stop :, (0, 2)] = 0.0
    rates[rows, 0], rates[rows, 2] = sign * speed, acceleration  # Autoware signs only the speed.

    mean, to_go_m = (speed[1:] + speed[:-1]) / 2, np.diff(np.maximum(ahead_m, 0.0))
    moving_s = to_go_m / np.maximum(mean, AT_REST_MPS)
    step_s = np.full(len(rates), _STANDING_STEP_S)
    step_s[: rows.start + 1] = 0.0
    step_s[rows][1:] = np.where(mean > 0, moving_s, _STANDING_STEP_S * (to_go_m > 0))
    return replace(plan, time_s=step_s.cumsum(), rates=rates)


def _curvature(along_m: Floats, poses: Floats) -> Floats:
    """The most within 3 m of each point, measured over a metre either way as the validator does."""
    middles = np.clip(along_m + _AROUND_M, along_m[0] + 1, along_m[-1] - 1)
    place = poses[:, 0] + 1j * poses[:, 1]
    before, at, after = (np.interp(middles + step, along_m, place) for step in (-1.0, 0.0, 1.0))
    turn = np.abs(np.angle((after - at) * (at - before).conj())).max(axis=0)
    bend: Floats = np.maximum(turn, 1e-6)
    return bend
