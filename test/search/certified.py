"""The product as a driver: `Cycle`, or the gate between Autoware's types."""

import math
import re
from collections.abc import Mapping

import numpy as np

from carve_ros import Agent, Agents, Certificate, Cycle, Decision, Ego, Scene
from carve_ros.io.wire import records, topics
from carve_ros.nodes.pipeline.certifier import Pipeline
from carve_ros.nodes.pipeline.settings import Settings
from search import autoware
from search.drive import Drive, Lamps
from search.driver import Answer, Driver, View
from search.geometry import Body, distances_along
from search.vehicles import BRAKING_MPS2, VEHICLES, Motion, Order, Pedal, Points

_REFUSALS = ("unverified", "invalid_input", "stale_input", "timeout")
_START_NS = 1_800_000_000 * 10**9
_NO_PATH = Pedal(-BRAKING_MPS2)


def product(drive: Drive) -> Driver:
    return ThroughGate(drive) if drive.gate else ThroughCycle(drive)


def ordered(certificate: Certificate) -> np.ndarray | None:
    """The motion that the vehicle is told to drive, as rows of t, x, y, yaw and speed."""
    if certificate.advice == "fall_back":
        return certificate.fallback.action.trajectory
    return certificate.trajectory


class ThroughCycle:
    def __init__(self, drive: Drive) -> None:
        self._drive, self._cycle = drive, Cycle(drive.config, verify=drive.verify)
        self._map = drive.road and drive.road.indexed(drive.frame)

    def answer(self, view: View) -> Answer:
        trip, frame = self._drive.trip, self._drive.frame
        places, yaw = trip.way.poses(view.plan.at_m)
        places, objects = frame.place(places), view.report.objects_now()
        ego = Ego(
            *trip.size_m, places.real, places.imag, view.plan.speed, frame.yaw(yaw), z=view.ego.z
        )
        agents = [
            Agent(b.name, b.kind, b.place.real, b.place.imag, *b[3:7], role=b.role)
            for b in map(frame.body, objects)
        ]
        lamps = _lamps(self._drive, view)
        decision = self._cycle.step(view.time_s, Scene(ego, Agents.of(agents), self._map, lamps))
        rows = ordered(decision.certificate)
        order = _NO_PATH if rows is None else Motion(rows[:, 0], rows[:, 4])
        return _answer(self._drive, view, order, decision, {body.name: body for body in objects})


class ThroughGate:
    """The node without ROS. Its timer is simulated, so no cycle is late."""

    def __init__(self, drive: Drive) -> None:
        self._drive, self._now_ns, self._order = drive, _START_NS, _NO_PATH
        settings = Settings(
            gate=True,
            controller=VEHICLES[drive.vehicle].CONTROLLER,
            verify=drive.verify,
            candidate_type=topics.AUTOWARE_TRAJECTORY_TYPE,
            objects_type=topics.AUTOWARE_TRACKED_TYPE,
            signals_type=topics.AUTOWARE_SIGNALS_TYPE,
        )
        self._pipeline = Pipeline(
            *(drive.config, settings, drive.road and drive.road.indexed(drive.frame)),
            clock=lambda: self._now_ns,
            timer=lambda: (self._now_ns - _START_NS) * 1e-9,
        )

    def answer(self, view: View) -> Answer:
        drive, frame, report = self._drive, self._drive.frame, view.report
        self._now_ns = now_ns = _START_NS + round(view.time_s * 1e9)
        way, axle_at_m = drive.trip.way, view.plan.at_m - drive.axle_m
        places, yaw = way.poses(axle_at_m)
        poses = frame.place(places), np.interp(axle_at_m, way.s, way.z), frame.yaw(yaw)
        axle, heading, z = way.pose(view.at_m - drive.axle_m)
        objects = list(map(frame.body, report.objects))
        messages = {
            "objects": autoware.objects(now_ns - round(report.age_s * 1e9), objects),
            "odometry": autoware.odometry(
                now_ns, frame.place(axle), z, frame.yaw(heading), view.ego.speed
            ),
            "signals": autoware.signals(now_ns, _lamps(drive, view)),
            "candidate": autoware.trajectory(now_ns, *poses, view.plan),
        }
        for role, data in messages.items():
            self._pipeline.receive(role, data)
        sent = dict([*self._pipeline.step(), *self._pipeline.tick()])
        if topics.GATE in sent:
            places, speed, acceleration = autoware.read_trajectory(sent[topics.GATE])
            first_m = way.locate(frame.back(places[0]), view.at_m - 15, view.at_m + 5)[0]
            self._order = Points(
                first_m + drive.axle_m + distances_along(places), speed, acceleration
            )
        record = records.join(
            records.decode_certificate(sent[topics.CERTIFICATE]),
            records.decode_fallback(sent[topics.FALLBACK]),
            records.decode_trajectory(sent[topics.TRAJECTORY]),
        )
        by_id = {autoware.uuid(body.name).hex(): body for body in objects}
        return _answer(drive, view, self._order, record.decision, by_id)


def _lamps(drive: Drive, view: View) -> Lamps:
    """In the map frame, where an arrow may point the other way."""
    return {
        group: frozenset(map(drive.frame.side, lit)) for group, lit in view.report.lamps.items()
    }


def _answer(
    drive: Drive, view: View, order: Order, decision: Decision, by_id: Mapping[str, Body]
) -> Answer:
    made, text = decision.certificate, decision.certificate.explanation
    action, stop_m = made.fallback.action if made.advice == "fall_back" else None, math.nan
    if action and action.kind == "stop":
        x, y, yaw = action.trajectory[-1, 1:4]
        axle = drive.frame.back(complex(x, y) - drive.axle_m * np.exp(1j * yaw))
        length_m = distances_along(action.trajectory[:, 1] + 1j * action.trajectory[:, 2])[-1]
        near_m = view.at_m + length_m
        stop_m = float(drive.trip.way.locate(axle, near_m - 10, near_m + 10)[0]) + drive.axle_m
    for name, body in by_id.items() if drive.gate else ():
        text = text.replace(name, body.name).replace(name[:8], body.name)
    names = {body.name: body for body in by_id.values()}
    named = [names[word] for word in re.findall(r"\w+", text) if word in names]
    return Answer(
        order,
        made.advice,
        action.kind if action else "",
        stop_m,
        (named[0].source or "ghost") if named else made.binding_rule or "",
        text,
        made.category if made.category in _REFUSALS else "",
        tuple(
            (by_id[request.agent_id].source, request.speed_reduction_mps)
            for request in made.requests
            if made.guarded and request.agent_id in by_id
        ),
        decision,
    )
