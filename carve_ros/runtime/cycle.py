"""Recertifies each cycle, and never lets the ego pass the commit point on a promise."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from carve_ros.core.certify import decide, with_digests
from carve_ros.core.explanation import may_move_off
from carve_ros.core.fallback.giving_way import Hold, hold_for
from carve_ros.core.fallback.hardest_braking import hardest_braking, moved_on
from carve_ros.core.fallback.stopping import gentle_stop
from carve_ros.core.geometry.path import X, Y
from carve_ros.core.geometry.profile import S
from carve_ros.core.scene_problem import SceneProblem
from carve_ros.core.traffic.moving_off import slow_vehicles
from carve_ros.errors import InputError
from carve_ros.model.certificate import Action, Category, Certificate, EgoRepair, Fallback
from carve_ros.model.config import Config
from carve_ros.model.decision import Carryover, Decision
from carve_ros.model.scene import Ego, Scene
from carve_ros.model.validation import check_scene
from carve_ros.runtime.refusal import describe, refusal
from carve_ros.runtime.supervisor import State, Supervisor
from carve_ros.runtime.tracking.tracker import Tracker

_USUAL_PERIOD_S = 0.1
_SEARCH_RESERVE = 0.3
"""The share of the latency budget that the exact search leaves for the fallbacks and the output."""


class Cycle:
    """The state of one stream of candidates. It has no clock: the caller passes the time.

    The public methods are `step`, `refuse` and `reset`.
    """

    def __init__(self, config: Config, solver: str = "greedy", *, verify: bool = True) -> None:
        self._config, self._solver, self.verifies = config, solver, verify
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
        self._rest: tuple[float, float] | None = None

    def step(
        self, now_s: float, scene: Scene, remaining_s: Callable[[], float] | None = None
    ) -> Decision:
        """Certify the scene as observed at `now_s`. `remaining_s()` is the latency budget left."""
        config, tracker = self._config, self._tracker
        reserve_s = _SEARCH_RESERVE * config.latency_budget_ms / 1000
        deadline = None if remaining_s is None else lambda: remaining_s() < reserve_s
        try:
            check_scene(scene)
            carryover = tracker.observe(now_s, scene)
            remembered = carryover.apply(scene)
            problem = SceneProblem(remembered, config)
            certificate = decide(problem, config, self._solver, deadline)
            hold = self._give_way(now_s, problem, certificate)
        except InputError as error:
            return self.refuse(now_s, "invalid_input", str(error), scene.ego)
        certificate = with_digests(certificate, remembered, config)
        watched = {margin.agent_id or "" for margin in certificate.margins}
        tracker.watch(watched.union(hold.ids if hold else ()))
        if remaining_s is not None and remaining_s() < 0:
            certificate = self._timeout(certificate, problem)
        else:
            tracker.requests.update(now_s, scene.agents, certificate)

        held = may_move_off(problem.name(hold.ids[0])) if hold else ""
        reason = self._danger(now_s, certificate, held)
        if self.supervisor.step(now_s, certificate, bool(reason), config) is State.RELEASING:
            safe_s = self.supervisor.safe_s
            reason = f"safe for {safe_s:.1f} s of the {config.release_s:g} s needed to release"
        fallback, explanation = certificate.fallback, certificate.explanation
        if hold is not None:
            fallback = replace(fallback, action=hold.action)
            explanation = f"{explanation}; {held}, so stop for it"
        elif reason and fallback.action is None:  # By itself, the certificate would have gone on.
            fallback = self._while_releasing(certificate, problem)
            explanation = f"{explanation}; falling back all the same: {reason}"
        advice = self.supervisor.advice
        certificate = replace(
            certificate, advice=advice, explanation=explanation, fallback=fallback
        )
        self._last_ego, self._last_s, self._rest = scene.ego, now_s, _rest_of(fallback.action)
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
        self._rest = None
        return Decision(certificate, cause, self._tracker.requests.states(), Carryover())

    def _give_way(self, now_s: float, problem: SceneProblem, made: Certificate) -> Hold | None:
        """The stop for a vehicle that may move off, if there is one. This times the offers."""
        agents, offers = problem.situation.scene.agents, self._tracker.offers
        rows = {agents.ids[row]: row for row in slow_vehicles(problem.situation)}
        offers.observe({name: max(float(agents.state[row, 3]), 0.0) for name, row in rows.items()})
        watched = [row for name, row in rows.items() if name not in offers.left]
        hold = hold_for(problem.situation, made, watched)
        offers.offer(now_s, hold.ids if hold and hold.leaves_the_way else ())
        return hold

    def _timeout(self, late: Certificate, problem: SceneProblem) -> Certificate:
        """A late result is withdrawn. Its geometry still gives a stop that is known to be safe."""
        budget_ms = self._config.latency_budget_ms
        text = f"the cycle took longer than its budget of {budget_ms:g} ms; fall back"
        fallback = Fallback(stop=problem.stop(None), action=problem.halt(None))
        return refusal("timeout", text, fallback, self._solver, self._config, late.scene_digest)

    def _danger(self, now_s: float, certificate: Certificate, held: str) -> str:
        """Why the certificate's trajectory may not be driven; empty if it may."""
        if not certificate.guarded:
            in_the_way = {margin.agent_id for margin in certificate.margins if margin.before < 0}
            ignored = sorted(self._tracker.requests.declined() & in_the_way)
            return f"{', '.join(ignored)} did not yield: " * bool(ignored) + certificate.explanation
        stop = certificate.fallback.stop
        if not held and certificate.requests and stop is not None:
            # The next cycle may be the one to fall back, and it too must come before the delay.
            period_s = now_s - self._last_s
            period_s = period_s if 0 < period_s < self._config.input_timeout_s else _USUAL_PERIOD_S
            if stop.commit_by_s < self._config.fallback_delay_s + 1.5 * period_s:
                return "a request is still outstanding at the commit point"
        return held

    def _while_releasing(self, certificate: Certificate, problem: SceneProblem) -> Fallback:
        """The scene is safe, so keep to the stop under way only if that is safe too."""
        fallback, situation = certificate.fallback, problem.situation
        action = None
        if self._rest is not None:
            poses, motion = situation.path
            nearest = np.hypot(poses[:, X] - self._rest[0], poses[:, Y] - self._rest[1]).argmin()
            rest_m = float(poses[max(int(nearest) - 1, 0), S])
            action = gentle_stop(situation, motion, rest_m, situation.unasked)
        if certificate.category == "satisfied":
            fallback = replace(fallback, ego_repair=EgoRepair((), 0.0, certificate.trajectory))
        if action is None and fallback.ego_repair is not None:
            action = Action("ego_repair", fallback.ego_repair.trajectory)
        return replace(fallback, action=action or problem.halt(None))


def _rest_of(action: Action | None) -> tuple[float, float] | None:
    if action is None or action.kind != "stop" or action.trajectory is None:
        return None
    return action.trajectory[-1, 1], action.trajectory[-1, 2]
