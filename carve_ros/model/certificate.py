"""The certificate and its parts. Times count from the scene's instant; units are SI."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from carve_ros.model.arrays import Floats
from carve_ros.model.formats import FORMAT_VERSION
from carve_ros.model.scene import Role

Category = Literal[
    "satisfied",
    "ego_only",
    "elicited",
    "joint",
    "over_budget",
    "non_repairable",
    "invalid_input",
    "stale_input",
    "timeout",
    "unverified",
]
Advice = Literal["proceed", "proceed_repaired", "fall_back"]
ActionKind = Literal["ego_repair", "stop", "carry_on", "slow_down", "brake", "clear"]

ROLE_SOURCES = (
    "declared",
    "signal",
    "regulatory",
    "partial_regulatory",
    "all_way_stop",
    "roundabout",
    "own_lane",
    "straight_on",
    "geometry_arrival",
    "geometry_equal",
    "kind",
    "default",
)
"""`kind` (not a motor vehicle) and `default` (nothing settles it) always mean priority."""
UNBOUNDED = 999.0
"""Stands for infinity in a margin, as when one party never leaves the zone."""

Trajectory = Floats
"""Rows of t, x, y, yaw, speed, of the footprint's centre, to be interpolated linearly.

Time increases strictly and yaw is continuous. An ego whose last speed is zero stays there.
"""


@dataclass(frozen=True, slots=True)
class Margin:
    """A rule's worst margin against one agent. For a refusal, `after` equals `before`."""

    rule: str
    agent_id: str | None
    before: float
    after: float


@dataclass(frozen=True, slots=True)
class EgoEdit:
    """`slow` or `speed_up` by m/s, `wait` by seconds, or a declared operator's `theta`."""

    type: str
    amount: float


@dataclass(frozen=True, slots=True)
class Request:
    """What one agent is asked: keep its speed for the reaction time, brake by the amount, hold."""

    agent_id: str
    role: Role
    role_source: str
    speed_reduction_mps: float
    envelope_mps: float
    deceleration_mps2: float
    reaction_time_s: float


@dataclass(frozen=True, slots=True)
class Cost:
    """The objective and its split. The agents' shares are weighted by responsibility."""

    total: float = 0.0
    ego: float = 0.0
    agents: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, slots=True, eq=False)
class EgoRepair:
    """The cheapest repair that asks nothing of anyone."""

    ego_edits: tuple[EgoEdit, ...]
    cost: float
    trajectory: Trajectory | None


@dataclass(frozen=True, slots=True, eq=False)
class Stop:
    """Follow the certified trajectory (if refused, the candidate) to `commit_by_s`, then brake."""

    commit_by_s: float
    trajectory: Trajectory


@dataclass(frozen=True, slots=True, eq=False)
class Action:
    """What the vehicle does if it falls back now.

    `ego_repair` and `stop` are certified; this stop brakes as gently as it can. With no
    such stop, `carry_on` keeps to the plan for now and `slow_down` brakes as little as it can.
    `brake` (the hardest braking) and `clear` (the quickest way out) are the emergencies.
    """

    kind: ActionKind
    trajectory: Trajectory | None
    """None where the ego's path is not known."""

    @property
    def certified(self) -> bool:
        """Whether the action was found safe under the certificate's assumptions."""
        return self.kind in ("ego_repair", "stop")


@dataclass(frozen=True, slots=True, eq=False)
class Fallback:
    """What is left to the ego if nobody yields."""

    ego_repair: EgoRepair | None = None
    stop: Stop | None = None
    action: Action | None = None
    """Set for a scene whenever the advice is `fall_back`."""


@dataclass(frozen=True, slots=True, eq=False)
class Certificate:
    """Which rule binds, who changes what at which cost, and what the ego does if nobody yields."""

    category: Category
    accepted: bool
    guarded: bool
    """Accepted, and every request, if there is any, is carried out and seen by the commit point."""
    advice: Advice
    binding_rule: str | None
    explanation: str
    margins: tuple[Margin, ...] = ()
    ego_edits: tuple[EgoEdit, ...] = ()
    requests: tuple[Request, ...] = ()
    cost: Cost = Cost()
    trajectory: Trajectory | None = None
    fallback: Fallback = Fallback()
    solver: str = "greedy"
    proven_minimal: bool = False
    """No cheaper repair exists; for a refusal, no affordable repair exists."""
    assumptions: tuple[str, ...] = ()
    scene_digest: str = ""
    """`digest.scene_digest` of the scene or declared lattice; empty where there was none."""
    config_digest: str = ""
    schema_version: int = FORMAT_VERSION


def ordered_motion(certificate: Certificate) -> Trajectory | None:
    """What the advice has the ego drive; None where its path is not known."""
    if certificate.advice != "fall_back":
        return certificate.trajectory
    action = certificate.fallback.action
    return action.trajectory if action else None
