"""From an Autoware trajectory and odometry to the ego's candidate, starting where the ego is."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from carve_ros.errors import InputError
from carve_ros.io.wire.content import Odometry, Plan
from carve_ros.model.arrays import Floats
from carve_ros.model.config import Config
from carve_ros.model.scene import MAX_COORDINATE_M, MAX_SPEED_MPS, Ego
from carve_ros.nodes.autoware.legs import ROLLING_MPS, Leg, present_leg
from carve_ros.nodes.autoware.polyline import YAW, X, Y, Z, first_pass, polyline_of, yaw_of
from carve_ros.nodes.autoware.speeds import AT_REST_MPS, START_M, WAIT_M, drive
from carve_ros.nodes.pipeline.settings import Settings

_STANDING_MPS = 0.1
_PAST_GOAL_M = 10.0
_SAME_LEVEL_M = 1.0


@dataclass(frozen=True, slots=True, eq=False)
class Course:
    """What lies ahead of the rear axle. The first row is the spot of the trajectory beside it."""

    distance_m: Floats
    poses: Floats
    """Rows of x, y, z and a continuous yaw, which is the direction of travel"""
    speed_mps: Floats
    """As planned"""
    step_s: Floats
    """The planned time from the row before; not positive where the plan does not say"""
    ego_offset: Floats
    """The ego's real pose less the first row's"""
    ego_speed_mps: float
    wait_s: float
    """How long the plan has the ego stand before it sets off"""
    plan: Plan
    leg: Leg
    leg_m: Floats
    """How far ahead of the ego each of the leg's points lies; negative for those behind it"""

    @property
    def z(self) -> float | None:
        """The height of the road under the ego, if the plan and the odometry agree on it."""
        return self.poses.item(0, Z) if abs(self.ego_offset[Z]) <= _SAME_LEVEL_M else None

    def road(self) -> Floats:
        """A row of distances and a row of heights, for outputs: the method itself is planar."""
        return np.array((self.distance_m, self.poses[:, Z]))


def course_ahead(
    whole: Plan,
    odometry: Odometry,
    settings: Settings,
    now_ns: int | None = None,
    *,
    forward_only: bool = False,
) -> Course:
    """Cut off what the ego has passed by now, and what follows a change of gear.

    With no `now_ns`, now is the trajectory's stamp. Raises InputError.
    """
    check_plan(whole)
    check_odometry(odometry)
    now_ns = whole.stamp_ns if now_ns is None else now_ns
    leg = Leg(slice(0, len(whole.poses)), False) if forward_only else present_leg(whole, odometry)
    plan, ego_speed = leg.as_forward(whole), odometry.speed_mps * (-1 if leg.reversing else 1)
    if ego_speed < -ROLLING_MPS:
        ways = ("backward", "forward") if leg.reversing else ("forward", "backward")
        raise InputError("the candidate leads {}, and the odometry's speed is {}".format(*ways))
    x, y, z, *orientation = odometry.pose.tolist()
    yaw = yaw_of(*orientation)
    travel_m = odometry.speed_mps * (now_ns - odometry.stamp_ns) * 1e-9
    ego = np.array([x + travel_m * math.cos(yaw), y + travel_m * math.sin(yaw), z, yaw])
    ego[YAW] += math.pi * leg.reversing

    poses, distance = polyline_of(plan.poses)
    row, share, nearest_m = first_pass(poses, ego, settings.max_path_offset_m)
    if row < 0 and not plan.rates[-1, 0] and _is_past(poses[-1], ego, settings.max_path_offset_m):
        row, share, nearest_m = len(poses) - 2, 1.0, 0.0
    if nearest_m > settings.max_path_offset_m:
        raise InputError(
            f"the candidate passes {nearest_m:.1f} m from where odometry puts the ego, "
            f"and max_path_offset_m is {settings.max_path_offset_m:g}"
        )
    if row < 0:
        raise InputError("the candidate does not lead the way that the ego faces")
    here_m = distance[row] + share * (distance[row + 1] - distance[row])
    leg_m = distance[1:] - here_m
    speed = np.concatenate((plan.rates[:1, 0], plan.rates[:, 0]))
    step_s = np.concatenate(([0.0, 0.0], plan.time_s[1:] - plan.time_s[:-1]))
    if speed[row + 1 :].min() < -ROLLING_MPS:
        raise InputError("the candidate has a negative speed where it leads forward")
    speed[speed < AT_REST_MPS] = 0.0
    if here_m >= distance[-1] and speed[-1] > 0:
        raise InputError("the candidate ends behind the ego")

    standing, wait_s = ego_speed < _STANDING_MPS, 0.0
    if standing:
        waits = (np.diff(distance) < WAIT_M) & (speed[1:] + speed[:-1] == 0) & (step_s[1:] > 0)
        waits &= distance[1:] > here_m - START_M
        if now_ns > plan.stamp_ns:  # That much of the waiting is over.
            at_start = np.flatnonzero(waits & (distance[1:] < here_m + START_M)) + 1
            left_s = np.maximum(step_s[at_start].cumsum() - (now_ns - plan.stamp_ns) * 1e-9, 0.0)
            step_s[at_start] = np.diff(left_s, prepend=0.0)
        wait_s = float(step_s[1 : row + 1] @ waits[:row])
    poses[row] += share * (poses[row + 1] - poses[row])
    speed[row] = math.sqrt((1 - share) * speed[row] ** 2 + share * speed[row + 1] ** 2)
    distance[row] = here_m
    step_s[row + 1] *= 1 - share
    offset = ego - poses[row]
    offset[YAW] = math.remainder(offset[YAW], math.tau)
    ahead = (distance[row:] - here_m, poses[row:], speed[row:], step_s[row:])
    return Course(*ahead, offset, 0.0 if standing else ego_speed, wait_s, whole, leg, leg_m)


def _is_past(goal: Floats, ego: Floats, offset_m: float) -> bool:
    """Whether the ego has run a little way straight on beyond a pose."""
    place = complex(*(ego - goal)[[X, Y]]) * cmath.rect(1.0, -goal[YAW])
    aligned = math.cos(ego[YAW] - goal[YAW]) > 0.5
    return aligned and 0 < place.real <= _PAST_GOAL_M and abs(place.imag) <= offset_m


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
    to_centre_m = settings.axle_to_centre_m * (-1 if course.leg.reversing else 1)
    ahead = to_centre_m + np.maximum(distance - course.distance_m[-1], 0.0)
    x, y = x + ahead * np.cos(yaw), y + ahead * np.sin(yaw)
    body_yaw = yaw - math.pi * course.leg.reversing
    no_faster = 0.0 if settings.gate and not settings.faster_than_planned else None
    return Ego(settings.length_m, settings.width_m, x, y, speed, body_yaw, time_s, no_faster)


def check_plan(plan: Plan) -> None:
    """Raise InputError unless every value can be used."""
    if len(plan.poses) < 2:
        raise InputError(f"the candidate needs at least 2 points, and has {len(plan.poses)}")
    _check("the candidate's pose", plan.poses, MAX_COORDINATE_M)
    _check("the candidate's speed", plan.rates[:, :1], MAX_SPEED_MPS)
    _check("the candidate's acceleration or steering", plan.rates, 1e39)


def check_odometry(odometry: Odometry) -> None:
    """Raise InputError unless every value can be used."""
    _check("the odometry's pose", odometry.pose, MAX_COORDINATE_M)
    _check("the odometry's speed", np.array([odometry.speed_mps]), MAX_SPEED_MPS)
    if not any(odometry.pose[3:].tolist()):
        raise InputError("the odometry's orientation is all zero")


def _check(what: str, values: Floats, limit: float) -> None:
    if not np.abs(values).max() <= limit:
        fault = f"is over {limit:g}" if np.isfinite(values).all() else "holds NaN or infinity"
        point = np.argwhere(~(np.abs(values) <= limit))[0, 0]
        raise InputError(f"{what} {fault}" + f" at point {point}" * (values.ndim == 2))
