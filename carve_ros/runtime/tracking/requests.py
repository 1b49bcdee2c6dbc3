"""Follows each request from the cycle that makes it until it is seen, or overdue."""

from collections.abc import Mapping
from dataclasses import dataclass

from carve_ros.model.certificate import Certificate
from carve_ros.model.config import Config
from carve_ros.model.decision import RequestState
from carve_ros.model.scene import Agents
from carve_ros.runtime.tracking.tracks import renamed_keys


@dataclass(slots=True)
class _Asked:
    first_s: float
    """When the agent was first asked. Its reaction time runs from then, once."""
    in_conflict_s: float
    speed_mps: float
    """Its speed when the present request was made"""
    amount_mps: float
    due_s: float
    state: RequestState = "pending"


class RequestLog:
    """What each agent in conflict has been asked, and what came of it."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._asked: dict[str, _Asked] = {}

    def ages_s(self, now_s: float) -> dict[str, float]:
        """How long ago each agent was first asked."""
        return {name: round(max(now_s - a.first_s, 0.0), 6) for name, a in self._asked.items()}

    def states(self) -> dict[str, RequestState]:
        """Where each request stands."""
        return {name: asked.state for name, asked in self._asked.items()}

    def declined(self) -> frozenset[str]:
        """The agents that let a request run out. They are not asked again in this conflict."""
        return frozenset(name for name, a in self._asked.items() if a.state == "not_observed")

    def rename(self, renamed: Mapping[str, str]) -> None:
        """Carry the requests over to the ids that the tracker now gives the same vehicles."""
        self._asked = renamed_keys(self._asked, renamed)

    def observe(self, now_s: float, agents: Agents) -> None:
        """Hold the pending requests against the speeds seen now."""
        for name, asked in self._asked.items():
            if asked.state != "pending":
                continue
            wanted_mps = asked.speed_mps - asked.amount_mps + self._config.yield_step_mps / 2
            if _speed(agents, name) <= wanted_mps:
                asked.state = "observed"
            elif now_s > asked.due_s:
                asked.state = "not_observed"

    def update(self, now_s: float, agents: Agents, certificate: Certificate) -> None:
        """Note the requests that this cycle makes, and forget agents that are out of conflict."""
        config = self._config
        for request in certificate.requests if certificate.guarded else ():
            name, amount = request.agent_id, request.speed_reduction_mps
            earlier = self._asked.get(name)
            if earlier is None or earlier.state == "observed":
                due_s = now_s + request.reaction_time_s + amount / request.deceleration_mps2
                first_s = earlier.first_s if earlier else now_s
                speed = _speed(agents, name)
                self._asked[name] = _Asked(
                    first_s, now_s, speed, amount, due_s + config.fallback_delay_s
                )
        if not self._asked:
            return
        in_conflict = {margin.agent_id for margin in certificate.margins}
        in_the_way = {margin.agent_id for margin in certificate.margins if margin.before < 0}
        for name, asked in list(self._asked.items()):
            if name in in_conflict:
                asked.in_conflict_s = now_s
            elif now_s - asked.in_conflict_s > config.track_memory_s:
                del self._asked[name]
            slowed = _speed(agents, name) <= asked.speed_mps - config.yield_step_mps / 2
            if slowed and name not in in_the_way:  # Less than was asked, or later, but enough
                asked.state = "observed"


def _speed(agents: Agents, name: str) -> float:
    """Infinite for an agent that is not seen, which therefore has not slowed."""
    if name not in agents.ids:
        return float("inf")
    return abs(float(agents.state[agents.ids.index(name), 3]))
