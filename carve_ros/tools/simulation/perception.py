"""What the ego sees of the others: all within range, exactly or with noise and dropped tracks."""

import math

import numpy as np

from carve_ros.model.arrays import Floats, Ints
from carve_ros.model.scene import Agents
from carve_ros.tools.simulation.itinerary import LENGTH_M, WIDTH_M
from carve_ros.tools.simulation.scenario import LIMIT_S, STEP_S, Scenario

RANGE_M = 150.0
_SIGMAS = (0.15, 0.15, math.radians(1.5), 0.15)
"""x, y, yaw, speed"""
_SMOOTHING_STEPS = 5
_DROPS_PER_S = 0.03
_DROP_S = (0.2, 1.2)
_NEW_ID_SHARE = 0.5
_TAPE = 4096
"""Each vehicle reads one tape of noise from a place of its own."""


def vehicle_of(track_id: str) -> int:
    """The vehicle that a track belongs to."""
    return int(track_id.partition(".")[0])


class Perception:
    """A vehicle's faults depend on the seed and the time alone, so all policies have the same."""

    def __init__(self, scenario: Scenario, vehicles: int) -> None:
        steps = round(LIMIT_S / STEP_S) + 1
        self.dropped = np.zeros((vehicles, steps), bool)
        self._renamed = np.zeros((vehicles, steps), np.int64)
        self._noise = np.zeros((_TAPE, 4))
        rng = np.random.default_rng([scenario.seed, 2])
        self._offsets = rng.integers(_TAPE, size=vehicles)
        if scenario.noisy:
            white = rng.normal(size=(_TAPE, 4)) * _SIGMAS / math.sqrt(_SMOOTHING_STEPS)
            self._noise = np.sum([np.roll(white, k, 0) for k in range(_SMOOTHING_STEPS)], axis=0)
            starts = rng.random(self.dropped.shape) < _DROPS_PER_S * STEP_S
            for vehicle, step in np.argwhere(starts):
                self.dropped[vehicle, step : step + round(rng.uniform(*_DROP_S) / STEP_S)] = True
                self._renamed[vehicle, step:] += rng.random() < _NEW_ID_SHARE

    def see(self, step: int, vehicles: Ints, truth: Floats, distance_m: Floats) -> Agents:
        """`truth` has rows of x, y, yaw, speed."""
        seen = (distance_m < RANGE_M) & ~self.dropped[vehicles, step]
        vehicles = vehicles[seen]
        state = np.empty((len(vehicles), 6))
        state[:, :4] = truth[seen] + self._noise[(self._offsets[vehicles] + step) % _TAPE]
        state[:, 4:] = LENGTH_M, WIDTH_M
        tracks = zip(vehicles.tolist(), self._renamed[vehicles, step].tolist(), strict=True)
        ids = [f"{vehicle}.{again}" if again else str(vehicle) for vehicle, again in tracks]
        return Agents(ids, ["car"] * len(ids), state)
