"""Recertifies each cycle, and never lets the ego pass the commit point on a promise."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from carve_ros.cycle.blind import blind_brake, moved_on
from carve_ros.cycle.lookout import Hold, Lookout
from carve_ros.cycle.requests import RequestLog
from carve_ros.cycle.standstill import Standstill
from carve_ros.cycle.tracks import TrackMemory
from carve_ros.errors import InputError
from carve_ros.model.certificate import Action, Category, Certificate, EgoRepair, Fallback
from carve_ros.model.config import Config, config_digest
from carve_ros.model.decision import Carryover, Decision
from carve_ros.model.scene import Ego, Scene
from carve_ros.model.validation import check_scene
from carve_ros.motion.path import X, Y
from carve_ros.motion.profile import S
from carve_ros.repair.certify import decide, signed
from carve_ros.repair.scene_problem import SceneProblem
from carve_ros.repair.stopping import gentle_stop

_USUAL_PERIOD_S = 0.1
_SEARCH_RESERVE = 0.3
"""The share of the latency budget that the exact search leaves for the fallbacks and the output."""
_ROUNDING_S = 1e-6


class Cycle:
    """The state of one stream of candidates. It has no clock: the caller passes the time.

    Falling back is immediate. The advice relaxes only after `release_s` of steady safety, both
    from `fall_back` and from `proceed_repaired`, so a margin near zero cannot make it chatter.
    """

    def __init__(self, config: Config, solver: str = "greedy") -> None:
        self._config, self._solver = config, solver
        self.reset()

    def reset(self) -> None:
        """Forget all earlier cycles."""
        self._requests, self._tracks = RequestLog(self._config), TrackMemory(self._config)
        self._standstill, self._lookout = Standstill(self._config), Lookout(self._config)
        self._last_ego: Ego | None = None
        self._last_s = -math.inf
        self._falling_back = self._repairing = False
        self._safe_since_s = self._satisfied_since_s = math.inf
        self._rest: tuple[float, float] | None = None
        self._problem: SceneProblem | None = None
        self._hold: Hold | None = None

    def step(
        self, now_s: float, scene: Scene, remaining_s: Callable[[], float] | None = None
    ) -> Decision:
        """Certify the scene as observed at `now_s`. `remaining_s()` is the latency budget left."""
        config = self._config
        reserve_s = _SEARCH_RESERVE * config.latency_budget_ms / 1000
        deadline = None if remaining_s is None else lambda: remaining_s() < reserve_s
        try:
            check_scene(scene)
            carryover = self._carry_over(now_s, scene)
            remembered = carryover.apply(scene)
            problem = SceneProblem(remembered, config)
            certificate = decide(problem, config, self._solver, deadline)
            self._hold = self._lookout.hold(now_s, problem, certificate)
        except InputError as error:
            return self.refuse(now_s, "invalid_input", str(error), scene.ego)
        certificate = signed(certificate, remembered, config)
        watched = {margin.agent_id or "" for margin in certificate.margins}
        self._tracks.watch(watched.union(self._hold.ids if self._hold else ()))
        if remaining_s is not None and remaining_s() < 0:
            certificate = self._timeout(certificate, problem)
        else:
            self._requests.update(now_s, scene.agents, certificate)

        reason = self._reason(now_s, certificate)
        if reason:
            certificate = self._fall_back(certificate, problem, reason)
        else:
            self._rest = None
            if self._repairing and certificate.advice == "proceed":
                certificate = replace(certificate, advice="proceed_repaired")
        self._last_ego, self._last_s, self._problem = scene.ego, now_s, problem
        return Decision(certificate, reason, self._requests.states(), carryover)

    def withdraw(self, accepted: Decision) -> Decision:
        """Make a `timeout` of the acceptance that `step` has just given, found late after all."""
        assert self._problem is not None
        certificate = self._timeout(accepted.certificate, self._problem)
        reason = self._reason(self._last_s, certificate)
        certificate = self._fall_back(certificate, self._problem, reason)
        return replace(accepted, certificate=certificate, reason=reason)

    def refuse(
        self, now_s: float, category: Category, cause: str, ego: Ego | None = None
    ) -> Decision:
        """Fall back without a scene: along `ego`'s path if it is sound, else a recent one."""
        config, age_s = self._config, max(now_s - self._last_s, 0.0)
        action = blind_brake(ego, config)
        if action.trajectory is None and self._last_ego and age_s <= 2 * config.input_timeout_s:
            action = blind_brake(moved_on(self._last_ego, age_s), config)
        self._falling_back, self._safe_since_s, self._rest = True, math.inf, None
        certificate = Certificate(
            category=category,
            accepted=False,
            guarded=False,
            advice="fall_back",
            binding_rule=None,
            explanation=f"{cause}; brake as hard as possible (uncertified)",
            fallback=Fallback(action=action),
            solver=self._solver,
            config_digest=config_digest(config),
        )
        return Decision(certificate, cause, self._requests.states(), Carryover())

    def _carry_over(self, now_s: float, scene: Scene) -> Carryover:
        vanished, renamed = self._tracks.observe(now_s, scene.agents)
        for old, new in renamed.items():
            self._requests.rename(old, new)
        self._requests.observe(now_s, scene.agents)
        declined = self._requests.declined() | scene.declined | {agent.id for agent in vanished}
        asked_s_ago = {**scene.asked_s_ago, **self._requests.ages_s(now_s)}
        return Carryover(asked_s_ago, declined, vanished, self._standstill.observe(scene.agents))

    def _timeout(self, late: Certificate, problem: SceneProblem) -> Certificate:
        """A late result is withdrawn. Its geometry still gives a stop that is known to be safe."""
        budget_ms = self._config.latency_budget_ms
        return Certificate(
            category="timeout",
            accepted=False,
            guarded=False,
            advice="fall_back",
            binding_rule=None,
            explanation=f"the cycle took longer than its budget of {budget_ms:g} ms; fall back",
            fallback=Fallback(stop=problem.stop(None), action=problem.halt(None)),
            solver=late.solver,
            scene_digest=late.scene_digest,
            config_digest=late.config_digest,
        )

    def _reason(self, now_s: float, certificate: Certificate) -> str:
        """Advance the two latches. Returns why the fallback is active, or nothing."""
        release_s = self._config.release_s - _ROUNDING_S
        if certificate.category == "satisfied":
            self._satisfied_since_s = min(self._satisfied_since_s, now_s)
            self._repairing &= now_s - self._satisfied_since_s < release_s
        else:
            self._satisfied_since_s, self._repairing = math.inf, certificate.guarded

        reason = self._danger(now_s, certificate)
        if reason:
            self._falling_back, self._safe_since_s = True, math.inf
            return reason
        self._safe_since_s = min(self._safe_since_s, now_s)
        steady_s = now_s - self._safe_since_s
        self._falling_back &= steady_s < release_s
        if self._falling_back:
            return (
                f"safe for {steady_s:.1f} s of the {self._config.release_s:g} s needed to release"
            )
        return ""

    def _danger(self, now_s: float, certificate: Certificate) -> str:
        if not certificate.guarded:
            in_the_way = {margin.agent_id for margin in certificate.margins if margin.before < 0}
            ignored = sorted(self._requests.declined() & in_the_way)
            return f"{', '.join(ignored)} did not yield: " * bool(ignored) + certificate.explanation
        if self._hold is not None:
            return self._hold.reason
        stop = certificate.fallback.stop
        if certificate.requests and stop is not None:
            # The next cycle may be the one to fall back, and it too must come before the delay.
            period_s = now_s - self._last_s
            period_s = period_s if 0 < period_s < self._config.input_timeout_s else _USUAL_PERIOD_S
            if stop.commit_by_s < self._config.fallback_delay_s + 1.5 * period_s:
                return "a request is still outstanding at the commit point"
        return ""

    def _fall_back(
        self, certificate: Certificate, problem: SceneProblem, reason: str
    ) -> Certificate:
        fallback, explanation = certificate.fallback, certificate.explanation
        if self._hold is not None:
            fallback = replace(fallback, action=self._hold.action)
            explanation = f"{explanation}; {self._hold.reason}, so stop for it"
        elif fallback.action is None:  # By itself, the certificate would have advised going on.
            fallback = self._while_releasing(certificate, problem)
            explanation = f"{explanation}; falling back all the same: {reason}"
        action, self._rest = fallback.action, None
        if action is not None and action.kind == "stop" and action.trajectory is not None:
            self._rest = (action.trajectory[-1, 1], action.trajectory[-1, 2])
        return replace(certificate, advice="fall_back", explanation=explanation, fallback=fallback)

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
