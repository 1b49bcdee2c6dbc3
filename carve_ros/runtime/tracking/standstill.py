"""Tells a vehicle that stands from one that creeps.

A tracker gives a standing vehicle a small speed of changing sign. Taken at its word, that vehicle
is for ever about to roll into the ego's way, and an ego beside it is never released.
"""

import math
from typing import NamedTuple

import numpy as np

from carve_ros.model.config import Config
from carve_ros.model.scene import MOTOR_KINDS, Agents

_SAME_PLACE_M = 1.0


class _Slow(NamedTuple):
    """Where a vehicle was first seen slow, and whether its speed has changed sign since."""

    x: float
    y: float
    forwards: bool
    wavers: bool


class Standstill:
    """A vehicle stands once its speed has had both signs, while it stays slow and in one place."""

    def __init__(self, config: Config) -> None:
        self._below_mps = config.standstill_mps
        self._slow: dict[str, _Slow] = {}

    def observe(self, agents: Agents) -> frozenset[str]:
        """The vehicles whose measured speed is only noise."""
        before, self._slow = self._slow, {}
        speeds = np.abs(agents.state[:, 3])
        for row in np.flatnonzero((speeds > 0) & (speeds < self._below_mps)).tolist():
            if agents.kinds[row] not in MOTOR_KINDS:
                continue
            name, (x, y, _, speed) = agents.ids[row], agents.state[row, :4].tolist()
            known = before.get(name)
            if known is None or math.hypot(x - known.x, y - known.y) > _SAME_PLACE_M:
                known = _Slow(x, y, speed > 0, wavers=False)
            elif known.forwards != (speed > 0):
                known = known._replace(wavers=True)
            self._slow[name] = known
        return frozenset(name for name, slow in self._slow.items() if slow.wavers)
