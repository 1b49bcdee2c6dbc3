"""The exact solver: branch and bound on each coupled group, starting from greedy's answer."""

from dataclasses import dataclass

import numpy as np

from carve_ros.core.solve.branch import fractional_bound, search
from carve_ros.core.solve.check import checked_cost
from carve_ros.core.solve.greedy import greedy
from carve_ros.core.solve.table import Table, group_labels, narrowed, split, tabulate, touches
from carve_ros.model.arrays import Floats, Ints
from carve_ros.model.lattice import TOLERANCE, Deadline, Lattice, Repair, Solution

Choices = list[Table]
"""Tables that between them hold one choice of each operator."""


def exact(lattice: Lattice, deadline: Deadline | None = None) -> Solution:
    """The cheapest feasible, affordable repair. A repair that asks nothing of agents wins a tie.

    When the deadline passes, the best repair found so far, never worse than greedy's, unproven.
    """
    best, proven = start = greedy(lattice)
    if proven and (best is None or best.cost > 0 or lattice.operator_owner.all()):
        return start  # Else an ego operator may be just as free as what greedy asks.
    run = _Run(deadline or (lambda: False), lattice.operator_owner)
    best = run.improve(lattice, best, 0.0)
    if best is not None and _asks(lattice, best):
        alone = np.zeros_like(lattice.budget)
        alone[0] = lattice.budget[0]
        best = run.improve(lattice._replace(budget=alone), best, 3 * TOLERANCE)
    return Solution(best, run.complete)


def lower_bound(lattice: Lattice, plan: int = 0) -> float:
    """The fractional bound by which the search prunes: no repair under `plan` costs less."""
    table = narrowed(tabulate(lattice, plan))
    if table is None:
        return np.inf
    free, groups = split(table) if len(table.slack) else (table.take(table.start), [])
    bounds = [fractional_bound(group, lambda: False)[0] for group in groups]
    return float(lattice.plan_cost[plan] + free.cost.sum() + sum(bounds))


def _asks(lattice: Lattice, repair: Repair) -> bool:
    """Whether a repair asks something of an agent."""
    return bool(lattice.operator_owner[repair.options >= 0].any())


def _cost(choices: Choices) -> float:
    return float(sum(table.cost.sum() for table in choices))


@dataclass(slots=True)
class _Run:
    """One call of the solver."""

    deadline: Deadline
    operator_owner: Ints
    known: Ints | None = None
    """The options of the best repair so far"""
    complete: bool = True

    def late(self) -> bool:
        self.complete = self.complete and not self.deadline()
        return not self.complete

    def improve(self, lattice: Lattice, best: Repair | None, allowance: float) -> Repair | None:
        """The cheapest repair that costs less than `best` plus the allowance, or else `best`."""
        cutoff = best.cost + allowance if best else np.inf
        for plan in np.argsort(lattice.plan_cost, kind="stable").tolist():
            if lattice.plan_cost[plan] >= cutoff - TOLERANCE or self.late():
                break
            self.known = best.options if best else None
            choices = self.cheapest(tabulate(lattice, plan), cutoff - lattice.plan_cost[plan])
            if choices is None:
                continue
            options = np.full(len(self.operator_owner), -1, dtype=np.int64)
            for table in choices:
                options[table.operator] = table.option
            cost = checked_cost(lattice, plan, options)
            if cost < cutoff:
                best, cutoff = Repair(plan, options, cost), cost
            elif cost == np.inf:  # Rounding put it on the other side of a limit.
                self.complete = False
        return best

    def cheapest(self, whole: Table, cutoff: float) -> Choices | None:
        """The cheapest choices if they cost less than `cutoff`, found group by group."""
        table = narrowed(whole)
        if table is None:
            return None
        free, groups = split(table) if len(table.slack) else (table.take(table.start), [])
        bounds = [fractional_bound(group, self.late) for group in groups]
        choices = [free]
        room = cutoff - _cost(choices) - sum(bound for bound, _ in bounds)
        for group, (bound, regret) in zip(groups, bounds, strict=True):
            found = self.in_group(group, bound, regret, bound + room) if room > TOLERANCE else None
            if found is None:
                return None
            choices += found
            room -= _cost(found) - bound
        return choices if room > TOLERANCE else None

    def in_group(self, group: Table, bound: float, regret: Floats, cutoff: float) -> Choices | None:
        """The same for one group. If it falls apart without the ego, fix an ego operator first."""
        best = self.known_choices(group, cutoff)
        cutoff = _cost(best) if best else cutoff
        hub = self.hub(group)
        if hub is None:
            useful = bound + regret < cutoff - TOLERANCE
            if not useful.any() or self.late():
                return best
            found = search(group.take(useful), regret[useful], cutoff, self.late)
            return [found] if found else best
        others = group.operator != hub
        for choice in sorted(np.flatnonzero(~others), key=regret.__getitem__):
            if bound + regret[choice] >= cutoff - TOLERANCE or self.late():
                break
            kept = others.copy()
            kept[choice] = True
            if choices := self.cheapest(group.take(kept), cutoff):
                best, cutoff = choices, _cost(choices)
        return best

    def known_choices(self, group: Table, cutoff: float) -> Choices | None:
        """What the best repair so far does in this group, if that holds and is cheap enough."""
        if self.known is None:
            return None
        part = group.take(group.option == self.known[group.operator])
        holds = (part.slack + part.gain.sum(axis=0) >= 0).all()
        whole = len(part.cost) == len(group.start)
        return [part] if whole and holds and _cost([part]) < cutoff - TOLERANCE else None

    def hub(self, group: Table) -> int | None:
        """An ego operator, if but for the ego the group would split, or a slack be one agent's."""
        operators = group.operator[group.start]
        ego = self.operator_owner[operators] == 0
        if not ego.any() or ego.all():
            return None
        touched = touches(group)[~ego]
        label = group_labels(touched)
        loosens = (label != label[0]).any() or (touched.sum(axis=0) == 1).any()
        return int(operators[ego][0]) if loosens else None
