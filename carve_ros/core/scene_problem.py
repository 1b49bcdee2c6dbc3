"""A scene as a repair problem: its margins come from footprints and speed profiles."""

from bisect import bisect_right
from itertools import pairwise

import numpy as np

from carve_ros.core.fallback import stopping
from carve_ros.core.fallback.choice import Response, objection, respond
from carve_ros.core.fallback.constraints import Constraints
from carve_ros.core.geometry.response import as_released
from carve_ros.core.operators.plans import Plans, ego_plans
from carve_ros.core.pool import least_requests, possible_repairs, request_pool
from carve_ros.core.problem import Outcome, rounded
from carve_ros.core.rules import GAP_RULES, RULES
from carve_ros.core.situation import LastOrder, Situation
from carve_ros.core.traffic import assumptions
from carve_ros.core.traffic.assumed import Assumed
from carve_ros.model.arrays import Floats, Ints
from carve_ros.model.certificate import UNBOUNDED, Margin, Request, Stop
from carve_ros.model.config import Config
from carve_ros.model.lattice import TOLERANCE, Lattice, Repair
from carve_ros.model.lazy import lazy
from carve_ros.model.scene import MOTOR_KINDS, Scene

_PRIORITY = {rule.name: place for place, rule in enumerate(RULES)}


class SceneProblem:
    """Each agent in conflict has one margin in the lattice, and one operator: `yield`."""

    def __init__(self, scene: Scene, config: Config, last: LastOrder | None = None) -> None:
        self.situation, self._config = Situation(Assumed(scene, config), last), config
        self._agents = self.situation.scene.agents
        self._planned = Constraints(
            self.situation, self.situation.path.motion, self.situation.unasked
        )
        owners = self.situation.zones["agent"]
        self._involved: list[int] = list(dict.fromkeys(owners.tolist()))
        self._start: Ints = owners.searchsorted([*self._involved, len(self._agents)])

    @lazy
    def plans(self) -> Plans:
        """The ego's edits."""
        return ego_plans(self._planned)

    @lazy
    def lattice(self) -> Lattice:
        """Options go up to a full stop, also for a priority agent: the envelopes rule those out."""
        situation, config = self.situation, self._config
        most_steps = np.array([self._most_steps(agent) for agent in self._involved], np.int64)
        found = least_requests(
            situation.zones,
            self._start,
            situation.conflicts.slices,
            np.array([as_released(motion, situation.vehicle) for motion in self.plans.motions]),
            situation.pace,
            most_steps,
            situation.limits,
            situation.violated,
        )
        margins, option_start, steps, gains = request_pool(found)
        for _, line in situation.lines:
            margins = np.column_stack((margins, np.full(len(margins), line.margin)))

        counts = option_start[1:] - option_start[:-1]
        budget, weight = self._terms(possible_repairs(found))
        operator, amounts = np.arange(len(counts)).repeat(counts), steps * config.yield_step_mps
        return Lattice(
            plan_cost=self.plans.costs,
            margins=margins,
            budget=budget,
            operator_owner=np.arange(1, len(counts) + 1),
            operator_start=option_start,
            option_cost=weight[operator] * amounts / config.yield_unit_mps,
            option_use=amounts.astype(np.float64),
            gain_start=np.arange(len(steps) + 1),
            gain_margin=operator,
            gain=gains,
        )

    def _terms(self, repairs: list[list[float]]) -> tuple[Floats, Floats]:
        """The budgets and the agents' weights, given the steps that each possible repair asks for.

        A role takes time to settle. So whoever is asked only in repairs that another's envelope
        has ruled out gets none, and may be asked for nothing.
        """
        config, count = self._config, len(self._involved)
        budget, weight = np.zeros(count + 1), np.ones(count)
        budget[0] = config.ego_budget
        for m, agent in enumerate(self._involved if repairs else ()):
            if any(steps[m] for steps in repairs):
                role = self.situation.roles.of(agent).role
                envelope = config.envelope_mps(role, self._agents.state.item(agent, 3))
                budget[m + 1], weight[m] = envelope, config.weight(role)
                most = (envelope + 2 * TOLERANCE) / config.yield_step_mps
                repairs = [steps for steps in repairs if steps[m] <= most]
        return budget, weight

    def _most_steps(self, agent: int) -> int:
        declined = self._agents.ids[agent] in self.situation.scene.declined
        if declined or self._agents.kinds[agent] not in MOTOR_KINDS:
            return 0
        return int(self.situation.pace.item(agent, 0) / self._config.yield_step_mps + TOLERANCE)

    def _apply(self, repair: Repair | None) -> tuple[Floats, Floats]:
        """The ego's motion, and the amount asked of each agent."""
        motion, amounts = self.situation.path.motion, self.situation.unasked
        if repair is not None and repair.plan:
            motion = self.plans.motions[repair.plan]
        if asked := self._asked(repair):
            amounts = amounts.copy()
            for agent, amount in asked:
                amounts[agent] = amount
        return motion, amounts

    def outcome(self, repair: Repair | None) -> Outcome:
        """Recompute every margin from the repaired motions."""
        situation, config = self.situation, self._config
        motion, amounts = self._apply(repair)
        requests, before, after = self.requests(repair), self._before, self._before
        if repair is not None:
            after = self._by_agent(situation.margins(motion, amounts, mending=True))
        margins = [
            Margin(GAP_RULES[column].name, name, before[m][column], after[m][column])
            for column, m, name in self._reported
        ]
        for rule, line in situation.lines:
            margin = rounded(float(line.margin))
            place = bisect_right(margins, _PRIORITY[rule.name], key=lambda m: _PRIORITY[m.rule])
            margins.insert(place, Margin(rule.name, line.whom, margin, margin))
        return Outcome(
            margins=tuple(margins),
            ego_edits=self.plans.edits[repair.plan] if repair else (),
            ego_cost=float(self.plans.costs[repair.plan]) if repair else 0.0,
            requests=requests,
            agent_costs={
                r.agent_id: config.weight(r.role) * r.speed_reduction_mps / config.yield_unit_mps
                for r in requests
            },
            trajectory=situation.road.trajectory(motion),
        )

    def requests(self, repair: Repair | None) -> tuple[Request, ...]:
        """By the agents' ids."""
        return tuple(self._request(agent, amount) for agent, amount in self._asked(repair))

    def _asked(self, repair: Repair | None) -> list[tuple[int, float]]:
        chosen = zip(self._involved, repair.options.tolist(), strict=True) if repair else ()
        return [(agent, self.lattice.option_use.item(k)) for agent, k in chosen if k >= 0]

    def _request(self, agent: int, amount: float) -> Request:
        role, source = self.situation.roles.of(agent)
        speed, reaction_s = self.situation.pace[agent].tolist()
        return Request(
            agent_id=self._agents.ids[agent],
            role=role,
            role_source=source,
            speed_reduction_mps=rounded(amount),
            envelope_mps=rounded(self._config.envelope_mps(role, speed)),
            deceleration_mps2=self._config.yield_deceleration_mps2,
            reaction_time_s=rounded(reaction_s),
        )

    def _by_agent(self, margins: Floats) -> list[list[float]]:
        if not self._involved:
            return []
        worst = np.minimum.reduceat(margins, self._start[:-1])
        worst = np.fmin(np.fmax(worst, -UNBOUNDED), UNBOUNDED)  # NaN becomes a violation.
        return list((worst.round(9) + 0.0).tolist())

    @lazy
    def _before(self) -> list[list[float]]:
        return self._by_agent(self.situation.before)

    @lazy
    def _reported(self) -> list[tuple[int, int, str]]:
        """Each rule that applies to each agent, by priority."""
        if not self._involved:
            return []
        kinds: list[int] = self.situation.zones["kind"].tolist()
        own = [set(kinds[first:end]) for first, end in pairwise(self._start.tolist())]
        return [
            (column, m, self._agents.ids[agent])
            for column, rule in enumerate(GAP_RULES)
            for m, agent in enumerate(self._involved)
            if not own[m].isdisjoint(rule.kinds)
        ]

    def stop(self, repair: Repair | None) -> Stop | None:
        """The last safe stop from the repaired trajectory, if there is one."""
        stop = stopping.last_stop(self.situation, *self._apply(repair))
        if stop is None:
            return None
        return Stop(
            rounded(stop.braking_s), self.situation.road.trajectory(stop.motion, whole=True)
        )

    def respond(self, repair: Repair | None, holds: bool) -> Response | None:
        """What to drive in place of a repair, which `holds` if it may be relied on."""
        if holds:
            return objection(self._planned, *self._apply(repair))
        return respond(self._planned, self._planned.motion)

    def halt(self) -> Response:
        """The best motion along a comfortable stop that begins now."""
        planned = self._planned
        return respond(planned, stopping.comfortable_stop(self.situation, planned.motion))

    def passed(self) -> list[int]:
        """The people who cap the plan's speed."""
        return list(self._planned.caps["agent"].tolist())

    def owners(self) -> list[str | None]:
        """The agents in conflict. The margins of the lines that follow are held against nobody."""
        agents = [self._agents.ids[agent] for agent in self._involved]
        return [*agents, *(None for _ in self.situation.lines)]

    def name(self, agent_id: str) -> str:
        """Such as "car b"."""
        if agent_id not in self._agents.ids:
            return agent_id
        kind = self._agents.kinds[list(self._agents.ids).index(agent_id)]
        return f"{'object' if kind == 'unknown' else kind} {agent_id}"

    def assumptions(self) -> tuple[str, ...]:
        """How agents are taken to move."""
        return assumptions.stated(self.situation.scene, self._config)
