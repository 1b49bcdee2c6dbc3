"""Puts one of our motions onto the planner's own points, within the planning validator's limits."""

from dataclasses import replace

import numpy as np

from carve_ros.io.wire.content import Plan
from carve_ros.model.arrays import Floats
from carve_ros.model.certificate import Trajectory
from carve_ros.nodes.autoware.course import Course
from carve_ros.nodes.autoware.speeds import AT_REST_MPS

# Each is a little under the limit of Autoware's trajectory checker.
_ACCELERATION_MPS2 = 9.5
_LATERAL_MPS2 = 9.0
_LATERAL_JERK_MPS3 = 6.5

_ENGAGE_MPS = 0.25
"""A zero at the ego is a stop, so a motion from rest begins at this, as the smoother's does."""
_WAIT_S = 0.05
_SAME_SPOT_M = 0.03
_AROUND_M = np.arange(-3.0, 3.5)[:, None]
_STANDING_STEP_S = 0.1


def first_rest(motion: Trajectory) -> int | None:
    """The first row at which the ego halts or waits, if it ever does."""
    moving = motion[:, 4] > AT_REST_MPS
    off = int(moving.argmax())
    if not moving[off] or (off and motion[off - 1, 0] >= _WAIT_S):
        return 0
    halts = np.flatnonzero(~moving[off:])
    return off + int(halts[0]) if len(halts) else None


def axle_path(motion: Trajectory, axle_to_centre_m: float) -> Floats:
    """Rows of the rear axle's x and y, and of how far it has gone."""
    x = motion[:, 1] - axle_to_centre_m * np.cos(motion[:, 3])
    y = motion[:, 2] - axle_to_centre_m * np.sin(motion[:, 3])
    gone = np.concatenate(([0.0], np.hypot(np.diff(x), np.diff(y)).cumsum()))
    return np.column_stack((x, y, gone))


def retimed(
    course: Course,
    motion: Trajectory,
    axle_to_centre_m: float,
    hardest_mps2: float,
    *,
    faster: bool,
) -> Plan:
    """The course's plan with other speeds, accelerations and times.

    It is never faster than planned unless `faster` is set, and keeps every planned stop. Autoware
    halts at the first zero, so a wait is a stop, and lies on the last point not past it.
    """
    plan, leg, ahead_m = course.plan, course.leg, course.leg_m
    gone_m, rest = axle_path(motion, axle_to_centre_m)[:, 2], first_rest(motion)
    end = len(motion) if rest is None else rest + 1
    gone_m, squares = gone_m[:end], motion[:end, 4] ** 2
    square = np.interp(ahead_m, gone_m, squares)
    square[ahead_m <= 0] = max(squares[0], min(_ENGAGE_MPS**2, squares.max()))
    if rest is not None:
        last = max(int(ahead_m.searchsorted(gone_m[-1] + _SAME_SPOT_M)) - 1, 0)
        if _SAME_SPOT_M < ahead_m[last] < gone_m[-1]:  # Spread the shortfall over the whole stop.
            sooner = np.interp(ahead_m * gone_m[-1] / ahead_m[last], gone_m, squares)
            square = np.where(ahead_m > 0, np.minimum(square, sooner), square)
        square[last if ahead_m[last] > _SAME_SPOT_M else 0 :] = 0.0

    planned = np.maximum(leg.as_forward(plan).rates[:, 0], 0.0) ** 2
    bend = _curvature(ahead_m, plan.poses[leg.rows])
    highest = np.where(planned > AT_REST_MPS**2, np.maximum(planned, _LATERAL_MPS2 / bend), 0.0)
    square = np.minimum(square, highest if faster else planned)
    braking = 2 * min(hardest_mps2, _ACCELERATION_MPS2) * ahead_m
    reachable = np.minimum.accumulate((square + braking)[::-1])[::-1] - braking
    square = np.where(square > 0, np.clip(reachable, 0.0, square), 0.0)
    return _with_speeds(course, square, bend)


def standing(plan: Plan, stamp_ns: int) -> Plan:
    """The same points with no speed at all, at which the controller stops as soon as it can."""
    rates = plan.rates.copy()
    rates[:, (0, 2)] = 0.0
    time_s = _STANDING_STEP_S * np.arange(len(rates), dtype=np.float64)
    return replace(plan, stamp_ns=stamp_ns, time_s=time_s, rates=rates)


def _with_speeds(course: Course, square: Floats, bend: Floats) -> Plan:
    plan, rows, ahead_m = course.plan, course.leg.rows, course.leg_m
    speed, step_m = np.sqrt(square), np.diff(ahead_m)
    acceleration = np.append(np.diff(square) / (2 * np.maximum(step_m, 1e-3)), 0.0)
    # The validator takes the lateral jerk to be 3 x speed^2 x acceleration x curvature.
    most = np.minimum(_LATERAL_JERK_MPS3 / np.maximum(3 * square * bend, 1e-9), _ACCELERATION_MPS2)
    rates, sign = plan.rates.copy(), -1 if course.leg.reversing else 1
    rates[rows.stop :, (0, 2)] = 0.0
    rates[rows, 0], rates[rows, 2] = sign * speed, sign * np.clip(acceleration, -most, most)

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
