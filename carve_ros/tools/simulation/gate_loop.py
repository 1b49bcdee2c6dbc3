"""One run through Autoware's types and the live gate, with plans and objects that are late."""

import re
from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np

from carve_ros.io.wire import topics
from carve_ros.io.wire.autoware_inputs import decode_trajectory
from carve_ros.io.wire.autoware_outputs import encode_plan
from carve_ros.io.wire.content import Plan
from carve_ros.model.certificate import Certificate, Trajectory
from carve_ros.model.decision import Carryover, Decision
from carve_ros.model.scene import Scene
from carve_ros.tools.simulation import stand_in
from carve_ros.tools.simulation.itinerary import Itinerary
from carve_ros.tools.simulation.live import EPOCH_NS, Link
from carve_ros.tools.simulation.scenario import STEP_S
from carve_ros.tools.simulation.validator import broken_limits

_PLAN_AGE_S, _OBJECTS_AGE_S = (0.1, 0.5), (0.2, 0.4)
_UUID = re.compile(r"\b[0-9a-f]{8}(?:0{24})?\b")
"""Whole, or as an explanation shortens it"""
_STEP_NS = round(STEP_S * 1e9)


class GateLoop:
    """A certifier for `drive` whose every motion is read from the gate's output.

    A run's two ages come from its seed. In its first cycles the first messages are sent again,
    until they are that old.
    """

    def __init__(self, link: Link, itinerary: Itinerary, seed: int) -> None:
        self._link, self._itinerary = link, itinerary
        rng = np.random.default_rng([seed, 3])
        self._plan_age, self._objects_age = (
            int(rng.integers(round(least / STEP_S), round(most / STEP_S) + 1))
            for least, most in (_PLAN_AGE_S, _OBJECTS_AGE_S)
        )
        self._plans: list[bytes] = []
        self._objects: list[bytes] = []
        self._numbers: dict[str, int] = {}
        self._last: Plan | None = None
        self.counts: Counter[str] = Counter()
        """Of `outputs`, those `changed`, and those `unverified` or `refused` for their input"""
        self.faults: Counter[str] = Counter()
        """Outputs that break a limit of the validator or a promise of the gate, by which"""
        link.set_clock(EPOCH_NS - _STEP_NS)  # The jump back makes the certifier forget a run.
        link.let_it_catch_up()

    def __call__(self, now_s: float, scene: Scene) -> Decision:
        """One cycle."""
        link, now_ns, ego = self._link, EPOCH_NS + round(now_s * 1e9), scene.ego
        for name in scene.agents.ids:
            self._numbers.setdefault(name, len(self._numbers))
        self._objects.append(stand_in.encode_cars(now_ns, scene.agents, self._numbers))
        self._plans.append(encode_plan(stand_in.plan_of(ego, self._itinerary, now_ns)))
        sent = self._plans[max(-1 - self._plan_age, -len(self._plans))]
        link.set_clock(now_ns)
        link.publish(
            topics.OBJECTS, self._objects[max(-1 - self._objects_age, -len(self._objects))]
        )
        link.publish(topics.ODOMETRY, stand_in.encode_odometry(now_ns, ego))
        link.publish(topics.CANDIDATE, sent)
        decision: Decision = link.wait(partial(link.decision, now_ns))
        planned = _plan(sent)
        output: Plan = link.wait(partial(self._output, planned.stamp_ns))

        pose, certificate = stand_in.axle_pose(ego), decision.certificate
        vehicle = (pose, float(ego.speed[0]), now_ns, stand_in.SETTINGS.wheel_base)
        self.faults.update(broken_limits(output, self._last, *vehicle))
        self._compare(planned, output, certificate)
        self._last = output
        certificate = self._as_driven(certificate, stand_in.followed(output, *pose[:2]))
        return replace(decision, certificate=certificate, carryover=Carryover())

    def _output(self, stamp_ns: int) -> Plan | None:
        plans = map(_plan, self._link.heard[topics.GATE][::-1])
        return next((plan for plan in plans if plan.stamp_ns >= stamp_ns), None)

    def _compare(self, planned: Plan, output: Plan, certificate: Certificate) -> None:
        changed = not np.array_equal(planned.rates, output.rates)
        self.counts["outputs"] += 1
        self.counts["changed"] += changed
        self.counts["unverified"] += certificate.category == "unverified"
        self.counts["refused"] += certificate.category in ("invalid_input", "stale_input")
        if not np.array_equal(planned.poses, output.poses):
            self.faults["path_changed"] += 1
        if changed and certificate.advice == "proceed":
            self.faults["changed_on_proceed"] += 1

    def _as_driven(self, certificate: Certificate, rows: Trajectory) -> Certificate:
        """With the gate's output as every motion, and the tracks' own names."""
        names = {
            number.to_bytes(16, "little").hex(): name for name, number in self._numbers.items()
        }
        action, explanation = certificate.fallback.action, certificate.explanation
        margins = [replace(m, agent_id=names.get(m.agent_id or "")) for m in certificate.margins]
        explanation = _UUID.sub(lambda found: names.get(found[0].ljust(32, "0"), "?"), explanation)
        return replace(
            certificate,
            explanation=explanation,
            trajectory=rows,
            margins=tuple(margins),
            requests=tuple(replace(r, agent_id=names[r.agent_id]) for r in certificate.requests),
            fallback=replace(
                certificate.fallback, action=action and replace(action, trajectory=rows)
            ),
        )


def _plan(data: bytes) -> Plan:
    (plan,) = decode_trajectory(data).items
    assert isinstance(plan, Plan)
    return plan
