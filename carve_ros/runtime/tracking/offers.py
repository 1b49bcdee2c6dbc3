"""Times how long the halted ego has left the way to each agent that may move off.

To wait for ever would be a standoff with a car that is parked, or with someone who waves the ego
on. So the ego halts and offers the way, and goes once that has been left for `move_off_wait_s`.
"""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from carve_ros.core.traffic.assumptions import HALTED_MPS, SLOW_MPS
from carve_ros.model.config import Config
from carve_ros.model.scene import Agents
from carve_ros.runtime.supervisor import ROUNDING_S
from carve_ros.runtime.tracking.tracks import Tracks, renamed_keys


class _Offer(NamedTuple):
    since_s: float
    speed_mps: float


class Offers:
    """Call `observe` before each cycle, and `offer` after it."""

    def __init__(self, config: Config, tracks: Tracks) -> None:
        self._wait_s, self._tracks = config.move_off_wait_s, tracks
        self._open: dict[str, _Offer] = {}
        self._left: dict[str, _Offer] = {}

    def rename(self, renamed: Mapping[str, str]) -> None:
        """Go on under the new ids."""
        self._open, self._left = (
            renamed_keys(self._open, renamed),
            renamed_keys(self._left, renamed),
        )

    def observe(self, agents: Agents) -> frozenset[str]:
        """Those who have left the way to the ego, and have not been seen to move off since."""
        if self._open or self._left:
            speeds = _speeds(agents)
            self._open, self._left = (
                {
                    name: offer
                    for name, offer in offers.items()
                    if name in self._tracks
                    and speeds.get(name, 0.0) <= offer.speed_mps + HALTED_MPS
                }
                for offers in (self._open, self._left)
            )
        return frozenset(self._left).intersection(agents.ids)

    def offer(self, now_s: float, agents: Agents, ids: Collection[str]) -> None:
        """The ego waits for just these agents now. Any other offer begins anew."""
        earlier, self._open, speeds = self._open, {}, _speeds(agents) if ids else {}
        for name in (name for name in ids if speeds[name] < SLOW_MPS):
            offer = earlier.get(name, _Offer(now_s, speeds[name]))
            over = now_s - offer.since_s >= self._wait_s - ROUNDING_S
            (self._left if over else self._open)[name] = offer


def _speeds(agents: Agents) -> dict[str, float]:
    return dict(zip(agents.ids, abs(agents.state[:, 3]).tolist(), strict=True))
