"""A conflict laid out for people: markers, reports and the evaluation read it."""

from dataclasses import dataclass
from typing import Literal

from carve_ros.model.arrays import Floats
from carve_ros.model.scene import Role


@dataclass(frozen=True, slots=True, eq=False)
class ConflictView:
    """One conflict before any repair. Pairs are (entry, exit); an exit may be infinite."""

    agent_id: str
    kind: Literal["crossing", "merge", "lead"]
    role: Role
    role_source: str
    violated: bool
    ego_m: tuple[float, float]
    """Along the candidate"""
    ego_s: tuple[float, float]
    agent_m: tuple[float, float]
    """Along `route`"""
    agent_s: tuple[float, float]
    route: Floats
    """The agent's route from where it is now, as rows of x, y"""
    zone: Floats
    """The outline of the ego's lane where the two can touch, as rows of x, y"""
