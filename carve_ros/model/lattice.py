"""The lattice as the solvers see it: arrays, with no geometry and no names."""

from collections.abc import Callable
from typing import NamedTuple

from carve_ros.model.arrays import Floats, Ints

TOLERANCE = 1e-9
"""Rounding allowed when a margin is held against zero, or a use against a budget."""

Deadline = Callable[[], bool]
"""Says whether the time for searching is up."""


class Lattice(NamedTuple):
    """A repair is one plan and at most one option of each operator.

    A plan is an ego edit that changes what the options gain, as a new speed profile does. Plan 0
    is the candidate as it stands, at no cost. A declared lattice has only that one, and its ego
    edits are operators of owner 0.

    Under plan e, margin m is `margins[e, m]` plus the gains on m of the chosen options; gains may
    be negative. A repair is feasible if no margin is negative. It is affordable if each owner's
    summed `option_use` is within its `budget`; the plan's cost counts towards the ego's. An agent
    whose budget is zero can afford no option at all, not even one of zero use.
    """

    plan_cost: Floats
    """(plans,)"""
    margins: Floats
    """(plans, margins), finite"""
    budget: Floats
    """(owners,): the ego's effort budget, then each agent's envelope. May be infinite."""
    operator_owner: Ints
    """(operators,)"""
    operator_start: Ints
    """(operators + 1,): operator p has the options `operator_start[p]:operator_start[p + 1]`."""
    option_cost: Floats
    """(options,), weighted by responsibility, not negative"""
    option_use: Floats
    """(options,), in the unit of the owner's budget, not negative"""
    gain_start: Ints
    """(options + 1,): option k has the gains `gain_start[k]:gain_start[k + 1]`."""
    gain_margin: Ints
    """(gains,): the margin that each gain adds to"""
    gain: Floats
    """(plans, gains), finite"""


class Repair(NamedTuple):
    """An element of the lattice."""

    plan: int
    options: Ints
    """(operators,): the index of the chosen option among all options, or -1"""
    cost: float


class Solution(NamedTuple):
    """A solver's answer."""

    repair: Repair | None
    proven: bool
    """The search was complete: no cheaper repair exists, or with no repair, none at all."""
