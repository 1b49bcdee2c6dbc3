"""The decision procedure: Algorithm 1 of the paper, and the commit point."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from carve_ros.core.declared_problem import DeclaredProblem
from carve_ros.core.explanation import binding_margin, explain
from carve_ros.core.fallback.choice import Response
from carve_ros.core.problem import Outcome, Problem, rounded
from carve_ros.core.scene_problem import SceneProblem
from carve_ros.core.situation import LastOrder
from carve_ros.core.solve.exact import exact
from carve_ros.core.solve.greedy import greedy
from carve_ros.core.warm_up import warm_up_scenes
from carve_ros.errors import ConfigError
from carve_ros.model.certificate import (
    Action,
    Category,
    Certificate,
    Cost,
    EgoRepair,
    Fallback,
    Request,
)
from carve_ros.model.config import Config
from carve_ros.model.declared import DeclaredLattice
from carve_ros.model.digest import scene_digest
from carve_ros.model.formats import config_digest
from carve_ros.model.lattice import TOLERANCE, Deadline, Lattice, Repair, Solution
from carve_ros.model.scene import Scene
from carve_ros.model.validation import check_scene

SOLVERS = {"greedy": greedy, "exact": exact}
_DEFAULTS = Config()
_Solve = Callable[[Lattice], Solution]
Issued = tuple[Certificate, Response | None]
"""A certificate, and the response that its action comes from, if that is no repair"""


class Choice(NamedTuple):
    """What Algorithm 1 comes to. With no repair, the outcome is that of the candidate."""

    category: Category
    repair: Repair | None
    outcome: Outcome
    proven: bool
    spare: tuple[Repair | None, Outcome] | None = None
    """The cheapest repair that asks nothing of anyone"""
    unbounded: Repair | None = None
    """One that only the budgets rule out"""

    @property
    def accepted(self) -> bool:
        """Whether the candidate holds, as it is or repaired."""
        return self.category not in ("over_budget", "non_repairable")

    @property
    def cost(self) -> float:
        """As a certificate states it."""
        return rounded(_total(self.outcome))


def certify(
    scene: Scene | DeclaredLattice,
    config: Config | None = None,
    *,
    solver: str = "greedy",
    deadline: Deadline | None = None,
) -> Certificate:
    """Find the cheapest affordable repair of the scene's candidate, or refuse.

    `solver` is "greedy" or "exact". Once `deadline()` is true the search ends with the best repair
    so far. Raises `InputError` for a scene that cannot be used.
    """
    config = config or _DEFAULTS
    return with_digests(
        decide(problem_of(scene, config), config, solver, deadline)[0], scene, config
    )


def problem_of(scene: Scene | DeclaredLattice, config: Config) -> Problem:
    """Check a scene or declared lattice and make a repair problem of it."""
    check_scene(scene)
    return (
        SceneProblem(scene, config) if isinstance(scene, Scene) else DeclaredProblem(scene, config)
    )


def with_digests(
    certificate: Certificate, scene: Scene | DeclaredLattice, config: Config
) -> Certificate:
    """The certificate, with the hashes of what it was computed from."""
    return replace(
        certificate, scene_digest=scene_digest(scene), config_digest=config_digest(config)
    )


def decide(problem: Problem, config: Config, solver: str, deadline: Deadline | None) -> Issued:
    """Choose, and issue the certificate."""
    return issue(problem, config, solver, choose(problem, config, solver, deadline))


def choose(problem: Problem, config: Config, solver: str, deadline: Deadline | None) -> Choice:
    """Algorithm 1."""
    if solver not in SOLVERS:
        raise ConfigError(f"solver is {solver!r}, not one of {', '.join(SOLVERS)}")
    solve: _Solve = partial(SOLVERS[solver], deadline=deadline)

    unrepaired = problem.outcome(None)
    if binding_margin(unrepaired.margins) is None:
        return Choice("satisfied", None, unrepaired, proven=True)

    repair, proven = solve(problem.lattice)
    outcome, none_exists = _checked(problem, repair, config), proven and repair is None
    ego_only, ego_outcome = repair, outcome
    if not none_exists and (outcome is None or outcome.requests):
        ego_only = solve(_without_requests(problem.lattice)).repair
        ego_outcome = _checked(problem, ego_only, config)
    if ego_outcome is not None and (outcome is None or ego_outcome.ego_cost <= _total(outcome)):
        repair, outcome = ego_only, ego_outcome

    if outcome is None:
        unbounded = solve(_without_budgets(problem.lattice)).repair
        if unbounded is None:
            return Choice("non_repairable", None, unrepaired, none_exists)
        return Choice("over_budget", None, unrepaired, none_exists, unbounded=unbounded)
    spare = (ego_only, ego_outcome) if ego_outcome else None
    if not outcome.requests:
        return Choice("ego_only", repair, outcome, proven, spare)
    return Choice("joint" if outcome.ego_edits else "elicited", repair, outcome, proven, spare)


def _checked(problem: Problem, repair: Repair | None, config: Config) -> Outcome | None:
    """The repair's outcome if, recomputed, it is feasible and affordable. No solver is trusted."""
    if repair is None:
        return None
    outcome = problem.outcome(repair)
    feasible = all(margin.after >= -TOLERANCE for margin in outcome.margins)
    affordable = outcome.ego_cost <= config.ego_budget + TOLERANCE and all(
        request.envelope_mps > 0 and request.speed_reduction_mps <= request.envelope_mps + TOLERANCE
        for request in outcome.requests
    )
    return outcome if feasible and affordable else None


def _without_requests(lattice: Lattice) -> Lattice:
    budget = np.zeros_like(lattice.budget)
    budget[0] = lattice.budget[0]
    return lattice._replace(budget=budget)


def _without_budgets(lattice: Lattice) -> Lattice:
    """Only whether any repair exists matters here, so nothing costs anything."""
    return lattice._replace(
        budget=np.full_like(lattice.budget, np.inf),
        plan_cost=np.zeros_like(lattice.plan_cost),
        option_cost=np.zeros_like(lattice.option_cost),
    )


def _total(outcome: Outcome) -> float:
    return math.fsum([outcome.ego_cost, *outcome.agent_costs.values()])


def seen_by_s(requests: Sequence[Request], config: Config) -> float:
    """When the ego will have seen every request carried out, and can act on it."""
    done = (r.reaction_time_s + r.speed_reduction_mps / r.deceleration_mps2 for r in requests)
    return max(done) + config.fallback_delay_s


def issue(problem: Problem, config: Config, solver: str, choice: Choice) -> Issued:
    """Add the fallbacks, the advice and the explanation."""
    category, repair, outcome, proven, spare, unbounded = choice
    accepted, stop = choice.accepted, problem.stop(repair)
    beyond = problem.requests(unbounded) if unbounded else ()
    guarded = accepted and (
        not outcome.requests
        or (
            stop is not None and seen_by_s(outcome.requests, config) <= stop.commit_by_s + TOLERANCE
        )
    )
    ego_repair = None
    if spare is not None:
        ego_repair = EgoRepair(spare[1].ego_edits, rounded(spare[1].ego_cost), spare[1].trajectory)
    alone = spare is not None and not guarded
    response = problem.respond(spare[0] if spare and alone else repair, holds=guarded or alone)
    action = response.action if response else None
    if alone and not action and ego_repair and ego_repair.trajectory is not None:
        action = Action("ego_repair", ego_repair.trajectory)
    binding = binding_margin(outcome.margins)
    shares = {name: rounded(cost) for name, cost in outcome.agent_costs.items()}
    certificate = Certificate(
        category=category,
        accepted=accepted,
        guarded=guarded,
        advice=("proceed_repaired" if binding else "proceed")
        if guarded and not action
        else "fall_back",
        binding_rule=binding.rule if binding else None,
        explanation="",
        margins=outcome.margins,
        ego_edits=outcome.ego_edits,
        requests=outcome.requests,
        cost=Cost(choice.cost, rounded(outcome.ego_cost), shares),
        trajectory=outcome.trajectory if accepted else None,
        fallback=Fallback(ego_repair, stop, action),
        solver=solver,
        proven_minimal=proven,
        assumptions=problem.assumptions(),
    )
    return replace(
        certificate, explanation=explain(certificate, beyond, problem, response)
    ), response


def warm_up() -> None:
    """Compile or load every kernel, so that no cycle has to."""
    for scene in warm_up_scenes():
        for solver in SOLVERS:
            certify(scene, solver=solver)
    SceneProblem(scene, _DEFAULTS, LastOrder(rest=0j))
