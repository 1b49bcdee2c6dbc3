"""The fractional bound: the cheapest cover of all deficits if choices may be taken in part.

On one margin that is the paper's bound, with at most one whole choice of each operator. A dual
simplex finds a price for each slack, and `priced_bound` turns prices into a bound. Any prices that
are not negative give a true bound, so an error in the simplex costs time and never the optimum.
"""

from typing import NamedTuple

import numpy as np

from carve_ros.core.solve.table import Table
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Bools, Floats, Ints

_SMALL = 1e-9
_FAR = 1e7
"""How far prices move along a direction that shows that no cover exists."""


class Relaxation(NamedTuple):
    """The simplex's state. Its variables are the choices, then the slacks."""

    tableau: Floats
    """A row for each slack and operator, then reduced costs. The last column is the constant."""
    basic: Ints
    """The variable that each row stands for"""
    share: Floats
    """The value of each variable"""
    price: Floats
    """(slacks,)"""


def relaxation(table: Table) -> Relaxation:
    """The state in which every operator takes its first choice, which is its cheapest."""
    (choices, slacks), start, sizes = table.gain.shape, table.start, table.sizes
    first = np.repeat(start, sizes)
    tableau = np.zeros((slacks + len(start) + 1, choices + slacks + 1))
    tableau[:slacks, :choices] = (table.gain[first] - table.gain).T
    tableau[:slacks, choices:-1] = np.eye(slacks)
    tableau[:slacks, -1] = table.slack + table.gain[start].sum(axis=0)
    tableau[slacks + np.repeat(np.arange(len(start)), sizes), np.arange(choices)] = 1
    tableau[slacks:-1, -1] = 1
    tableau[-1, :choices] = table.cost - table.cost[first]
    tableau[-1, -1] = -table.cost[start].sum()
    basic = np.concatenate([choices + np.arange(slacks), start])
    return Relaxation(tableau, basic, np.zeros(choices + slacks), np.zeros(slacks))


@kernel
def priced_bound(table: Table, start: Ints, allowed: Bools, price: Floats, regret: Floats) -> float:
    """A lower bound on every repair of allowed choices. Taking a choice adds its `regret`."""
    bound = 0.0
    for slack in range(len(price)):
        bound -= price[slack] * table.slack[slack]
    for operator in range(len(start) - 1):
        least = np.inf
        for choice in range(start[operator], start[operator + 1]):
            if allowed[choice]:
                net = table.cost[choice]
                for slack in range(len(price)):
                    net -= price[slack] * table.gain[choice, slack]
                regret[choice] = net
                least = min(least, net)
        for choice in range(start[operator], start[operator + 1]):
            regret[choice] -= least
        bound += least
    return bound


@kernel
def reprice(state: Relaxation, allowed: Bools, cutoff: float, most_pivots: int) -> int:
    """Pivot until the prices are the best, or show a cost above `cutoff`. Counts the pivots."""
    tableau, basic, share, price = state
    choices, rows = len(allowed), len(basic)
    cost = _restart(state, allowed)
    pivots, row, reach = 0, rows, 0.0
    while pivots < most_pivots and cost <= cutoff:
        excess = 0.0  # Of the basic variable that is furthest outside its range.
        for other in range(rows):
            variable = basic[other]
            top = np.inf if variable >= choices else 1.0 if allowed[variable] else 0.0
            beyond = share[variable] - min(max(share[variable], 0.0), top)
            if abs(beyond) > abs(excess):
                row, excess = other, beyond
        if abs(excess) < _SMALL:
            break
        sign = 1.0 if excess > 0 else -1.0
        column = _entering(state, allowed, row, sign)
        if column < 0:
            reach = sign * _FAR
            break
        step = excess / tableau[row, column]
        cost += step * tableau[rows, column]
        for other in range(rows):
            share[basic[other]] -= step * tableau[other, column]
        share[column] += step
        basic[row] = column
        _pivot(tableau, row, column)
        pivots += 1
    for slack in range(len(price)):
        column = choices + slack
        price[slack] = max(0.0, tableau[rows, column] - reach * tableau[row, column])
    return pivots


@inner
def _restart(state: Relaxation, allowed: Bools) -> float:
    """Set the variables for the choices that are allowed now, and return their cost."""
    tableau, basic, share, _ = state
    rows, cost = len(basic), -tableau[-1, -1]
    for variable in range(len(share)):
        share[variable] = 0.0
    for row in range(rows):
        share[basic[row]] = tableau[row, -1]
    for choice in range(len(allowed)):
        if allowed[choice] and tableau[rows, choice] < -_SMALL:
            share[choice] = 1.0
            cost += tableau[rows, choice]
            for row in range(rows):
                share[basic[row]] -= tableau[row, choice]
    return float(cost)


@inner
def _entering(state: Relaxation, allowed: Bools, row: int, sign: float) -> int:
    """The variable that brings the row's own back into range at the least cost, or -1."""
    tableau, basic, share, _ = state
    best, best_ratio, best_rate = -1, np.inf, 0.0
    for column in range(len(share)):
        if column < len(allowed) and not allowed[column]:
            continue
        rate = sign * (-tableau[row, column] if share[column] > 0.5 else tableau[row, column])
        if rate > 1e-7 and column != basic[row]:
            ratio = abs(tableau[len(basic), column]) / rate
            if ratio < best_ratio - 1e-12 or (ratio < best_ratio + 1e-12 and rate > best_rate):
                best, best_ratio, best_rate = column, ratio, rate
    return best


@inner
def _pivot(tableau: Floats, row: int, column: int) -> None:
    source = tableau[row]
    scale = 1 / source[column]
    for index in range(len(source)):
        source[index] *= scale
    for other in range(len(tableau)):
        target = tableau[other]
        factor = target[column]
        if other != row and abs(factor) > 1e-13:
            for index in range(len(source)):
                target[index] -= factor * source[index]
        target[column] = 1.0 if other == row else 0.0
