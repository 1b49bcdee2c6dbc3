"""Branch and bound on one coupled group, in slices between which the deadline is asked."""

from typing import NamedTuple

import numpy as np

from carve_ros.core.solve.bound import Relaxation, priced_bound, relaxation, reprice
from carve_ros.core.solve.table import Table, touches
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Bools, Floats, Ints
from carve_ros.model.lattice import TOLERANCE, Deadline

_SLICE_CELLS = 2_000_000
"""Pivots times cells of the tableau in one slice: a few tenths of a millisecond."""
_FRESH_PIVOTS = 20_000
"""After this many pivots the tableau is rebuilt, to shed its rounding errors."""
_MEMORY = 1 << 16
_GRID = 63_000_000
"""Numbers count as on a grid if they are multiples of one over this: six decimals, thirds..."""


class _Tree(NamedTuple):
    """The search's state. At depth d the first d operators are fixed."""

    start: Ints
    """(operators + 1,)"""
    most: Floats
    """(operators + 1, slacks): the most that the operators from each depth on can gain"""
    least: Floats
    slack: Floats
    """(operators + 1, slacks): at each depth of the present branch"""
    cost: Floats
    path: Ints
    allowed: Bools
    barred_at: Ints
    """(choices,): twice the depth at which a choice was ruled out, plus one if for a sibling"""
    regret: Floats
    seen_key: Ints
    seen_cost: Floats
    best: Ints
    cutoff: Floats
    """The most that a better repair may cost, and by how much one must be better"""


def fractional_bound(group: Table, deadline: Deadline) -> tuple[float, Floats]:
    """A lower bound on the group's cost, and what taking each choice adds to it at least."""
    group = _scaled(group)
    state, allowed = relaxation(group), np.ones(len(group.cost), dtype=np.bool_)
    pivots = _slice_pivots(state)
    for _ in range(1 + 20 * len(allowed) // pivots):
        if reprice(state, allowed, np.inf, pivots) < pivots or deadline():
            break
    regret, start = np.zeros(len(allowed)), np.append(group.start, len(allowed))
    return priced_bound(group, start, allowed, state.price, regret), regret


def search(group: Table, regret: Floats, cutoff: float, deadline: Deadline) -> Table | None:
    """The cheapest choices if they cost less than `cutoff`; at the deadline, the best so far."""
    group = _scaled(group.take(_branching_order(group, regret)))
    tree, depth = _tree(group, cutoff), 0
    state, pivots = relaxation(group), 0
    while depth >= 0 and not deadline():
        if pivots > _FRESH_PIVOTS:
            state, pivots = relaxation(group), 0
        depth, made = _explore(group, tree, state, depth, _slice_pivots(state))
        pivots += made
    return group.take(tree.best) if tree.best[0] >= 0 else None


def _slice_pivots(state: Relaxation) -> int:
    return min(max(_SLICE_CELLS // state.tableau.size, 4), 400)


def _grain(values: Floats) -> Floats:
    """For each column, the greatest number of which all its values are multiples, or zero."""
    fine = np.minimum(np.abs(values), 1e4) * _GRID
    whole = np.rint(fine)
    on_grid = ((np.abs(fine - whole) < 1e-5) & (np.abs(values) < 1e4)).all(axis=0)
    grain: Floats = np.gcd.reduce(whole.astype(np.int64), axis=0) * on_grid / _GRID
    return grain


def _scaled(group: Table) -> Table:
    """The same repairs, in the form that gives the strongest and steadiest bound."""
    least = np.minimum.reduceat(group.gain, group.start)
    need = -group.slack - least.sum(axis=0)
    gain = group.gain - np.repeat(least, group.sizes, axis=0)
    # Where gains come in steps, a part of a step needs a whole one. Gain beyond the need is idle.
    grain = _grain(gain)
    stepped = grain > 1e-7
    step = np.where(stepped, grain, 1.0)
    need = np.where(stepped, np.ceil(need / step), need)
    gain = np.minimum(np.where(stepped, np.rint(gain / step), gain), np.maximum(need, 0))
    unit = np.exp2(np.frexp(gain.max(axis=0))[1])  # A power of two, so nothing is rounded.
    return group._replace(slack=-need / unit, gain=np.ascontiguousarray(gain / unit))


def _branching_order(group: Table, regret: Floats) -> Ints:
    """Choices, by operator: finish one slack after the other, the clearest decisions first."""
    start, sizes, touched = group.start, group.sizes, touches(group)
    by_regret = np.lexsort((regret, np.repeat(start, sizes)))
    clarity = regret[by_regret[start + np.minimum(sizes - 1, 1)]]
    turn = np.zeros(len(start), dtype=np.int64)
    # A slack that most operators touch is finished late whatever the order.
    touched = touched[:, 2 * touched.sum(axis=0) <= len(start)]
    begun = np.zeros(touched.shape[1], dtype=np.bool_)
    while (left := touched[turn == 0].sum(axis=0)).any():
        slack = np.where(left > 0, left - 0.5 * begun, np.inf).argmin()
        now = touched[:, slack] & (turn == 0)
        turn[now] = turn.max() + 1
        begun |= touched[now].any(axis=0)
    turn[turn == 0] = len(start) + 1
    return np.lexsort((np.repeat(-clarity, sizes), np.repeat(turn, sizes)))


def _tree(group: Table, cutoff: float) -> _Tree:
    start, (choices, slacks) = group.start, group.gain.shape
    most, least, slack = np.zeros((3, len(start) + 1, slacks))
    most[:-1] = np.maximum.reduceat(group.gain, start)[::-1].cumsum(axis=0)[::-1]
    least[:-1] = np.minimum.reduceat(group.gain, start)[::-1].cumsum(axis=0)[::-1]
    slack[0] = group.slack
    cutoff = min(cutoff, np.maximum.reduceat(group.cost, start).sum() + 1) - TOLERANCE
    grain = float(_grain(group.cost[:, None])[0])
    if grain > 1e-7:  # A better repair is better by a whole step.
        cutoff = np.floor(cutoff / grain) * grain + 10 * TOLERANCE
    memory = min(_MEMORY, 1 << min(2 * len(start), 16))
    return _Tree(
        start=np.append(start, choices),
        most=most,
        least=least,
        slack=slack,
        cost=np.zeros(len(start) + 1),
        path=np.zeros(len(start), dtype=np.int64),
        allowed=np.ones(choices, dtype=np.bool_),
        barred_at=np.zeros(choices, dtype=np.int64),
        regret=np.zeros(choices),
        seen_key=np.zeros(memory, dtype=np.int64),
        seen_cost=np.zeros(memory),
        best=np.full(len(start), -1),
        cutoff=np.array([cutoff, grain - 10 * TOLERANCE if grain > 1e-7 else TOLERANCE]),
    )


@kernel
def _explore(
    group: Table, tree: _Tree, state: Relaxation, depth: int, effort: int
) -> tuple[int, int]:
    """Search on for about `effort` pivots. Returns the depth, -1 when done, and the pivots made."""
    pivots, nodes = 0, 0
    while depth >= 0 and pivots + nodes < effort:
        made = reprice(state, tree.allowed, tree.cutoff[0] + TOLERANCE, effort)
        pivots, nodes = pivots + made, nodes + 1
        room = tree.cutoff[0] - priced_bound(
            group, tree.start, tree.allowed, state.price, tree.regret
        )
        if room < 0:
            depth = _back(tree, depth - 1)
            continue
        for choice in range(tree.start[depth], len(tree.allowed)):
            if tree.allowed[choice] and tree.regret[choice] > room:
                tree.allowed[choice], tree.barred_at[choice] = False, 2 * depth
        while True:  # Follow the fractional cover for as long as it takes whole choices.
            choice = _fix(tree, state.share, depth)
            if not _enter(group, tree, depth, choice):
                depth = _back(tree, depth)
                break
            depth += 1
            if state.share[choice] < 1 - 1e-6:
                break
    return depth, pivots


@inner
def _fix(tree: _Tree, share: Floats, depth: int) -> int:
    """Take the choice of which the fractional cover holds most, and set its siblings aside."""
    best = -1
    for choice in range(tree.start[depth], tree.start[depth + 1]):
        if tree.allowed[choice] and (best < 0 or share[choice] > share[best]):
            best = choice
    for choice in range(tree.start[depth], tree.start[depth + 1]):
        if tree.allowed[choice] and choice != best:
            tree.allowed[choice], tree.barred_at[choice] = False, 2 * depth + 1
    tree.path[depth] = best
    return best


@inner
def _enter(group: Table, tree: _Tree, depth: int, choice: int) -> bool:
    """Step down to a choice. False if nothing is left to search below it."""
    cost = tree.cost[depth + 1] = tree.cost[depth] + group.cost[choice]
    key = depth + 1
    for slack in range(len(group.slack)):
        value = tree.slack[depth, slack] + group.gain[choice, slack]
        if value + tree.most[depth + 1, slack] < 0:
            return False
        value = tree.slack[depth + 1, slack] = min(value, -tree.least[depth + 1, slack])
        key = (key * 6364136223846793005 + int(value * 2.0**42 - 0.5)) * 2685821657736338717
        key ^= key >> 29
    if cost > tree.cutoff[0]:
        return False
    if depth + 1 == len(tree.path):
        tree.cutoff[0] = cost - tree.cutoff[1]
        for operator in range(len(tree.path)):
            tree.best[operator] = tree.path[operator]
        return False
    # Alike agents reach the same slacks in many ways. Only a cheaper way is worth searching again.
    place = key & (len(tree.seen_key) - 1)
    if tree.seen_key[place] == key and tree.seen_cost[place] <= cost + 1e-12:
        return False
    tree.seen_key[place], tree.seen_cost[place] = key, cost
    return True


@inner
def _back(tree: _Tree, depth: int) -> int:
    """Rule out the choice taken at `depth`. Returns the deepest depth that has another, or -1."""
    while depth >= 0:
        for choice in range(tree.start[depth], len(tree.allowed)):
            if tree.barred_at[choice] > 2 * depth:
                tree.allowed[choice] = True
        tree.allowed[tree.path[depth]], tree.barred_at[tree.path[depth]] = False, 2 * depth
        for choice in range(tree.start[depth], tree.start[depth + 1]):
            if tree.allowed[choice]:
                return depth
        depth -= 1
    return depth
