"""Times how long the halted ego has left the way to each vehicle that may move off.

To wait for ever would be a standoff with a car that is parked, or is waving the ego on. So the ego
halts and offers it the way, and goes once it has left that offer for `move_off_wait_s`.
"""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

from carve_ros.core.traffic.assumptions import HALTED_MPS
from carve_ros.model.config import Config
from carve_ros.runtime.supervisor import ROUNDING_S


class _Offer(NamedTuple):
    since_s: float
    speed_mps: float


class Offers:
    """Call `observe` and then `offer` in each cycle."""

    def __init__(self, config: Config) -> None:
        self._wait_s = config.move_off_wait_s
        self._speeds: Mapping[str, float] = {}
        self._open: dict[str, _Offer] = {}
        self._left: dict[str, _Offer] = {}

    @property
    def left(self) -> Collection[str]:
        """The vehicles that did not take the way."""
        return self._left.keys()

    def observe(self, speeds: Mapping[str, float]) -> None:
        """Forget each vehicle that has moved off, or is not among these slow ones."""
        self._speeds = speeds
        self._open, self._left = (
            {
                name: offer
                for name, offer in offers.items()
                if speeds.get(name, math.inf) <= offer.speed_mps + HALTED_MPS
            }
            for offers in (self._open, self._left)
        )

    def offer(self, now_s: float, ids: Collection[str]) -> None:
        """The ego waits for just these vehicles now. Any other offer begins anew."""
        earlier, self._open = self._open, {}
        for name in ids:
            offer = earlier.get(name, _Offer(now_s, self._speeds[name]))
            over = now_s - offer.since_s >= self._wait_s - ROUNDING_S
            (self._left if over else self._open)[name] = offer
