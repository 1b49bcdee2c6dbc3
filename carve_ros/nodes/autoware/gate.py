"""What goes on from the planner to Autoware's planning validator."""

from dataclasses import replace

import numpy as np

from carve_ros.errors import InputError
from carve_ros.io.wire.autoware_outputs import encode_plan
from carve_ros.io.wire.content import Odometry, Plan
from carve_ros.model.certificate import Certificate, Trajectory
from carve_ros.model.config import Config
from carve_ros.nodes.autoware.course import Course, check_plan
from carve_ros.nodes.autoware.polyline import yaw_of
from carve_ros.nodes.autoware.retiming import retimed, standing
from carve_ros.nodes.pipeline.settings import Settings

_VALIDATOR_BRAKING_MPS2 = 3.0
"""The validator wants a trajectory long enough to stop at this."""
_SPARE_M = 3.0
_SPACING_M = 0.5


class Gate:
    """Each method gives the message to send, if there is one."""

    def __init__(self) -> None:
        self._sent: Plan | None = None
        self._stops = False
        """Whether what was last sent is a stop for want of input"""

    def pass_on(self, data: bytes, plan: Plan) -> bytes | None:
        """The planner's message as it came, unless it cannot be used."""
        if not _usable(plan):
            return None
        self._sent, self._stops = plan, False
        return data

    def order(
        self,
        course: Course,
        motion: Trajectory,
        certificate: Certificate,
        stamp_ns: int,
        values: tuple[Config, Settings],
        *,
        lifted: bool = False,
    ) -> bytes:
        """The course's plan at the motion's speeds. A lifted stop is never driven past."""
        config, settings = values
        plan = retimed(
            *(course, motion, settings.axle_to_centre_m, config.fallback_deceleration_mps2),
            faster=_speeds_up(certificate) and not lifted,
        )
        stops = certificate.category in ("stale_input", "invalid_input")
        return self._send(replace(plan, stamp_ns=stamp_ns), stops=stops)

    def stop(
        self, now_ns: int, odometry: Odometry | None, offered: Plan | None, config: Config
    ) -> bytes | None:
        """With no plan that passes the ego, brake in a straight line; with no odometry, at once."""
        if odometry:
            plan = _straight_stop(odometry, now_ns, config.fallback_deceleration_mps2)
            return self._send(plan, stops=True)
        known = offered if offered and _usable(offered) else self._sent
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


def _straight_stop(odometry: Odometry, now_ns: int, hardest_mps2: float) -> Plan:
    speed, sign = abs(odometry.speed_mps), -1.0 if odometry.speed_mps < -0.1 else 1.0
    braking = min(hardest_mps2, 9.5)
    length_m = min(speed**2 / (2 * min(braking, _VALIDATOR_BRAKING_MPS2)) + _SPARE_M, 5000.0)
    along = np.arange(-_SPARE_M, length_m + _SPACING_M, _SPACING_M)
    rest_m = speed**2 / (2 * braking) // _SPACING_M * _SPACING_M
    speeds = np.sqrt(2 * braking * np.clip(rest_m - along, 0.0, rest_m))
    yaw, poses = yaw_of(*odometry.pose[3:].tolist()), np.tile(odometry.pose, (len(along), 1))
    poses[:, :2] += sign * along[:, None] * (np.cos(yaw), np.sin(yaw))
    rates = np.zeros((len(along), 6))
    rates[:, 0], rates[:, 2] = sign * speeds, -sign * braking * ((along >= 0) & (speeds > 0))
    return Plan(now_ns, odometry.frame, "", (speeds[0] - speeds) / braking, poses, rates)
