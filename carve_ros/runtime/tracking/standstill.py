"""Tells an object that stands from one that creeps.

A tracker gives a standing object a small speed. Taken at its word, that object is for ever about to
roll into the ego's way, and an ego beside it is never released.
"""

import cmath
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from carve_ros.model.config import Config
from carve_ros.model.scene import MOTOR_KINDS, Agents
from carve_ros.runtime.tracking.tracks import renamed_keys

_SAME_PLACE_M = 1.0
"""For a vehicle. Anything else may be a person, and has half of this."""


class _Slow(NamedTuple):
    """Where and how an object was first seen slow, and how far its speeds say that it has gone."""

    place: complex
    velocity: complex
    seen_s: float
    said_m: float = 0.0
    stands: bool = False


class Standstill:
    """An object stands once its velocity has pointed both ways, or has not moved it, and for as
    long as it stays slow and in one place.
    """

    def __init__(self, config: Config) -> None:
        self._below_mps = config.standstill_mps
        self._slow: dict[str, _Slow] = {}

    def rename(self, renamed: Mapping[str, str]) -> None:
        """Go on under the new ids."""
        self._slow = renamed_keys(self._slow, renamed)

    def observe(self, now_s: float, agents: Agents) -> frozenset[str]:
        """The objects whose measured speed is only noise."""
        before, self._slow = self._slow, {}
        speeds = np.abs(agents.state[:, 3])
        rows = np.flatnonzero((speeds > 0) & (speeds < self._below_mps))
        for row, (x, y, yaw, speed) in zip(
            rows.tolist(), agents.state[rows, :4].tolist(), strict=True
        ):
            name, place, velocity = agents.ids[row], complex(x, y), cmath.rect(speed, yaw)
            within_m = _SAME_PLACE_M if agents.kinds[row] in MOTOR_KINDS else _SAME_PLACE_M / 2
            known = before.get(name)
            if known is None or (gone_m := abs(place - known.place)) > within_m:
                self._slow[name] = _Slow(place, velocity, now_s)
                continue
            said_m = known.said_m + abs(speed) * (now_s - known.seen_s)
            wavers = (velocity / known.velocity).real < 0
            stands = known.stands or wavers or said_m > max(2 * gone_m, within_m / 2)
            self._slow[name] = _Slow(known.place, known.velocity, now_s, said_m, stands)
        return frozenset(name for name, slow in self._slow.items() if slow.stands)
