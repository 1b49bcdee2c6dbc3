"""The ego's drive train and brakes."""

import math
from collections import deque

import numpy as np

from carve_ros.model.certificate import Trajectory
from carve_ros.model.config import Config
from carve_ros.tools.simulation.planner import ACCELERATION_MPS2
from carve_ros.tools.simulation.scenario import STEP_S


class Vehicle:
    """Tracks the speed of the trajectory that it was given `fallback_delay_s` ago."""

    def __init__(self, speed_mps: float, config: Config) -> None:
        self.at_m, self.speed_mps = 0.0, speed_mps
        self._braking = config.fallback_deceleration_mps2
        self._acceleration = max(ACCELERATION_MPS2, config.ego_acceleration_mps2)
        self._targets = deque([speed_mps] * math.ceil(config.fallback_delay_s / STEP_S - 1e-9))

    def step(self, rows: Trajectory | None) -> None:
        """Take an order, and move on by one step. With no trajectory, the order is to brake."""
        due_s = (len(self._targets) + 1) * STEP_S
        self._targets.append(0.0 if rows is None else float(np.interp(due_s, *rows[:, (0, 4)].T)))
        speed = max(self._targets.popleft(), self.speed_mps - self._braking * STEP_S)
        speed = min(speed, self.speed_mps + self._acceleration * STEP_S)
        self.at_m += (self.speed_mps + speed) / 2 * STEP_S
        self.speed_mps = speed
