"""Sees which road users brake or speed up. That is what makes them lose, or earn, an assumption."""

from collections import deque

import numpy as np

from carve_ros.core.traffic.assumptions import CHANGING_MPS2
from carve_ros.model.certificate import Trajectory
from carve_ros.model.config import Config
from carve_ros.model.scene import MAX_ACCELERATION_MPS2, Ego, Scene
from carve_ros.model.vehicle import QUICKEST_MPS2

_SHORT_S, _LONG_S = 0.3, 1.0
_PLAIN_MPS2 = 2.0
"""Over the short time, this much is no noise. Less must show over the long time too."""
_RANGE_M = 100.0
_EGO_S = 0.25


class Accelerations:
    """From the speeds of the last second."""

    def __init__(self) -> None:
        self._seen: deque[tuple[float, dict[str, float]]] = deque()

    def observe(self, now_s: float, scene: Scene, standing: frozenset[str]) -> dict[str, float]:
        """In m/s^2, of the road users near the ego whose speed changes."""
        agents, ego = scene.agents, scene.ego
        x, y, _, speed = agents.state[:, :4].T
        near = np.flatnonzero(np.hypot(x - ego.x[0], y - ego.y[0]) < _RANGE_M).tolist()
        sizes = np.abs(speed).tolist()
        speeds = {agents.ids[row]: sizes[row] for row in near if agents.kinds[row] != "unknown"}
        seen = self._seen
        while seen and not 0 < now_s - seen[0][0] <= _LONG_S + 1e-3:
            seen.popleft()
        rates = {}
        if seen:
            long_s, long_ago = seen[0]
            short_s, short_ago = min(seen, key=lambda then: abs(now_s - then[0] - _SHORT_S))
            short_s, long_s = max(now_s - short_s, _SHORT_S), max(now_s - long_s, _LONG_S)
            for name in speeds.keys() & short_ago.keys() - standing:
                short = round((speeds[name] - short_ago[name]) / short_s, 6)
                long = (speeds[name] - long_ago.get(name, short_ago[name])) / long_s
                rate = short if abs(short) >= _PLAIN_MPS2 else min(short, long, key=abs)
                if abs(rate) >= CHANGING_MPS2 and (short * long > 0 or abs(rate) >= _PLAIN_MPS2):
                    rates[name] = round(rate, 1)
        seen.append((now_s, speeds))
        return dict(sorted(rates.items()))


class EgoAcceleration:
    """As measured, or else from the speeds of the last few cycles.

    Those say nothing of the next moment in a vehicle that has no limit on its jerk. That one gets
    to the speeds of the orders that are still on their way.
    """

    def __init__(self, config: Config) -> None:
        self._carries_on = bool(config.braking_jerk_mps3 or config.release_jerk_mps3)
        self._delay_s, self._due_s = (
            config.fallback_delay_s,
            config.fallback_delay_s + config.cycle_s,
        )
        self._seen: deque[tuple[float, float]] = deque()
        self._ordered: deque[tuple[float, float]] = deque()

    def observe(self, now_s: float, ego: Ego) -> float:
        """A change of speed that no vehicle can make tells nothing."""
        seen, ordered, speed = self._seen, self._ordered, float(ego.speed[0])
        while seen and not 0 < now_s - seen[0][0] <= (_EGO_S if len(seen) > 1 else _LONG_S):
            seen.popleft()
        while ordered and not 0 < now_s - ordered[0][0] <= self._delay_s + 1e-3:
            ordered.popleft()
        rate = (speed - seen[0][1]) / max(now_s - seen[0][0], _EGO_S / 3) if seen else 0.0
        seen.append((now_s, speed))
        if ego.acceleration is not None:
            return float(ego.acceleration)
        if not self._carries_on:
            rate = max([0.0, *((to_mps - speed) / self._delay_s for _, to_mps in ordered)])
        return round(rate, 2) if -MAX_ACCELERATION_MPS2 / 2 <= rate <= QUICKEST_MPS2 else 0.0

    def note(self, now_s: float, order: Trajectory | None) -> None:
        """Take in what the vehicle has been told."""
        if order is not None:
            self._ordered.append((now_s, float(np.interp(self._due_s, order[:, 0], order[:, 4]))))
