"""What the decision procedure needs of a scene or of a declared lattice."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from carve_ros.core.fallback.choice import Response
from carve_ros.model.certificate import EgoEdit, Margin, Request, Stop, Trajectory
from carve_ros.model.lattice import Lattice, Repair


class Outcome(NamedTuple):
    """A repair spelt out, with its margins and costs worked out afresh and not from the lattice."""

    margins: tuple[Margin, ...]
    """By the priority of their rules"""
    ego_edits: tuple[EgoEdit, ...]
    ego_cost: float
    requests: tuple[Request, ...]
    agent_costs: dict[str, float]
    trajectory: Trajectory | None


class Problem(Protocol):
    """In each method, a repair of None stands for the candidate as it is."""

    @property
    def lattice(self) -> Lattice:
        """The repairs to choose from."""

    def outcome(self, repair: Repair | None) -> Outcome:
        """Apply a repair."""

    def requests(self, repair: Repair) -> tuple[Request, ...]:
        """Those of its outcome."""

    def stop(self, repair: Repair | None) -> Stop | None:
        """The last safe stop from the repaired trajectory, if there is one."""

    def respond(self, repair: Repair | None, holds: bool) -> Response | None:
        """What to drive instead of the repaired trajectory.

        If that `holds`, this is None while it may be driven.
        """

    def owners(self) -> Sequence[str | None]:
        """Whom each of the lattice's margins is held against."""

    def name(self, agent_id: str) -> str:
        """An agent as a sentence names it."""

    def assumptions(self) -> tuple[str, ...]:
        """What the margins take for granted."""


def rounded(value: float) -> float:
    """Without the dust of floating-point sums, and never minus zero."""
    return round(value, 9) + 0.0
