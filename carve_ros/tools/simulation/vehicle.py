"""The ego's drive train and brakes. They share no code with the certifier's model of them."""

import math
from collections import deque

import numpy as np

from carve_ros.model.certificate import Trajectory
from carve_ros.model.config import Config
from carve_ros.tools.simulation.planner import ACCELERATION_MPS2
from carve_ros.tools.simulation.scenario import STEP_S

_HOLD_MPS, _HOLD_MPS2 = 0.1, 0.5
"""A vehicle that is told to stand brakes at least this hard from this speed."""


class Vehicle:
    """Tracks the speed of the trajectory that it was given `fallback_delay_s` ago."""

    def __init__(self, speed_mps: float, config: Config) -> None:
        self.at_m, self.speed_mps, self._config = 0.0, speed_mps, config
        self._braking = config.fallback_deceleration_mps2
        self._acceleration = max(ACCELERATION_MPS2, config.ego_acceleration_mps2)
        self._late_steps = math.ceil(config.fallback_delay_s / STEP_S - 1e-9)
        self._targets = deque([speed_mps] * self._late_steps)

    def step(self, rows: Trajectory | None) -> None:
        """Take an order, and move on by one step. With no trajectory, the order is to brake."""
        speed = self._respond(rows, (self._late_steps + 1) * STEP_S)
        self.at_m += (self.speed_mps + speed) / 2 * STEP_S
        self.speed_mps = speed

    def _respond(self, rows: Trajectory | None, due_s: float) -> float:
        self._targets.append(0.0 if rows is None else float(np.interp(due_s, *rows[:, (0, 4)].T)))
        speed = max(self._targets.popleft(), self.speed_mps - self._braking * STEP_S)
        return min(speed, self.speed_mps + self._acceleration * STEP_S)


class _SlowVehicle(Vehicle):
    """Its controller asks for an acceleration, which changes within the jerks and acts late."""

    def __init__(self, speed_mps: float, config: Config) -> None:
        super().__init__(speed_mps, config)
        self._command, self._commands = 0.0, deque([0.0] * self._late_steps)

    def _respond(self, rows: Trajectory | None, due_s: float) -> float:
        config, speed, wanted, target = self._config, self.speed_mps, -self._braking, 0.0
        if rows is not None:
            due_s = max(min(due_s, rows[-1, 0]), 1e-3)
            target = float(np.interp(due_s, rows[:, 0], rows[:, 4]))
            wanted = min(max((target - speed) / due_s, -self._braking), self._acceleration)
        if target == 0 and speed < _HOLD_MPS:
            wanted = min(wanted, -_HOLD_MPS2)
        down, up = (j or math.inf for j in (config.braking_jerk_mps3, config.release_jerk_mps3))
        self._command += min(max(wanted - self._command, -down * STEP_S), up * STEP_S)
        self._commands.append(self._command)
        rate = self._commands.popleft()
        if config.stopping_time_constant_s and speed >= _HOLD_MPS:
            rate = max(rate, -speed / config.stopping_time_constant_s)
        return max(speed + rate * STEP_S, 0.0)


def declared_vehicle(speed_mps: float, config: Config) -> Vehicle:
    """The vehicle that the configuration describes."""
    slow = config.braking_jerk_mps3 or config.release_jerk_mps3 or config.stopping_time_constant_s
    return (_SlowVehicle if slow else Vehicle)(speed_mps, config)
