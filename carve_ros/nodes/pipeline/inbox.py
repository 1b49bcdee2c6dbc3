"""Holds the newest message of each input, and knows which have gone stale."""

from typing import NamedTuple

from carve_ros.errors import StaleInputError
from carve_ros.io.wire.autoware_inputs import MAX_CANDIDATES
from carve_ros.io.wire.content import Candidates, Maneuver
from carve_ros.io.wire.inputs import Input
from carve_ros.io.wire.topics import InputRole
from carve_ros.model.config import Config
from carve_ros.nodes.pipeline.scenes import check_age

JUMP_NS = 100_000_000
"""A clock that goes back by more than this has jumped, as when a bag loops."""


class Waiting(NamedTuple):
    """A candidate message, and the steady time at which it came."""

    input: Input
    arrived_s: float


class Inbox:
    """Nothing here grows: one message for each input, and one for each name of a candidate."""

    def __init__(self, roles: list[InputRole]) -> None:
        self._needed = [role for role in roles if role in ("objects", "odometry")]
        self._held: dict[InputRole, Input] = {}
        self._waiting: dict[str, Waiting] = {}
        self.stamps_ns: dict[InputRole, int] = {}
        """Of each input's newest message; the time of arrival if it could not be read."""
        self._arrived_s: dict[InputRole, float] = {}
        self.skipped = 0

    def put(self, received: Input, now_ns: int, arrived_s: float) -> None:
        """Replace the message of the same input."""
        role, content = received.name.role, received.content
        self.stamps_ns[role] = now_ns if content is None else content.stamp_ns
        self._arrived_s[role] = arrived_s
        if role != "candidate":
            self._held[role] = received
            return
        first = content.items[0] if isinstance(content, Candidates) else None
        name = first.name if isinstance(first, Maneuver) else ""
        if name in self._waiting or len(self._waiting) == MAX_CANDIDATES:
            del self._waiting[name if name in self._waiting else next(iter(self._waiting))]
            self.skipped += 1
        self._waiting[name] = Waiting(received, arrived_s)

    def take_candidate(self) -> Waiting | None:
        """The one that has waited longest."""
        return self._waiting.pop(next(iter(self._waiting))) if self._waiting else None

    def surroundings(self, now_ns: int, config: Config) -> dict[InputRole, Input]:
        """The inputs besides the candidate. Stale signals are left out, and so are unknown."""
        age_s = abs(now_ns - self.stamps_ns.get("signals", now_ns)) * 1e-9
        if age_s > config.input_timeout_s:
            self._held.pop("signals", None)
        return dict(self._held)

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
        for role in [role for role, stamp in self.stamps_ns.items() if stamp > now_ns + JUMP_NS]:
            del self.stamps_ns[role]
            self._held.pop(role, None)
