"""From an Autoware trajectory and odometry to the ego's candidate, starting where the ego is."""

import math
from dataclasses import dataclass

import numpy as np

from carve_ros.errors import InputError
from carve_ros.io.wire.content import Odometry, Plan
from carve_ros.model.arrays import Floats
from carve_ros.model.config import Config
from carve_ros.model.scene import MAX_COORDINATE_M, MAX_SPEED_MPS, Ego
from carve_ros.nodes.autoware.polyline import YAW, X, Y, Z, first_pass, polyline_of, yaw_of
from carve_ros.nodes.autoware.speeds import AT_REST_MPS, START_M, WAIT_M, drive
from carve_ros.nodes.pipeline.settings import Settings

_ROLLING_BACK_MPS = 0.3
_STANDING_MPS = 0.1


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

    def road(self) -> Floats:
        """A row of distances and a row of heights, for outputs: the method itself is planar."""
        return np.array((self.distance_m, self.poses[:, Z]))


def course_ahead(plan: Plan, odometry: Odometry, settings: Settings) -> Course:
    """Cut off what the ego has passed by the trajectory's stamp. Raises InputError."""
    _check(plan, odometry)
    x, y, z, *orientation = odometry.pose.tolist()
    yaw = yaw_of(*orientation)
    travel_m = odometry.speed_mps * (plan.stamp_ns - odometry.stamp_ns) * 1e-9
    ego = np.array([x + travel_m * math.cos(yaw), y + travel_m * math.sin(yaw), z, yaw])

    poses, distance = polyline_of(plan.poses)
    row, share, nearest_m = first_pass(poses, ego, settings.max_path_offset_m)
    if nearest_m > settings.max_path_offset_m:
        raise InputError(
            f"the candidate passes {nearest_m:.1f} m from where odometry puts the ego, "
            f"and max_path_offset_m is {settings.max_path_offset_m:g}"
        )
    if row < 0:
        raise InputError("the candidate does not lead the way that the ego faces")
    here_m = distance[row] + share * (distance[row + 1] - distance[row])
    speed = np.concatenate((plan.rates[:1, 0], plan.rates[:, 0]))
    step_s = np.concatenate(([0.0, 0.0], plan.time_s[1:] - plan.time_s[:-1]))
    if speed[row + 1 :].min() < -_ROLLING_BACK_MPS:
        raise InputError("the candidate has a negative speed, and reversing is not certified")
    speed[speed < AT_REST_MPS] = 0.0
    if here_m >= distance[-1] and speed[-1] > 0:
        raise InputError("the candidate ends behind the ego")

    standing, wait_s = odometry.speed_mps < _STANDING_MPS, 0.0
    if standing:
        waits = (np.diff(distance) < WAIT_M) & (speed[1:] + speed[:-1] == 0) & (step_s[1:] > 0)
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
        ("the odometry's speed", np.array([odometry.speed_mps]), MAX_SPEED_MPS),
    ):
        if not np.abs(values).max() <= limit:
            fault = f"is over {limit:g}" if np.isfinite(values).all() else "holds NaN or infinity"
            point = np.argwhere(~(np.abs(values) <= limit))[0, 0]
            raise InputError(f"{what} {fault}" + f" at point {point}" * (values.ndim == 2))
    if not any(odometry.pose[3:].tolist()):
        raise InputError("the odometry's orientation is all zero")
    if odometry.speed_mps < -_ROLLING_BACK_MPS:
        raise InputError("the odometry's speed is negative, and reversing is not certified")
