"""All that acts on Autoware: the gate, the velocity limit and our planning factors."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from carve_ros.io.wire import topics
from carve_ros.io.wire.autoware_factors import OurStop, encode_factors
from carve_ros.io.wire.content import Odometry, Plan
from carve_ros.io.wire.records import Record
from carve_ros.model.certificate import Trajectory, ordered_motion
from carve_ros.model.config import Config
from carve_ros.model.vehicle import Vehicle
from carve_ros.nodes.autoware.course import Course
from carve_ros.nodes.autoware.gate import Gate, drives_as_planned
from carve_ros.nodes.autoware.orders import axle_path, first_rest
from carve_ros.nodes.autoware.velocity_limit import VelocityLimiter
from carve_ros.nodes.autoware.watch import Doubt, Watch
from carve_ros.nodes.pipeline.output import Output
from carve_ros.nodes.pipeline.scenes import SceneBuilder
from carve_ros.nodes.pipeline.settings import Settings
from carve_ros.nodes.pipeline.streams import Stream

_BRAKING = ("stop", "slow_down", "brake")
_REMEDY = (
    ". Every speed stays zero until a person drives or a parameter changes. "
    "Check `controller`, and that the gate's output reaches it"
)


class Grounds(NamedTuple):
    """What a decision was made from, as far as it could be had."""

    course: Course | None = None
    """From where the ego is now. It may be that of an earlier plan."""
    offered: tuple[bytes, Plan] | None = None
    """The planner's message, if it is fresh"""
    odometry: Odometry | None = None
    builder: SceneBuilder | None = None
    """If it gave a scene"""


class Actuators:
    """While a person drives, none of them brakes."""

    def __init__(self, config: Config, settings: Settings) -> None:
        self.config, self.settings, self.person_drives = config, settings, False
        self._gate, self._limiter = Gate(), VelocityLimiter()
        self._watch = Watch()
        self.doubt: Doubt | None = None
        """About the vehicle, in the last cycle. That it is not stopping stays until `trust`."""

    @property
    def fault(self) -> str:
        """Why the gate holds every speed at zero; empty if it does not."""
        return self.doubt.text + _REMEDY if self.doubt and self.doubt.not_stopping else ""

    def trust(self) -> None:
        """Start afresh with the vehicle."""
        self.doubt = None
        self._watch.forget()

    def gated(self, record: Record, grounds: Grounds) -> list[Output]:
        """The gate's answer to one decision."""
        if not self.settings.gate:
            return []
        certificate, gate = record.decision.certificate, self._gate
        motion, (course, offered, odometry, _) = ordered_motion(certificate), grounds
        plan, now_ns = offered[1] if offered else None, record.stamp_ns
        if self.person_drives or (record.stop_lifted and certificate.advice != "fall_back"):
            self._watch.forget()
            return _sent(gate.pass_on(*offered) if offered else None)
        acceleration = record.decision.carryover.ego_acceleration
        if self.fault:
            return _sent(gate.halt(now_ns, plan))
        if course is None or motion is None:
            if odometry is None:
                return _sent(gate.halt(now_ns, plan))
            vehicle = Vehicle.of(self.config, abs(odometry.speed_mps))
            return _sent(gate.stop(now_ns, odometry, (vehicle, self.settings)))

        values = Vehicle.of(self.config, course.ego_speed_mps, acceleration), self.settings
        as_planned = certificate.advice == "proceed" and drives_as_planned(course, motion, values)
        ours = bool(certificate.scene_digest) and not as_planned
        self.doubt = self._watch.observe(now_ns * 1e-9, values[0], motion, ours=ours)
        if self.fault:
            return _sent(gate.halt(now_ns, plan))
        if offered and as_planned:
            return _sent(gate.pass_on(*offered))
        stamp_ns = plan.stamp_ns if plan and plan is course.plan else now_ns
        lifted = record.stop_lifted
        return _sent(gate.order(course, motion, certificate, stamp_ns, values, lifted=lifted))

    def note(self, stream: Stream, record: Record, grounds: Grounds, *, idle: bool) -> None:
        """Work out a stream's limit and stop. `idle` is for an ego at rest that has no plan."""
        if idle or self.person_drives:
            self.release([stream], record.stamp_ns)
            return
        course, builder = grounds.course, grounds.builder
        if self.settings.planning_factors:
            stream.stop = _our_stop(record, course, self.settings)
        if self.settings.velocity_limit:
            known = (course.plan, builder.along) if course and builder else ()
            certificate = record.decision.certificate
            stream.braking.update(certificate, record.stamp_ns, self.config, *known)

    def release(self, streams: Collection[Stream], now_ns: int) -> None:
        """Drop these streams' limits and stops."""
        for stream in streams:
            stream.braking.release(now_ns)
            stream.stop = None

    def combined(self, streams: Collection[Stream], now_ns: int) -> list[Output]:
        """The velocity limit and the planning factors, over all streams."""
        outputs = []
        if self.settings.velocity_limit:
            outputs += self._limiter.update((s.braking.limit for s in streams), now_ns)
        if self.settings.planning_factors:
            stops = [stream.stop for stream in streams if stream.stop]
            data = encode_factors(now_ns, self.settings.map_frame, stops)
            outputs.append(Output(topics.OUR_FACTORS, data))
        return outputs

    def keep_stopping(self, now_ns: int) -> list[Output]:
        """For a vehicle that is under way while no decision is made."""
        return _sent(self._gate.repeat_stop(now_ns))

    def hold(self, now_ns: int) -> list[Output]:
        """For a vehicle that is no longer watched: the gate's last word is a stop."""
        return [] if self.person_drives else _sent(self._gate.hold(now_ns))

    def clear_limit(self, now_ns: int) -> list[Output]:
        """Also one that an earlier run left."""
        return self._limiter.clear(now_ns) if self.settings.velocity_limit else []


def _sent(data: bytes | None) -> list[Output]:
    return [Output(topics.GATE, data)] if data else []


def _our_stop(record: Record, course: Course | None, settings: Settings) -> OurStop | None:
    certificate = record.decision.certificate
    motion, action = ordered_motion(certificate), certificate.fallback.action
    if certificate.advice == "proceed" or motion is None or (rest := first_rest(motion)) is None:
        return None
    braking = certificate.advice == "fall_back" and action and action.kind in _BRAKING
    if not braking and not _goes_on(motion, rest):  # Then it is the planner's own stop.
        return None
    x, y, distance_m = axle_path(motion, settings.axle_to_centre_m)[rest].tolist()
    z = float(np.interp(distance_m, *course.road())) if course else 0.0
    detail = "advice only: " * (not settings.gate and not settings.velocity_limit)
    reversing = bool(course and course.leg.reversing)
    pose = (x, y, z, float(motion[rest, 3]))
    return OurStop(pose, distance_m, reversing, detail + certificate.explanation)


def _goes_on(motion: Trajectory, rest: int) -> bool:
    return bool(motion[rest:, 4].any())
