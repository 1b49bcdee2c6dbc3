"""A declared lattice as a repair problem: its margins are the caller's, and gains add up."""

import math
from collections import defaultdict

import numpy as np

from carve_ros.core.problem import Outcome, rounded
from carve_ros.model.certificate import EgoEdit, Margin, Request
from carve_ros.model.config import Config
from carve_ros.model.declared import EGO, DeclaredAgent, DeclaredLattice, Operator, Option
from carve_ros.model.lattice import Lattice, Repair
from carve_ros.model.lazy import lazy
from carve_ros.model.scene import MOTOR_KINDS, Role


def _option_key(option: Option) -> tuple[float, ...]:
    return (option.cost, option.theta, *option.gains)


def _role(agent: DeclaredAgent) -> Role:
    return agent.role if agent.kind in MOTOR_KINDS else "priority"


class DeclaredProblem:
    """With no motion there is no stop, so a request is never guarded."""

    def __init__(self, declared: DeclaredLattice, config: Config) -> None:
        self._declared, self._config = declared, config
        self._agents = {agent.id: agent for agent in sorted(declared.agents, key=lambda a: a.id)}
        # Sorted, so that the order in which they were listed cannot break a tie.
        self._operators = sorted(
            (
                Operator(o.owner, o.type, sorted(o.options, key=_option_key))
                for o in declared.operators
            ),
            key=lambda o: (o.owner != EGO, o.owner, o.type, [*map(_option_key, o.options)]),
        )
        self._options = [(o, option) for o in self._operators for option in o.options]

    def _envelope(self, agent: DeclaredAgent) -> float:
        return self._config.envelope_mps(_role(agent), agent.speed)

    def _weight(self, owner: str) -> float:
        return 1.0 if owner == EGO else self._config.weight(_role(self._agents[owner]))

    @lazy
    def lattice(self) -> Lattice:
        """The declared table, with weighted costs and each owner's budget."""
        owners = {name: index for index, name in enumerate([EGO, *self._agents])}
        margins = np.array([[margin.value for margin in self._declared.margins]], np.float64)
        gains = np.array([o.gains for _, o in self._options], np.float64).reshape(-1, margins.size)
        option, margin = np.nonzero(gains)
        costs = [self._weight(op.owner) * o.cost for op, o in self._options]
        uses = [o.cost if op.owner == EGO else o.theta for op, o in self._options]
        return Lattice(
            plan_cost=np.zeros(1),
            margins=margins,
            budget=np.array([self._config.ego_budget, *map(self._envelope, self._agents.values())]),
            operator_owner=np.array([owners[o.owner] for o in self._operators], np.int64),
            operator_start=np.cumsum([0, *(len(o.options) for o in self._operators)]),
            option_cost=np.array(costs, np.float64),
            option_use=np.array(uses, np.float64),
            gain_start=np.searchsorted(option, np.arange(len(gains) + 1)),
            gain_margin=np.ascontiguousarray(margin),
            gain=gains[option, margin].reshape(1, -1),
        )

    def outcome(self, repair: Repair | None) -> Outcome:
        """Add up the chosen options."""
        chosen = [self._options[k] for k in repair.options if k >= 0] if repair else []
        by_owner: dict[str, list[Option]] = defaultdict(list)
        for operator, option in chosen:
            by_owner[operator.owner].append(option)
        costs = {
            owner: self._weight(owner) * math.fsum(option.cost for option in options)
            for owner, options in by_owner.items()
        }
        margins = []
        for m, margin in enumerate(self._declared.margins):
            after = math.fsum([margin.value, *(option.gains[m] for _, option in chosen)])
            margins.append(
                Margin(margin.rule, margin.agent_id, float(margin.value), rounded(after))
            )
        return Outcome(
            margins=tuple(margins),
            ego_edits=tuple(
                EgoEdit(op.type, float(o.theta)) for op, o in chosen if op.owner == EGO
            ),
            ego_cost=costs.pop(EGO, 0.0),
            requests=tuple(self._request(name, by_owner[name]) for name in costs),
            agent_costs=costs,
            trajectory=None,
        )

    def requests(self, repair: Repair) -> tuple[Request, ...]:
        """Those of its outcome."""
        return self.outcome(repair).requests

    def _request(self, name: str, options: list[Option]) -> Request:
        return Request(
            agent_id=name,
            role=_role(self._agents[name]),
            role_source="declared",
            speed_reduction_mps=rounded(math.fsum(option.theta for option in options)),
            envelope_mps=rounded(self._envelope(self._agents[name])),
            deceleration_mps2=self._config.yield_deceleration_mps2,
            reaction_time_s=self._config.yield_reaction_s,
        )

    def stop(self, repair: Repair | None) -> None:
        """There is none."""

    def respond(self, repair: Repair | None, holds: bool) -> None:
        """There is none."""

    def owners(self) -> list[str | None]:
        """As declared."""
        return [margin.agent_id for margin in self._declared.margins]

    def name(self, agent_id: str) -> str:
        """Just the id."""
        return agent_id

    def assumptions(self) -> tuple[str, ...]:
        """Everything rests on the declaration."""
        return ("margins and gains are as declared, and gains add up",)
