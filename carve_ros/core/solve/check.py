"""The final recomputation of all margins and budgets, which every solver's answer must pass."""

import numpy as np

from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Ints
from carve_ros.model.lattice import TOLERANCE, Lattice


@inner
def affordable(owner: int, use: float, budget: float) -> bool:
    """Whether an owner may take options of this summed use. Owner 0 is the ego."""
    return use <= budget + TOLERANCE and (owner == 0 or budget > 0)


@kernel
def checked_cost(lattice: Lattice, plan: int, options: Ints) -> float:
    """The cost of a repair, from scratch; infinite unless it is feasible and affordable."""
    margins = lattice.margins[plan].copy()
    used = np.zeros(len(lattice.budget))
    cost = used[0] = lattice.plan_cost[plan]
    if not affordable(0, cost, lattice.budget[0]):
        return np.inf
    for operator in range(len(options)):
        option, owner = options[operator], lattice.operator_owner[operator]
        if option < 0:
            continue
        cost += lattice.option_cost[option]
        used[owner] += lattice.option_use[option]
        if not affordable(owner, used[owner], lattice.budget[owner]):
            return np.inf
        for entry in range(lattice.gain_start[option], lattice.gain_start[option + 1]):
            margins[lattice.gain_margin[entry]] += lattice.gain[plan, entry]
    for margin in margins:
        if not margin >= -TOLERANCE:
            return np.inf
    return float(cost)
