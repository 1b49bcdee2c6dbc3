"""Recertifies each cycle, and never lets the ego pass the commit point on a promise."""

import math
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from carve_ros.core.certify import decide, with_digests
from carve_ros.core.explanation import cause_of
from carve_ros.core.fallback.choice import Response, last_order
from carve_ros.core.fallback.hardest_braking import hardest_braking, moved_on
from carve_ros.core.geometry.profile import V, speed_at
from carve_ros.core.scene_problem import SceneProblem
from carve_ros.core.situation import LastOrder, Situation
from carve_ros.core.traffic.assumptions import HALTED_MPS
from carve_ros.errors import InputError
from carve_ros.model.certificate import (
    Action,
    Category,
    Certificate,
    EgoRepair,
    Fallback,
    ordered_motion,
)
from carve_ros.model.config import Config
from carve_ros.model.decision import Carryover, Decision
from carve_ros.model.scene import Ego, Scene
from carve_ros.model.validation import check_scene
from carve_ros.runtime.overload import CROWD, Late, in_time, soonest
from carve_ros.runtime.refusal import describe, refusal
from carve_ros.runtime.supervisor import State, Supervisor
from carve_ros.runtime.tracking.signals import SignalReports
from carve_ros.runtime.tracking.tracker import Tracker
from carve_ros.verifier.verify import faults_in

_SEARCH_RESERVE = 0.5
"""The share of the latency budget that the exact search leaves for the rest of the cycle."""


class _Answer(NamedTuple):
    certificate: Certificate
    response: Response | None
    reason: str
    problem: SceneProblem
    supervisor: Supervisor | None = None
    """As it is after this answer; None for a refusal"""


class Cycle:
    """The state of one stream of candidates. It has no clock: the caller passes the time.

    With `verify`, only what the verifier has passed is handed out. The public methods are `step`,
    `refuse` and `reset`.
    """

    def __init__(self, config: Config, solver: str = "greedy", *, verify: bool = True) -> None:
        self._config, self._solver, self.verifies = config, solver, verify
        self.signal_reports: SignalReports | None = None
        """Set by a node, which also sees the messages that come between two cycles"""
        self.reset()

    def reset(self) -> None:
        """Forget all earlier cycles."""
        self.supervisor = Supervisor()
        self._forget()

    def reconfigure(self, config: Config, solver: str) -> None:
        """What was certified under the old values goes. An active fallback stays."""
        if (config, solver) != (self._config, self._solver):
            self._config, self._solver = config, solver
            self._forget()

    def _forget(self) -> None:
        self._tracker = Tracker(self._config)
        self._last_ego: Ego | None = None
        self._last_s = -math.inf
        self._order = LastOrder()

    def step(
        self, now_s: float, scene: Scene, remaining_s: Callable[[], float] | None = None
    ) -> Decision:
        """Certify the scene as observed at `now_s`. `remaining_s()` is the latency budget left."""
        config, tracker = self._config, self._tracker
        try:
            check_scene(scene)
            carryover = tracker.observe(now_s, scene, self.signal_reports)
            remembered = carryover.apply(scene)
            if remaining_s and len(remembered.agents) > CROWD and remaining_s() < math.inf:
                answer = self._in_a_crowd(now_s, remembered, remaining_s)
            else:
                answer = self._answer(now_s, remembered, remaining_s, lambda: None)
                if remaining_s and remaining_s() < 0:
                    answer = self._withdrawn(answer, "timeout", _late(remaining_s(), config))
        except InputError as error:
            return self.refuse(now_s, "invalid_input", str(error), scene.ego)

        certificate, response, reason, situation = *answer[:3], answer.problem.situation
        tracker.note(now_s, situation, _waits_for(situation, response), answer.problem.passed())
        if answer.supervisor is None:
            self.supervisor.step(now_s, certificate, True, config)
        else:
            self.supervisor = answer.supervisor
            tracker.requests.update(now_s, scene.agents, certificate)
        self._last_ego, self._last_s = scene.ego, now_s
        tracker.ego.note(now_s, ordered_motion(certificate))
        in_the_way = {margin.agent_id or "" for margin in certificate.margins if margin.before < 0}
        ghosts = tracker.are_ghosts(in_the_way, remembered.agents)
        self._order = LastOrder(
            _rest_of(certificate.fallback.action, self._order.rest, situation),
            bool(response and response.holds_place and not ghosts),
            response.follows if response else _is_slowed(certificate, situation),
            response is not None,
        )
        return Decision(certificate, reason, tracker.requests.states(), carryover)

    def refuse(
        self, now_s: float, category: Category, cause: str, ego: Ego | None = None
    ) -> Decision:
        """Fall back without a scene: along `ego`'s path if it is sound, else a recent one."""
        config, age_s = self._config, max(now_s - self._last_s, 0.0)
        try:
            action = hardest_braking(ego, config)
            if action.trajectory is None and self._last_ego and age_s <= 2 * config.input_timeout_s:
                action = hardest_braking(moved_on(self._last_ego, age_s), config)
        except Exception as error:  # The vehicle must hear of it all the same.
            action, cause = Action("brake", None), f"{cause}; {describe(error)[1]}"
        explanation = f"{cause}; brake as hard as possible (uncertified)"
        certificate = refusal(category, explanation, Fallback(action=action), self._solver, config)
        self.supervisor.step(now_s, certificate, True, config)
        self._order = LastOrder()
        return Decision(certificate, cause, self._tracker.requests.states(), Carryover())

    def _answer(
        self,
        now_s: float,
        scene: Scene,
        remaining_s: Callable[[], float] | None,
        between_steps: Callable[[], None],
    ) -> _Answer:
        """Certify, advise and verify. It changes no state."""
        config, supervisor = self._config, copy(self.supervisor)
        reserve_s = _SEARCH_RESERVE * config.latency_budget_ms / 1000
        deadline = None if remaining_s is None else lambda: remaining_s() < reserve_s
        problem = SceneProblem(scene, config, self._order)
        between_steps()
        certificate, response = decide(problem, config, self._solver, deadline)
        between_steps()
        reason = self._danger(now_s, certificate, response, problem)
        if supervisor.step(now_s, certificate, bool(reason), config) is State.RELEASING:
            left_s = config.release_s - supervisor.safe_s
            reason = f"safe again, and released in {left_s:.1f} s if it stays so"
        if reason and certificate.fallback.action is None:
            certificate, response = self._all_the_same(certificate, problem, reason)
        certificate = with_digests(replace(certificate, advice=supervisor.advice), scene, config)
        answer = _Answer(certificate, response, reason, problem, supervisor)
        if self.verifies and (faults := faults_in(problem.situation.road.assumed, certificate)):
            cause = f"the verifier rejects the certificate: {faults[0]}"
            return self._withdrawn(answer, "unverified", cause)
        return answer

    def _in_a_crowd(self, now_s: float, scene: Scene, remaining_s: Callable[[], float]) -> _Answer:
        """If it is late, its stop has been held against the soonest agents alone."""
        config = self._config
        near = SceneProblem(soonest(scene, config), config, self._order)
        action = near.halt().action
        with suppress(Late):
            answer = in_time(partial(self._answer, now_s, scene, remaining_s), remaining_s)
            if remaining_s() >= 0:
                return answer
        fallback = Fallback(
            action=replace(action, kind="slow_down") if action.certified else action
        )
        cause = _late(remaining_s(), config)
        return _Answer(refusal("timeout", cause, fallback, self._solver, config), None, cause, near)

    def _danger(
        self, now_s: float, made: Certificate, response: Response | None, problem: SceneProblem
    ) -> str:
        """Why the certificate's trajectory may not be driven; empty if it may."""
        config, stop = self._config, made.fallback.stop
        if not made.guarded:
            in_the_way = {margin.agent_id for margin in made.margins if margin.before < 0}
            ignored = sorted(self._tracker.requests.declined() & in_the_way)
            return f"{', '.join(ignored)} did not yield: " * bool(ignored) + made.explanation
        if response is not None:
            return cause_of(response, problem.name)
        if made.requests and stop is not None:
            # The next cycle may be the one to fall back, and it too must come before the delay.
            period_s = now_s - self._last_s
            period_s = period_s if 0 < period_s < config.input_timeout_s else config.cycle_s
            if stop.commit_by_s < config.fallback_delay_s + 1.5 * period_s:
                return "a request is still outstanding at the commit point"
        return ""

    def _all_the_same(
        self, made: Certificate, problem: SceneProblem, reason: str
    ) -> tuple[Certificate, Response | None]:
        """Fall back although the certificate would go on: keep to the stop that is under way."""
        fallback = made.fallback
        if made.category == "satisfied":
            fallback = replace(fallback, ego_repair=EgoRepair((), 0.0, made.trajectory))
        response = last_order(problem.situation) if self._order.holds_place else None
        if response is None and made.requests:
            response = problem.respond(None, holds=False)
        action = response.action if response else Action("ego_repair", made.trajectory)
        explanation = f"{made.explanation}; falling back all the same: {reason}"
        fallback = replace(fallback, action=action)
        return replace(made, explanation=explanation, fallback=fallback), response

    def _withdrawn(self, answer: _Answer, category: Category, cause: str) -> _Answer:
        """A refusal with a gentle stop, in place of an answer that is rejected or late."""
        config, problem, digest = self._config, answer.problem, answer.certificate.scene_digest
        assumed, fallback = problem.situation.road.assumed, Fallback(action=problem.halt().action)
        refused = refusal(category, cause, fallback, self._solver, config, digest)
        if self.verifies and faults_in(assumed, refused):
            fallback = Fallback(action=hardest_braking(assumed.given.ego, config))
        return _Answer(replace(refused, fallback=fallback), None, cause, problem)


def _late(left_s: float, config: Config) -> str:
    budget_ms = config.latency_budget_ms
    taken_ms = budget_ms - 1000 * min(left_s, 0.0)
    return f"the cycle took {taken_ms:.1f} ms, and latency_budget_ms is {budget_ms:g}"


def _waits_for(situation: Situation, response: Response | None) -> tuple[str, ...]:
    """Those for whose bounds alone the ego has halted. While others hold it, they may hold them."""
    if response is None or situation.path.motion[0, V] >= HALTED_MPS:
        return ()
    held_m = situation.zones["ego_in"][situation.violated].min(initial=math.inf)
    return response.waits_for if held_m > 2 * situation.scene.ego.length else ()


def _is_slowed(certificate: Certificate, situation: Situation) -> bool:
    """Whether an edit is slower than the plan already."""
    if not certificate.ego_edits or (rows := certificate.trajectory) is None:
        return False
    planned_mps = speed_at(situation.path.motion, situation.soon_s)
    return bool(np.interp(situation.soon_s, rows[:, 0], rows[:, 4]) < planned_mps - 1e-6)


def _rest_of(action: Action | None, last: complex | None, situation: Situation) -> complex | None:
    """The hardest braking has no place of its own, as it ends sooner than the vehicle can.

    A stop that goes on keeps its first point. Taken from each new path, that would drift.
    """
    if action and action.kind == "brake":
        return last
    rows = action.trajectory if action and action.kind in ("stop", "slow_down") else None
    if rows is None or rows[-1, 4] > 0:
        return None
    rest = complex(*rows[-1, 1:3])
    goes_on = (
        situation.last_rest_m > 0
        and abs(situation.road.along_m(rest) - situation.last_rest_m) < 1e-3
    )
    return last if goes_on else rest
