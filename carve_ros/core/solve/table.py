"""One plan of a lattice as a dense table, which the exact solver narrows and splits into groups."""

from typing import NamedTuple

import numpy as np

from carve_ros.model.arrays import Bools, Floats, Ints
from carve_ros.model.lattice import TOLERANCE, Lattice


class Table(NamedTuple):
    """Take exactly one choice of each operator so that no slack ends below zero.

    A choice is an option, or taking none. A slack is a margin, or what is left of a budget.
    An operator's choices stand together.
    """

    slack: Floats
    """(slacks,), with the tolerance added"""
    gain: Floats
    """(choices, slacks)"""
    cost: Floats
    operator: Ints
    option: Ints
    """The lattice's option, or -1"""

    @property
    def start(self) -> Ints:
        """Where each operator's choices start."""
        first = np.ones(len(self.operator), dtype=np.bool_)
        first[1:] = self.operator[1:] != self.operator[:-1]
        return first.nonzero()[0]

    @property
    def sizes(self) -> Ints:
        """How many choices each operator has."""
        return np.bincount(self.operator)[self.operator[self.start]]

    def take(self, choices: Bools | Ints) -> "Table":
        """The table with only these choices."""
        gain, cost = self.gain[choices], self.cost[choices]
        return Table(self.slack, gain, cost, self.operator[choices], self.option[choices])

    def over(self, slacks: Bools) -> "Table":
        """The table with only these slacks."""
        return self._replace(slack=self.slack[slacks], gain=self.gain[:, slacks])


def tabulate(lattice: Lattice, plan: int) -> Table:
    """The table of one plan, without the options that their owner cannot afford."""
    operators, options = len(lattice.operator_owner), len(lattice.option_cost)
    margins = lattice.margins.shape[1]
    operator = np.repeat(np.arange(operators), np.diff(lattice.operator_start))
    owner = lattice.operator_owner[operator]
    left = lattice.budget.copy()
    left[0] -= lattice.plan_cost[plan]
    shared = np.bincount(lattice.operator_owner, minlength=len(left)) > 1
    budgets = np.flatnonzero((shared & np.isfinite(left)) | (left < 0))

    gain = np.zeros((operators + options, margins + len(budgets)))
    entry_option = np.repeat(np.arange(options), np.diff(lattice.gain_start))
    gain[operators + entry_option, lattice.gain_margin] = lattice.gain[plan]
    gain[operators:, margins:] = (owner[:, None] == budgets) * -lattice.option_use[:, None]
    table = Table(
        np.concatenate([lattice.margins[plan], left[budgets]]) + TOLERANCE,
        gain,
        np.concatenate([np.zeros(operators), lattice.option_cost]),
        np.concatenate([np.arange(operators), operator]),
        np.concatenate([np.full(operators, -1), np.arange(options)]),
    )
    kept = np.ones(operators + options, dtype=np.bool_)
    kept[operators:] = lattice.option_use <= left[owner] + TOLERANCE
    kept[operators:] &= (owner == 0) | (left[owner] > 0)
    order = np.lexsort((table.cost, table.operator))  # Each operator's cheapest choice first.
    return table.take(order[kept[order]])


def narrowed(table: Table) -> Table | None:
    """Without the choices that no repair can hold, and the slacks that no choices can break.

    None if that shows that there is no repair.
    """
    if not len(table.cost):
        return table.over(table.slack < 0) if (table.slack >= 0).all() else None
    operators = len(table.start)
    while len(start := table.start) == operators:
        most = np.maximum.reduceat(table.gain, start)
        spare = table.slack + most.sum(axis=0)
        possible = (np.repeat(most, table.sizes, axis=0) - table.gain <= spare).all(axis=1)
        if possible.all():
            least = np.minimum.reduceat(table.gain, start)
            return table.over(table.slack + least.sum(axis=0) < 0)
        table = table.take(possible)
    return None


def touches(table: Table) -> Bools:
    """(operators, slacks): whether an operator's choice matters to a slack."""
    start = table.start
    touched: Bools = np.maximum.reduceat(table.gain, start) > np.minimum.reduceat(table.gain, start)
    return touched


def group_labels(touched: Bools) -> Ints:
    """A number for each operator, shared by those that slacks link; -1 if it touches none."""
    label = np.where(touched.any(axis=1), np.arange(len(touched)), -1)
    while True:
        of_slack = np.where(touched, label[:, None], -1).max(axis=0, initial=-1)
        spread: Ints = np.where(touched, of_slack, -1).max(axis=1, initial=-1)
        if (spread == label).all():
            return spread
        label = spread


def split(table: Table) -> tuple[Table, list[Table]]:
    """The cheapest choice of each operator that touches no slack, and the coupled groups."""
    start, touched = table.start, touches(table)
    label = group_labels(touched)
    choice_label = np.repeat(label, table.sizes)
    groups = []
    for number in sorted(set(label.tolist()) - {-1}):
        constant = table.gain[start[label != number]].sum(axis=0)
        group = table._replace(slack=table.slack + constant).take(choice_label == number)
        groups.append(group.over(touched[label == number].any(axis=0)))
    return table.take(start[label < 0]), groups
