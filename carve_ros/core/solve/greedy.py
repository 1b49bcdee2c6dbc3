"""The greedy solver: the affordable step with the best gain per weighted cost, again and again."""

from typing import Any

import numpy as np

from carve_ros.core.solve.check import affordable, checked_cost
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Bools, Floats, Ints
from carve_ros.model.lattice import TOLERANCE, Deadline, Lattice, Repair, Solution

_FREE = 1e-12
"""What a step that costs nothing is taken to cost, so that its gain still ranks it."""


def greedy(lattice: Lattice, deadline: Deadline | None = None) -> Solution:
    """A feasible, affordable repair that may cost more than the cheapest, or None.

    The answer is proven where it is free, or where no two operators share a margin or a budget.
    The search is short and always runs to its end, so `deadline` is never asked.
    """
    options = lattice.operator_owner.copy()  # Filled in by the search
    plan, cost, coupled = _best_plan(tuple(lattice), options)
    repair = Repair(plan, options, cost) if plan >= 0 else None
    return Solution(repair, not coupled or cost == 0)


@kernel
def _best_plan(fields: tuple[Any, ...], best: Ints) -> tuple[int, float, bool]:
    """Repair under each plan that could still be cheaper. Of two that tie, the ego does more."""
    lattice = Lattice(*fields)  # numba takes a plain tuple much faster than a named one.
    coupled = np.zeros(len(best), dtype=np.bool_)
    any_coupled = _mark_coupled(lattice, coupled)
    best_plan, best_cost = -1, np.inf
    options = best.copy()
    for plan in range(len(lattice.plan_cost)):
        if lattice.plan_cost[plan] > best_cost + TOLERANCE:
            continue
        margins = lattice.margins[plan].copy()
        if not _settle_lone(lattice, plan, coupled, margins, options):
            continue
        if any_coupled:
            _descend(lattice, plan, coupled, margins, options)
        cost = checked_cost(lattice, plan, options)
        ties = best_plan >= 0 and cost <= best_cost + TOLERANCE
        if cost < best_cost - TOLERANCE or (
            ties and lattice.plan_cost[plan] > lattice.plan_cost[best_plan]
        ):
            best_plan, best_cost = plan, cost
            for operator in range(len(best)):
                best[operator] = options[operator]
    return best_plan, best_cost, any_coupled


@kernel
def _mark_coupled(lattice: Lattice, coupled: Bools) -> bool:
    """Mark the ego's operators, and all but those whose options gain on one margin of their own."""
    margin_user = np.zeros(lattice.margins.shape[1], dtype=np.int64)  # operator + 1
    owner_user = np.zeros(len(lattice.budget), dtype=np.int64)
    found = False
    for operator in range(len(coupled)):
        owner = lattice.operator_owner[operator]
        if owner_user[owner]:
            found = coupled[operator] = coupled[owner_user[owner] - 1] = True
        owner_user[owner] = operator + 1
        first, end = lattice.operator_start[operator], lattice.operator_start[operator + 1]
        for option in range(first, end):
            start, stop = lattice.gain_start[option], lattice.gain_start[option + 1]
            if (
                owner == 0
                or stop != start + 1
                or lattice.gain_margin[start] != lattice.gain_margin[lattice.gain_start[first]]
            ):
                found = coupled[operator] = True
            for entry in range(start, stop):
                other = margin_user[lattice.gain_margin[entry]] - 1
                if other >= 0 and other != operator:
                    found = coupled[operator] = coupled[other] = True
                margin_user[lattice.gain_margin[entry]] = operator + 1
    return found


@inner
def _settle_lone(
    lattice: Lattice, plan: int, coupled: Bools, margins: Floats, options: Ints
) -> bool:
    """Give each uncoupled operator its cheapest option that mends its margin, if it needs one.

    That is where raising and lowering it would end. False if one has no such option.
    """
    for operator in range(len(options)):
        options[operator] = -1
        first, end = lattice.operator_start[operator], lattice.operator_start[operator + 1]
        if coupled[operator] or first == end:
            continue
        margin = lattice.gain_margin[lattice.gain_start[first]]
        if margins[margin] >= -TOLERANCE:
            continue
        owner, cost = lattice.operator_owner[operator], np.inf
        for option in range(first, end):
            if (
                lattice.option_cost[option] < cost
                and margins[margin] + lattice.gain[plan, lattice.gain_start[option]] >= -TOLERANCE
                and affordable(owner, lattice.option_use[option], lattice.budget[owner])
            ):
                options[operator], cost = option, lattice.option_cost[option]
        if options[operator] < 0:
            return False
        margins[margin] += lattice.gain[plan, lattice.gain_start[options[operator]]]
    return True


@kernel
def _descend(lattice: Lattice, plan: int, coupled: Bools, margins: Floats, options: Ints) -> None:
    """Take the best step until none is left. A step gives one operator another option, or none.

    Steps that shrink the summed deficit come first, by gain per cost. Then come those that save
    cost or drop a request and leave the deficit as it is.
    """
    used = np.zeros(len(lattice.budget))
    used[0] = lattice.plan_cost[plan]
    for _ in range(4 * len(lattice.option_cost)):
        best, best_operator, best_option = (0.0, 0.0), -1, -1
        for operator in range(len(options)):
            if not coupled[operator]:
                continue
            owner, held = lattice.operator_owner[operator], options[operator]
            held_cost = lattice.option_cost[held] + _FREE if held >= 0 else 0.0
            dropped = _shift(lattice, plan, owner, held, -1.0, margins, used)
            if held >= 0 and _merit(dropped, -held_cost) > best:
                best, best_operator, best_option = _merit(dropped, -held_cost), operator, -1
            first, end = lattice.operator_start[operator], lattice.operator_start[operator + 1]
            for option in range(first, end):
                use = used[owner] + lattice.option_use[option]
                if option == held or not affordable(owner, use, lattice.budget[owner]):
                    continue
                gain = dropped
                for entry in range(lattice.gain_start[option], lattice.gain_start[option + 1]):
                    gain += _relief(margins[lattice.gain_margin[entry]], lattice.gain[plan, entry])
                merit = _merit(gain, lattice.option_cost[option] + _FREE - held_cost)
                if merit > best:
                    best, best_operator, best_option = merit, operator, option
            _shift(lattice, plan, owner, held, 1.0, margins, used)
        if best_operator < 0:
            return
        owner = lattice.operator_owner[best_operator]
        _shift(lattice, plan, owner, options[best_operator], -1.0, margins, used)
        _shift(lattice, plan, owner, best_option, 1.0, margins, used)
        options[best_operator] = best_option


@inner
def _merit(gain: float, cost: float) -> tuple[float, float]:
    """A step's gain per cost, then what it saves. Only a step above (0, 0) is worth taking."""
    return (gain / max(cost, _FREE), 0.0) if abs(gain) > _FREE else (0.0, -cost)


@inner
def _relief(margin: float, gain: float) -> float:
    """How much a gain shrinks a margin's deficit."""
    return min(margin + gain, -TOLERANCE / 2) - min(margin, -TOLERANCE / 2)


@inner
def _shift(
    lattice: Lattice, plan: int, owner: int, option: int, sign: float, margins: Floats, used: Floats
) -> float:
    """Add an option to the repair or take it out. Returns how much the summed deficit shrank."""
    relief = 0.0
    if option >= 0:
        used[owner] += sign * lattice.option_use[option]
        for entry in range(lattice.gain_start[option], lattice.gain_start[option + 1]):
            margin, gain = lattice.gain_margin[entry], sign * lattice.gain[plan, entry]
            relief += _relief(margins[margin], gain)
            margins[margin] += gain
    return relief
