"""Holds the newest message of each input, and knows which have gone stale."""

from typing import NamedTuple

from carve_ros.errors import InputError, StaleInputError
from carve_ros.io.wire.autoware_inputs import MAX_CANDIDATES, decode_acceleration
from carve_ros.io.wire.content import Candidates, Maneuver, Odometry, Signals, Tracks
from carve_ros.io.wire.inputs import Input
from carve_ros.io.wire.topics import InputRole
from carve_ros.model.config import Config
from carve_ros.model.scene import MAX_ACCELERATION_MPS2
from carve_ros.nodes.autoware.course import check_odometry
from carve_ros.nodes.pipeline.scenes import check_age
from carve_ros.runtime.tracking.signals import SignalReports

JUMP_NS = 100_000_000
"""A clock that goes back by more than this has jumped, as when a bag loops."""
_ACCELERATION_NS = 200_000_000
"""An older acceleration says less than the speeds do."""
_OPTIONAL: tuple[InputRole, ...] = ("signals", "factors")


class Waiting(NamedTuple):
    """A candidate message, and the steady time at which it came."""

    input: Input
    arrived_s: float
    data: bytes


class Inbox:
    """It keeps one message for each input and each candidate's name, so its size is bounded."""

    def __init__(self, roles: list[InputRole]) -> None:
        self._needed = [role for role in roles if role in ("objects", "odometry")]
        self._held: dict[InputRole, Input] = {}
        self._waiting: dict[str, Waiting] = {}
        self.stamps_ns: dict[InputRole, int] = {}
        """Of each input's newest message; the time of arrival if it could not be read."""
        self._arrived_s: dict[InputRole, float] = {}
        self.skipped, self.signals = 0, SignalReports()
        self._newest: Waiting | None = None
        self._acceleration: tuple[int, float] | None = None

    def put(self, received: Input, data: bytes, now_ns: int, arrived_s: float) -> None:
        """Replace the message of the same input."""
        role, content = received.name.role, received.content
        self.stamps_ns[role] = now_ns if content is None else content.stamp_ns
        self._arrived_s[role] = arrived_s
        if isinstance(content, Signals | Tracks):
            lamps = content.lamps if isinstance(content, Signals) else content.signals
            self.signals.put(now_ns * 1e-9, content.stamp_ns * 1e-9, lamps)
        if role != "candidate":
            self._held[role] = received
            return
        first = content.items[0] if isinstance(content, Candidates) else None
        name = first.name if isinstance(first, Maneuver) else ""
        if name in self._waiting or len(self._waiting) == MAX_CANDIDATES:
            del self._waiting[name if name in self._waiting else next(iter(self._waiting))]
            self.skipped += 1
        self._waiting[name] = self._newest = Waiting(received, arrived_s, data)

    def put_acceleration(self, data: bytes) -> None:
        """Replace the last. Raises InputError for one that cannot be used, and then has none."""
        self._acceleration = None
        stamp_ns, rate = decode_acceleration(data)
        if not abs(rate) <= MAX_ACCELERATION_MPS2:
            raise InputError(f"it is {rate:g} m/s^2, and the limit is {MAX_ACCELERATION_MPS2:g}")
        self._acceleration = stamp_ns, rate

    def acceleration(self, now_ns: int) -> float | None:
        """Forward, if a fresh one has come."""
        known = self._acceleration
        return known[1] if known and abs(now_ns - known[0]) <= _ACCELERATION_NS else None

    def offer_again(self, timer_s: float) -> None:
        """Let the newest candidate wait once more, as if it had just come."""
        if self._newest and not self._waiting:
            self._waiting[""] = self._newest._replace(arrived_s=timer_s)

    def take_candidate(self) -> Waiting | None:
        """The one that has waited longest."""
        return self._waiting.pop(next(iter(self._waiting))) if self._waiting else None

    def surroundings(self, now_ns: int, config: Config) -> dict[InputRole, Input]:
        """The inputs besides the candidate. Stale signals and factors are left out."""
        for role in _OPTIONAL:
            if not self.is_fresh(role, now_ns, config):
                self._held.pop(role, None)
        return dict(self._held)

    def is_fresh(self, role: InputRole, now_ns: int, config: Config) -> bool:
        """Whether a message has come whose stamp is within the input timeout."""
        stamp_ns = self.stamps_ns.get(role)
        return stamp_ns is not None and abs(now_ns - stamp_ns) * 1e-9 <= config.input_timeout_s

    def missing(self, now_ns: int, config: Config) -> list[InputRole]:
        """The inputs that a cycle needs and that are not fresh."""
        needed: list[InputRole] = ["candidate", *self._needed]
        return [role for role in needed if not self.is_fresh(role, now_ns, config)]

    def odometry(self, now_ns: int, config: Config, frame: str) -> Odometry | None:
        """Where the ego is, if that is known."""
        content = self._held["odometry"].content if "odometry" in self._held else None
        if not (isinstance(content, Odometry) and self.is_fresh("odometry", now_ns, config)):
            return None
        try:
            check_odometry(content)
        except InputError:
            return None
        return content if content.frame.lstrip("/") == frame.lstrip("/") else None

    def check_fresh(self, now_ns: int, timer_s: float, config: Config) -> None:
        """Raise StaleInputError if objects or odometry have stopped or never came."""
        for role in self._needed:
            if role not in self.stamps_ns:
                raise StaleInputError(
                    f"no {role} message has arrived; check the topic's name, type and QoS"
                )
            check_age(role, self.stamps_ns[role], "the node's clock", now_ns, config)
            if not now_ns and timer_s - self._arrived_s[role] > config.input_timeout_s:
                raise StaleInputError(
                    f"{role} messages have stopped, and the node's clock is zero: "
                    "with use_sim_time, see that /clock is published"
                )

    def forget_after(self, now_ns: int) -> None:
        """Drop what came before the clock jumped back to `now_ns`."""
        self._newest = None
        for role in [role for role, stamp in self.stamps_ns.items() if stamp > now_ns + JUMP_NS]:
            del self.stamps_ns[role]
            self._held.pop(role, None)
