"""A scene: the candidate maneuver and the agents around it, in the map frame, at one instant."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from carve_ros.model.arrays import Floats, Ints
from carve_ros.model.lane_map import RED_ARROWS, LaneMap

Role = Literal["priority", "equal", "yielding"]
ROLES: tuple[Role, ...] = ("priority", "equal", "yielding")
"""From the role that asks least of an agent to the one that asks most."""

MOTOR_KINDS = frozenset({"car", "truck", "bus", "trailer", "motorcycle"})
"""The only kinds of agent that may be asked for anything."""
KINDS = (*sorted(MOTOR_KINDS), "bicycle", "pedestrian", "unknown")

LAMPS = (
    *("red", "amber", "green", "flashing_red", "flashing_amber"),
    *("left", "straight", "right", *RED_ARROWS),
)
"""What a signal can show: the round lamps, three green arrows and three red ones."""

AT_REST_MPS = 1e-3
"""A planned speed below this is zero."""
HALT_MPS = 0.1
"""A candidate that gets this slow makes a halt."""

MAX_AGENTS = 5_000
MAX_POINTS = 20_000
MAX_PATH_M = 5_000.0
MAX_SIZE_M = 5_000.0
MAX_SPEED_MPS = 150.0
MAX_ACCELERATION_MPS2 = 20.0
MAX_COORDINATE_M = 1e8


@dataclass(frozen=True, slots=True, eq=False)
class Ego:
    """The ego's footprint and candidate. Points are footprint centres; the first is where it is.

    Speed changes at a constant rate between points. The ego stops for good at the first of two
    neighbouring points of zero speed, unless `time` says when it moves on.
    """

    length: float
    width: float
    x: Floats
    y: Floats
    speed: Floats
    yaw: Floats | None = None
    """Heading of the body at each point; by default the direction of the path."""
    time: Floats | None = None
    """Seconds from now at each point. Used for as long as it increases; after that, the speeds."""
    speed_limit: float | None = None
    """In m/s. It bounds `speed_up`, along with the map's limits."""
    acceleration: float | None = None
    """The measured one, in m/s^2 along the path. Without it, a `Cycle` may estimate it."""
    z: float | None = None
    """The map's elevation of the road under the ego. It tells a viaduct from the street below."""


@dataclass(frozen=True, slots=True)
class Agent:
    """One road user. `speed` is along `yaw` and may be negative."""

    id: str
    kind: str
    x: float
    y: float
    yaw: float
    speed: float
    length: float
    width: float
    role: Role | None = None
    path: Sequence[tuple[float, float]] | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Agents:
    """All road users of a scene, as columns. Ids are unique."""

    ids: Sequence[str]
    kinds: Sequence[str]
    state: Floats
    """One row for each agent: x, y, yaw, speed, length, width."""
    roles: Mapping[str, Role] = field(default_factory=dict)
    """The roles that the caller declares, by id."""
    paths: Mapping[str, Floats] = field(default_factory=dict)
    """Given paths as rows of x, y, by id."""

    @classmethod
    def of(cls, agents: Sequence[Agent]) -> "Agents":
        """Gather single agents into columns."""
        rows = [(a.x, a.y, a.yaw, a.speed, a.length, a.width) for a in agents]
        return cls(
            ids=[a.id for a in agents],
            kinds=[a.kind for a in agents],
            state=np.array(rows, dtype=np.float64).reshape(-1, 6),
            roles={a.id: a.role for a in agents if a.role is not None},
            paths={a.id: np.array(a.path, dtype=np.float64) for a in agents if a.path is not None},
        )

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, index: int) -> Agent:
        name = self.ids[index]
        x, y, yaw, speed, length, width = self.state[index].tolist()
        path = [(px, py) for px, py in self.paths[name].tolist()] if name in self.paths else None
        role = self.roles.get(name)
        return Agent(name, self.kinds[index], x, y, yaw, speed, length, width, role, path)

    def take(self, indices: Sequence[int] | Ints) -> "Agents":
        """The agents at `indices`, in that order."""
        return Agents(
            [self.ids[i] for i in indices],
            [self.kinds[i] for i in indices],
            self.state.take(np.asarray(indices, dtype=np.int64), axis=0),
            self.roles,
            self.paths,
        )


@dataclass(frozen=True, slots=True, eq=False)
class Scene:
    """Everything that a certificate is computed from, besides the configuration."""

    ego: Ego
    agents: Agents
    map: LaneMap | None = None
    signals: Mapping[int, frozenset[str]] = field(default_factory=dict)
    """The lit `LAMPS` of each traffic-light element of the map. Missing or empty means unknown."""
    asked_s_ago: Mapping[str, float] = field(default_factory=dict)
    """How long ago an agent was first asked. That much of its reaction time is used up."""
    declined: frozenset[str] = frozenset()
    """Agents that were asked and did not yield. They are not asked again."""
    signals_expected: bool = False
    """There is a source of signals, also if `signals` is empty. An unknown light is then a stop."""
    accelerations: Mapping[str, float] = field(default_factory=dict)
    """In m/s^2, of the road users that are seen to brake or to speed up."""
    staying: frozenset[str] = frozenset()
    """Agents that were left the way and did not take it. They are not taken to move off."""
    halted: bool = False
    """The ego has made its halt at the stop sign that it is at."""
