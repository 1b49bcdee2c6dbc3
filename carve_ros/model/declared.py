"""A declared lattice: the paper's model as written, for a planner with margins of its own."""

from collections.abc import Sequence
from dataclasses import dataclass

from carve_ros.model.scene import Role

EGO = "ego"


@dataclass(frozen=True, slots=True)
class DeclaredMargin:
    """A hard rule's margin before repair. Margins are listed by priority."""

    rule: str
    value: float
    agent_id: str | None = None


@dataclass(frozen=True, slots=True)
class DeclaredAgent:
    """An agent that may own operators. Its speed and role give its envelope."""

    id: str
    role: Role
    speed: float
    kind: str = "car"


@dataclass(frozen=True, slots=True)
class Option:
    """One grid value of an operator, with one additive gain for each margin."""

    theta: float
    cost: float
    gains: Sequence[float]


@dataclass(frozen=True, slots=True)
class Operator:
    """An edit owned by `EGO` or by an agent. A repair takes at most one of its options."""

    owner: str
    type: str
    options: Sequence[Option]


@dataclass(frozen=True, slots=True)
class DeclaredLattice:
    """Margins, agents and operators. An agent's request is the sum of its chosen `theta`s."""

    margins: Sequence[DeclaredMargin]
    agents: Sequence[DeclaredAgent]
    operators: Sequence[Operator]
