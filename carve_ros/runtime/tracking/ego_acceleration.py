"""The acceleration with which the ego will go through its delay."""

from collections import deque

import numpy as np

from carve_ros.model.certificate import Trajectory
from carve_ros.model.config import Config
from carve_ros.model.scene import MAX_ACCELERATION_MPS2, Ego
from carve_ros.model.vehicle import QUICKEST_MPS2

_EGO_S, _LONG_S, _ROUNDING_S = 0.25, 1.0, 1e-3


class EgoAcceleration:
    """As measured, or else from the speeds of the last few cycles.

    Those say nothing of the next moment in a vehicle that has no limit on its jerk. That one gets
    to the speeds of the orders that are still on their way.
    """

    def __init__(self, config: Config) -> None:
        self._carries_on = bool(config.braking_jerk_mps3 or config.release_jerk_mps3)
        self._delay_s = config.fallback_delay_s
        self._due_s = config.fallback_delay_s + config.cycle_s
        self._seen: deque[tuple[float, float]] = deque()
        self._ordered: deque[tuple[float, float]] = deque()

    def observe(self, now_s: float, ego: Ego) -> float:
        """A change of speed that no vehicle can make tells nothing."""
        seen, ordered, speed = self._seen, self._ordered, float(ego.speed[0])
        while seen and not 0 < now_s - seen[0][0] <= (_EGO_S if len(seen) > 1 else _LONG_S):
            seen.popleft()
        while ordered and not 0 < now_s - ordered[0][0] <= self._delay_s + _ROUNDING_S:
            ordered.popleft()
        rate = (speed - seen[0][1]) / max(now_s - seen[0][0], _EGO_S / 3) if seen else 0.0
        seen.append((now_s, speed))
        if ego.acceleration is not None:
            return float(ego.acceleration)
        if not self._carries_on:
            gain = max([0.0, *(to_mps - speed for _, to_mps in ordered)])
            rate = min(gain / max(self._delay_s, _ROUNDING_S), QUICKEST_MPS2)
        return round(rate, 2) if -MAX_ACCELERATION_MPS2 / 2 <= rate <= QUICKEST_MPS2 else 0.0

    def note(self, now_s: float, order: Trajectory | None) -> None:
        """Take in what the vehicle has been told."""
        if order is not None:
            self._ordered.append((now_s, float(np.interp(self._due_s, order[:, 0], order[:, 4]))))
