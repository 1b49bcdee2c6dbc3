"""What the decoders read from the input messages. Values are as sent, and not yet checked.

`parts` gives the bytes that an input's digest is taken over. Recorded certificates hold those
digests, so they must stay as they are.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from carve_ros.model.arrays import Floats, Ints
from carve_ros.model.scene import Ego

Lamps = Mapping[int, frozenset[str]]


def _text(*values: object) -> bytes:
    return ascii(values).encode()


def _numbers(values: object) -> bytes:
    return b"" if values is None else np.asarray(values, dtype="<f8").tobytes()


def _lamps(signals: Lamps) -> bytes:
    return _text(sorted((group, sorted(lamps)) for group, lamps in signals.items()))


@dataclass(frozen=True, slots=True, eq=False)
class Maneuver:
    """A candidate of our own type."""

    stamp_ns: int
    frame: str
    name: str
    ego: Ego

    def parts(self) -> list[bytes]:
        """See the module's text."""
        ego = self.ego
        sizes = (ego.length, ego.width, ego.speed_limit or 0.0)
        columns = (sizes, ego.x, ego.y, ego.speed, ego.yaw, ego.time)
        return [_text(self.stamp_ns, self.frame, self.name), *map(_numbers, columns)]


@dataclass(frozen=True, slots=True, eq=False)
class Plan:
    """One Autoware trajectory, of the rear axle."""

    stamp_ns: int
    frame: str
    name: str
    """Of its generator, unique within the message; empty for a plain Trajectory"""
    time_s: Floats
    poses: Floats
    """Rows of x, y, z and the quaternion's x, y, z, w"""
    rates: Floats
    """Rows of the six float32 fields. The first is the speed."""

    def parts(self) -> list[bytes]:
        """See the module's text."""
        columns = (self.time_s, self.poses, self.rates[:, 0], np.isfinite(self.rates).all())
        return [_text(self.stamp_ns, self.frame, self.name), *map(_numbers, columns)]


@dataclass(frozen=True, slots=True, eq=False)
class Candidates:
    """The candidates of one message, at least one."""

    items: Sequence[Maneuver | Plan]

    @property
    def stamp_ns(self) -> int:
        """That of the first candidate."""
        return self.items[0].stamp_ns

    def parts(self) -> list[bytes]:
        """See the module's text."""
        return [part for item in self.items for part in item.parts()]


@dataclass(frozen=True, slots=True, eq=False)
class Tracks:
    """Objects of our own type, as columns. Ids may repeat."""

    stamp_ns: int
    frame: str
    ids: Sequence[str]
    kinds: Sequence[str]
    state: Floats
    """As in `Agents`"""
    roles: Sequence[str]
    paths: Mapping[int, Floats]
    """By row"""
    signals: Lamps

    def parts(self) -> list[bytes]:
        """See the module's text."""
        names = (self.ids, self.kinds, self.roles, list(self.paths))
        columns = map(_numbers, (self.state, *self.paths.values()))
        return [_text(self.stamp_ns, self.frame, *names), _lamps(self.signals), *columns]


@dataclass(frozen=True, slots=True, eq=False)
class Detections:
    """Autoware's objects, as columns. Ids may repeat."""

    stamp_ns: int
    frame: str
    ids: Sequence[str]
    """The UUIDs, as 32 hex digits"""
    values: Floats
    """Rows of position (3), quaternion (4), linear and angular velocity (6), dimensions (3)"""
    codes: Ints
    """Rows of label (-1 if a probability is not finite), orientation availability, shape type,
    and the end of the object's rows in `corners`"""
    corners: Floats
    """The footprints of all objects, as rows of x, y in each object's frame"""

    def parts(self) -> list[bytes]:
        """See the module's text."""
        columns = map(_numbers, (self.values, self.codes, self.corners))
        return [_text(self.stamp_ns, self.frame), "".join(self.ids).encode(), *columns]


@dataclass(frozen=True, slots=True, eq=False)
class Odometry:
    """The pose of the ego's rear axle, and its speed."""

    stamp_ns: int
    frame: str
    pose: Floats
    """x, y, z and the quaternion's x, y, z, w"""
    speed_mps: float

    def parts(self) -> list[bytes]:
        """See the module's text."""
        return [_text(self.stamp_ns, self.frame), _numbers(self.pose), _numbers(self.speed_mps)]


@dataclass(frozen=True, slots=True, eq=False)
class Signals:
    """The lit `LAMPS` of each traffic light. An empty set means unknown."""

    stamp_ns: int
    lamps: Lamps
    plain_lamps: Lamps
    """As format 1 read them, with no red arrows. The digest is over these."""
    steady_lamps: Lamps
    """As formats 2 and 3 read them, with no flashing lamps and no diagonal arrows"""

    def parts(self) -> list[bytes]:
        """See the module's text."""
        return [_text(self.stamp_ns), _lamps(self.plain_lamps)]


class PlannedStop(NamedTuple):
    """A planning module's stop, at the place of the rear axle."""

    module: str
    detail: str
    x: float
    y: float


@dataclass(frozen=True, slots=True, eq=False)
class Factors:
    """The stops among Autoware's planning factors."""

    stamp_ns: int
    frame: str
    stops: Sequence[PlannedStop]

    def parts(self) -> list[bytes]:
        """See the module's text."""
        return [_text(self.stamp_ns, self.frame, *map(tuple, self.stops))]


Content = Candidates | Tracks | Detections | Odometry | Signals | Factors
