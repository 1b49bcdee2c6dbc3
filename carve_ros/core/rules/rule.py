"""What a rule is, and what it may look at. A margin that is negative breaks the rule."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from carve_ros.core.geometry.road import Road
from carve_ros.core.rules.meeting import Limits, Meeting
from carve_ros.model.arrays import Records


@dataclass(frozen=True, slots=True)
class Rule:
    """`wording` tells of a breach, by `{whom}` it is held against and its `{size}`."""

    name: str
    unit: str
    wording: str


@dataclass(frozen=True, slots=True)
class GapRule(Rule):
    """A rule between the ego and one agent, in conflicts of these `kinds`."""

    kinds: tuple[int, ...]
    margin: Callable[[Meeting, Limits], float]
    """A `jit.inner` kernel"""


class Line(NamedTuple):
    """A place on the ego's path that a rule forbids it to drive through."""

    whom: str
    at_m: float
    """How far the ego may still go"""
    margin: float
    """The candidate's. No edit changes it, as none makes a stop."""
    signal: int | None = None


@dataclass(frozen=True, slots=True)
class LineRule(Rule):
    """A rule of the road, which no request can mend."""

    lines: Callable[[Road, Records], Iterable[Line]]
    """From the road and its conflicts"""
