"""What goes on from the planner to Autoware's planning validator."""

from dataclasses import replace

import numpy as np

from carve_ros.errors import InputError
from carve_ros.io.wire.autoware_outputs import encode_plan
from carve_ros.io.wire.content import Odometry, Plan
from carve_ros.model.arrays import Floats
from carve_ros.model.certificate import Certificate, Trajectory
from carve_ros.model.vehicle import Vehicle
from carve_ros.nodes.autoware.controllers import CONTROLLERS, Order
from carve_ros.nodes.autoware.course import Course, check_plan
from carve_ros.nodes.autoware.orders import Braking, axle_path, order_of
from carve_ros.nodes.autoware.polyline import yaw_of
from carve_ros.nodes.autoware.retiming import planned_squares, retimed, standing
from carve_ros.nodes.autoware.speeds import START_M
from carve_ros.nodes.pipeline.settings import Settings

_VALIDATOR_BRAKING_MPS2 = 3.0
"""The validator wants a trajectory long enough to stop at this."""
_SPARE_M = 3.0
_SPACING_M = 0.5
_SAME_MPS = 0.1
_CORRECTED_MPS = 1.0
"""The follower's correction stops growing at this error of speed (its `kp` and `max_p_effort`)."""


class Gate:
    """Each method gives the message to send, if there is one."""

    def __init__(self) -> None:
        self._sent: Plan | None = None
        self._stops = False
        """Whether what was last sent is a stop for want of input"""
        self._braking = Braking()

    def pass_on(self, data: bytes, plan: Plan) -> bytes | None:
        """The planner's message as it came, unless it cannot be used."""
        if not _usable(plan):
            return None
        self._sent, self._stops = plan, False
        self._braking.forget()
        return data

    def order(
        self,
        course: Course,
        motion: Trajectory,
        certificate: Certificate,
        stamp_ns: int,
        values: tuple[Vehicle, Settings],
        *,
        lifted: bool = False,
    ) -> bytes:
        """The course's plan at the motion's speeds. A lifted stop is never driven past."""
        (vehicle, settings), action = values, certificate.fallback.action
        order = self._braking.continued(
            *(order_of(motion, settings.axle_to_centre_m), motion, vehicle),
            hardest=action is not None and action.kind == "brake",
        )
        square = CONTROLLERS[settings.controller](order, course.leg_m, vehicle)
        faster = settings.faster_than_planned and _speeds_up(certificate) and not lifted
        plan = retimed(course, square, vehicle.hardest, faster=faster)
        stops = certificate.category in ("stale_input", "invalid_input")
        return self._send(replace(plan, stamp_ns=stamp_ns), stops=stops)

    def stop(
        self, now_ns: int, odometry: Odometry, values: tuple[Vehicle, Settings]
    ) -> bytes | None:
        """With no plan that passes the ego, brake in a straight line."""
        self._braking.forget()
        return self._send(_straight_stop(odometry, now_ns, *values), stops=True)

    def halt(self, now_ns: int, offered: Plan | None) -> bytes | None:
        """Every speed zero, for a vehicle whose state is not known or that does not follow."""
        known = offered if offered and _usable(offered) else self._sent
        self._braking.forget()
        return self._send(standing(known, now_ns), stops=True) if known else None

    def hold(self, now_ns: int) -> bytes | None:
        """Take back the leave to go on that the controller may still have."""
        if self._sent is None or self._stops:
            return None
        return self._send(standing(self._sent, now_ns), stops=True)

    def repeat_stop(self, now_ns: int) -> bytes | None:
        """The same stop with a new stamp, so that it stays at its place and is not too old."""
        if not (self._sent and self._stops):
            return None
        return self._send(replace(self._sent, stamp_ns=now_ns), stops=True)

    def _send(self, plan: Plan, *, stops: bool) -> bytes:
        self._sent, self._stops = plan, stops
        return encode_plan(plan)


def drives_as_planned(course: Course, motion: Trajectory, values: tuple[Vehicle, Settings]) -> bool:
    """Whether the controller keeps to a plan that is passed on as it came.

    simple_pure_pursuit would brake a second late for it. The follower would take its acceleration
    from a plan that has run ahead while the vehicle was held. And what follows a halt for good has
    not been checked, so a plan that goes on there is not passed on.
    """
    vehicle, settings = values
    if not motion[-1, 4] and (planned := planned_squares(course)).any():
        rest_m = axle_path(motion, settings.axle_to_centre_m).item(-1, 2)
        if planned[course.leg_m > rest_m + START_M].any():
            return False
    nearest = np.abs(course.leg_m).argmin()
    planned_mps = float(planned_squares(course)[nearest]) ** 0.5
    if settings.controller == "trajectory_follower":
        return bool(planned_mps <= vehicle.speed + _CORRECTED_MPS)
    order = order_of(motion, settings.axle_to_centre_m)
    wanted: Floats = CONTROLLERS[settings.controller](order, course.leg_m, vehicle)
    return bool(planned_mps <= wanted[nearest] ** 0.5 + _SAME_MPS)


def _usable(plan: Plan) -> bool:
    try:
        check_plan(plan)
    except InputError:
        return False
    return True


def _speeds_up(certificate: Certificate) -> bool:
    action, repair = certificate.fallback.action, certificate.fallback.ego_repair
    edits = certificate.ego_edits
    if certificate.advice == "fall_back":
        if action and action.kind == "clear":
            return True
        edits = repair.ego_edits if repair and action and action.kind == "ego_repair" else ()
    return any(edit.type == "speed_up" for edit in edits)


def _straight_stop(odometry: Odometry, now_ns: int, vehicle: Vehicle, settings: Settings) -> Plan:
    """It needs no course, so it also stands in when that cannot be handled."""
    sign, braking = -1.0 if odometry.speed_mps < -0.1 else 1.0, min(vehicle.hardest, 9.5)
    length_m = min(vehicle.braking_m(min(braking, _VALIDATOR_BRAKING_MPS2)) + _SPARE_M, 5000.0)
    along, rest_m = (
        np.arange(-_SPARE_M, length_m + _SPACING_M, _SPACING_M),
        vehicle.braking_m(braking),
    )
    to_go_m = np.linspace(rest_m, 0.0, 20)
    order = Order(rest_m - to_go_m, 2 * braking * to_go_m, rest_m)
    speeds = np.sqrt(CONTROLLERS[settings.controller](order, along, vehicle))
    yaw, poses = yaw_of(*odometry.pose[3:].tolist()), np.tile(odometry.pose, (len(along), 1))
    poses[:, :2] += sign * along[:, None] * (np.cos(yaw), np.sin(yaw))
    rates = np.zeros((len(along), 6))
    rates[:, 0], rates[:, 2] = sign * speeds, -braking * ((along >= 0) & (speeds > 0))
    return Plan(now_ns, odometry.frame, "", (speeds[0] - speeds) / braking, poses, rates)
