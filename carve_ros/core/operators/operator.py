"""What an operator is: a way to make a new motion along the candidate's path."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from carve_ros.core.geometry.road import Road
from carve_ros.model.arrays import Floats


class Occasion(NamedTuple):
    """The motion to edit, and the conflicts that call for an edit."""

    road: Road
    motion: Floats
    """The part of the candidate from where the edit begins. Distances count from there."""
    rows: slice
    """Which rows of the path those are"""
    entry_m: float
    """Where the first violated conflict begins"""
    through_m: float
    """Where the last conflict ends"""


@dataclass(frozen=True, slots=True)
class Operator:
    """The configuration gives its amounts, and the amount that costs 1, under these settings."""

    name: str
    unit: str
    wording: str
    """What the ego does, by an `{amount}`"""
    order: str
    """The same as an instruction"""
    steps_setting: str
    unit_setting: str
    apply: Callable[[Occasion, float, Floats], bool]
    """Writes the motion edited by an amount into the array. False if that cannot be driven."""
