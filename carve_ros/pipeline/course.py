"""From an Autoware trajectory and odometry to the ego's candidate, starting where the ego is."""

import math
from dataclasses import dataclass

import numpy as np

from carve_ros.errors import InputError
from carve_ros.model.arrays import Floats
from carve_ros.model.config import Config
from carve_ros.model.scene import MAX_COORDINATE_M, MAX_SPEED_MPS, Ego
from carve_ros.pipeline.settings import Settings
from carve_ros.pipeline.speeds import AT_REST_MPS, START_M, WAIT_M, drive
from carve_ros.wire.content import Odometry, Plan

X, Y, Z, YAW = range(4)
_LEAD_IN_M = 10.0
"""A trajectory may begin this far ahead of the ego, as one that starts at a later time does."""
_ROLLING_BACK_MPS = 0.3
_STANDING_MPS = 0.1
_SAME_WAY = math.cos(math.radians(60))


@dataclass(frozen=True, slots=True, eq=False)
class Course:
    """What lies ahead of the rear axle. The first row is the spot of the trajectory beside it."""

    distance_m: Floats
    poses: Floats
    """Rows of x, y, z and a continuous yaw"""
    speed_mps: Floats
    """As planned"""
    step_s: Floats
    """The planned time from the row before; not positive where the plan does not say"""
    ego_offset: Floats
    """The ego's real pose less the first row's"""
    ego_speed_mps: float
    wait_s: float
    """How long the plan has the ego stand before it sets off"""

    def height_m(self, distance_m: Floats) -> Floats:
        """Of the road."""
        return np.interp(distance_m, self.distance_m, self.poses[:, Z])


def course_ahead(plan: Plan, odometry: Odometry, settings: Settings) -> Course:
    """Cut off what the ego has passed by the trajectory's stamp. Raises InputError."""
    _check(plan, odometry)
    ego = np.array([*odometry.pose[:3], _yaw(odometry.pose)])
    travel_m = odometry.speed_mps * (plan.stamp_ns - odometry.stamp_ns) * 1e-9
    ego[X] += travel_m * math.cos(ego[YAW])
    ego[Y] += travel_m * math.sin(ego[YAW])

    poses, steps, lengths = _poses(plan)
    distance = np.concatenate(([0.0], np.cumsum(lengths)))
    speed = np.concatenate((plan.rates[:1, 0], plan.rates[:, 0]))
    step_s = np.concatenate(([0.0, 0.0], plan.time_s[1:] - plan.time_s[:-1]))
    row, share = _beside(poses, steps, lengths, ego, settings.max_path_offset_m)
    here_m = distance[row] + share * lengths[row]
    if speed[row + 1 :].min() < -_ROLLING_BACK_MPS:
        raise InputError("the candidate has a negative speed, and reversing is not certified")
    speed[speed < AT_REST_MPS] = 0.0
    if here_m >= distance[-1] and speed[-1] > 0:
        raise InputError("the candidate ends behind the ego")

    standing, wait_s = odometry.speed_mps < _STANDING_MPS, 0.0
    if standing:
        waits = (lengths < WAIT_M) & (speed[1:] + speed[:-1] == 0) & (step_s[1:] > 0)
        waits &= distance[1:] > here_m - START_M
        wait_s = float(step_s[1 : row + 1] @ waits[:row])
    poses[row] += share * (poses[row + 1] - poses[row])
    speed[row] = math.sqrt((1 - share) * speed[row] ** 2 + share * speed[row + 1] ** 2)
    distance[row] = here_m
    step_s[row + 1] *= 1 - share
    offset = ego - poses[row]
    offset[YAW] = math.remainder(offset[YAW], math.tau)
    ahead = (distance[row:] - here_m, poses[row:], speed[row:], step_s[row:])
    return Course(*ahead, offset, 0.0 if standing else odometry.speed_mps, wait_s)


def ego_on(course: Course, config: Config, settings: Settings) -> Ego:
    """The footprint's centre, as the ego joins the course from its real pose and speed."""
    distance, speed, time_s = drive(
        *(course.distance_m, course.speed_mps, course.step_s, course.ego_speed_mps, course.wait_s),
        *(config.ego_acceleration_mps2, config.ego_deceleration_mps2),
        config.fallback_deceleration_mps2,
    )
    offset = course.ego_offset
    joining_m = max(5.0, 10 * math.hypot(offset[X], offset[Y]))
    astray = np.maximum(1 - distance / joining_m, 0.0)
    x, y, yaw = (
        np.interp(distance, course.distance_m, course.poses[:, k]) + astray * offset[k]
        for k in (X, Y, YAW)
    )
    ahead = settings.axle_to_centre_m + np.maximum(distance - course.distance_m[-1], 0.0)
    x, y = x + ahead * np.cos(yaw), y + ahead * np.sin(yaw)
    return Ego(settings.length_m, settings.width_m, x, y, speed, yaw, time_s)


def _check(plan: Plan, odometry: Odometry) -> None:
    if len(plan.poses) < 2:
        raise InputError(f"the candidate needs at least 2 points, and has {len(plan.poses)}")
    for what, values, limit in (
        ("the candidate's pose", plan.poses, MAX_COORDINATE_M),
        ("the candidate's speed", plan.rates[:, :1], MAX_SPEED_MPS),
        ("the candidate's acceleration or steering", plan.rates, 1e39),
        ("the odometry's pose", odometry.pose, MAX_COORDINATE_M),
        ("the odometry's speed", np.array(odometry.speed_mps), MAX_SPEED_MPS),
    ):
        if not np.abs(values).max() <= limit:
            fault = f"is over {limit:g}" if np.isfinite(values).all() else "holds NaN or infinity"
            points = np.argwhere(~(np.abs(values) <= limit))[:, 0] if values.ndim == 2 else ()
            raise InputError(f"{what} {fault}" + (f" at point {points[0]}" if len(points) else ""))
    if not odometry.pose[3:].any():
        raise InputError("the odometry's orientation is all zero")
    if odometry.speed_mps < -_ROLLING_BACK_MPS:
        raise InputError("the odometry's speed is negative, and reversing is not certified")


def _yaw(poses: Floats) -> Floats:
    x, y, z, w = poses.T[3:]
    yaw: Floats = np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
    return yaw


def _poses(plan: Plan) -> tuple[Floats, Floats, Floats]:
    """The points after a lead-in, and the step and its length from each to the next."""
    poses = np.empty((len(plan.poses) + 1, 4))
    poses[1:, :YAW], poses[1:, YAW] = plan.poses[:, :3], _yaw(plan.poses)
    poses[0] = poses[1]
    steps = poses[1:, :2] - poses[:-1, :2]
    lengths = np.hypot(steps[:, X], steps[:, Y])
    yaw = poses[:, YAW]
    along = steps[:, X] * np.cos(yaw[1:]) + steps[:, Y] * np.sin(yaw[1:])
    moves = lengths > WAIT_M
    # A rear axle moves along its heading. Where it does not, the orientations were left unset.
    unset = (plan.poses[:, 3:] == plan.poses[0, 3:]).all() and (along < 0.98 * lengths)[moves].any()
    if unset or (along < _SAME_WAY * lengths)[moves].sum() * 2 > moves.sum():
        heading = np.unwrap(np.arctan2(steps[moves, Y], steps[moves, X]))
        yaw[:] = np.interp(np.arange(len(yaw)), np.flatnonzero(moves) + 0.5, heading)
    yaw[1:] -= math.tau * np.cumsum(np.rint((yaw[1:] - yaw[:-1]) / math.tau))
    steps[0], lengths[0] = (
        (_LEAD_IN_M * math.cos(yaw[0]), _LEAD_IN_M * math.sin(yaw[0])),
        _LEAD_IN_M,
    )
    poses[0, :2] -= steps[0]
    return poses, steps, lengths


def _beside(
    poses: Floats, steps: Floats, lengths: Floats, ego: Floats, max_offset_m: float
) -> tuple[int, float]:
    """The step, and the share of it, at which the trajectory first passes the ego."""
    dx, dy = ego[X] - poses[:-1, X], ego[Y] - poses[:-1, Y]
    shares = (dx * steps[:, X] + dy * steps[:, Y]) / np.maximum(lengths * lengths, 1e-12)
    shares = np.minimum(np.maximum(shares, 0.0), 1.0)
    gaps = np.hypot(dx - shares * steps[:, X], dy - shares * steps[:, Y])
    if gaps.min() > max_offset_m:
        raise InputError(
            f"the candidate passes {gaps.min():.1f} m from where odometry puts the ego, "
            f"and max_path_offset_m is {max_offset_m:g}"
        )
    near = gaps <= max_offset_m
    near &= np.cos(poses[:-1, YAW] + shares * np.diff(poses[:, YAW]) - ego[YAW]) > _SAME_WAY
    if not near.any():
        raise InputError("the candidate does not lead the way that the ego faces")
    first = int(near.argmax())
    count = int(near[first:].argmin()) or len(near)
    row = first + int(gaps[first : first + count].argmin())
    return row, float(shares[row])
