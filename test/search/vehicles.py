"""How a vehicle responds to its orders. Nothing here comes from the certifier's model of it.

The two Autoware vehicles have the figures that were measured on Autoware's planning simulator, with
Universe 0.50's trajectory follower and with Core 1.7.0's simple_pure_pursuit.
"""

import math
from collections import deque
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

STEP_S = 0.1
DELAY_S, BRAKING_MPS2, ACCELERATION_MPS2 = 0.3, 4.0, 2.0
"""Of the quick vehicle. Both profiles declare this delay and this braking."""


class Motion(NamedTuple):
    """Speeds over time, as `Cycle` orders them."""

    time_s: NDArray
    speed: NDArray


class Points(NamedTuple):
    """Speeds at places along the vehicle's way, as in an Autoware trajectory."""

    at_m: NDArray
    speed: NDArray
    acceleration: NDArray

    def stop_m(self, vehicle_m: float) -> float:
        """The first point with no speed, of those that are not far behind the vehicle."""
        stops = self.at_m[(self.speed < 1e-3) & (self.at_m > vehicle_m - 2)]
        return stops[0] if len(stops) else math.inf

    def speed_at(self, at_m: float, vehicle_m: float) -> float:
        if at_m >= self.stop_m(vehicle_m):
            return 0.0
        return math.sqrt(np.interp(at_m, self.at_m, self.speed**2))


class Pedal(NamedTuple):
    """An acceleration, as a driver asks for it."""

    acceleration: float


Order = Motion | Points | Pedal


class Vehicle:
    """Moves along its way, and never backwards."""

    lag_s: float
    """About how long an order takes to have its effect"""
    DECLARED: ClassVar[dict[str, float]] = {}
    """What the manual tells a user to set for it"""
    CONTROLLER = "trajectory_follower"

    def __init__(self, at_m: float, speed: float, step_s: float = STEP_S) -> None:
        self.at_m, self.speed, self.step_s = at_m, speed, step_s

    def step(self, order: Order) -> None:
        speed = max(float(self._respond(order)), 0.0)
        self.at_m += (self.speed + speed) / 2 * self.step_s
        self.speed = speed

    def _respond(self, order: Order) -> float:
        """The speed after one step."""
        raise NotImplementedError


class QuickVehicle(Vehicle):
    """Does exactly as ordered after a delay, within its limits."""

    lag_s = DELAY_S

    def __init__(self, at_m: float, speed: float, step_s: float = STEP_S) -> None:
        super().__init__(at_m, speed, step_s)
        self._pending: deque[Order] = deque([Pedal(0.0)] * round(DELAY_S / step_s))

    def _respond(self, order: Order) -> float:
        self._pending.append(order)
        match self._pending.popleft():
            case Motion(time_s, speed):
                wanted = np.interp(DELAY_S + self.step_s, time_s, speed)
            case Points() as points:
                wanted = points.speed_at(self.at_m + max(self.speed * self.step_s, 0.03), self.at_m)
            case Pedal(acceleration):
                wanted = self.speed + acceleration * self.step_s
        change = (wanted - self.speed) / self.step_s
        return self.speed + min(max(change, -BRAKING_MPS2), ACCELERATION_MPS2) * self.step_s


class _AutowareVehicle(Vehicle):
    """A controller's command reaches the wheels after a dead time and a first-order lag."""

    _TICK_S, _DEAD_TIME_S, _TIME_CONSTANT_S = 0.025, 0.1, 0.1
    _JERKS_MPS3 = (-math.inf, math.inf)

    def __init__(self, at_m: float, speed: float) -> None:
        super().__init__(at_m, speed)
        self.acceleration = 0.0
        self._commands = deque([0.0] * round(self._DEAD_TIME_S / self._TICK_S))

    def _respond(self, order: Order) -> float:
        wanted = order.acceleration if isinstance(order, Pedal) else self._control(order)
        speed, (down, up) = self.speed, (jerk * self._TICK_S for jerk in self._JERKS_MPS3)
        for _ in range(round(STEP_S / self._TICK_S)):
            last = self._commands[-1]
            self._commands.append(min(max(wanted, last + down), last + up))
            behind = self._commands.popleft() - self.acceleration
            self.acceleration += behind * self._TICK_S / self._TIME_CONSTANT_S
            speed = max(speed + self.acceleration * self._TICK_S, 0.0)
        return speed

    def _control(self, order: Motion | Points) -> float:
        """The acceleration that the controller asks for."""
        raise NotImplementedError


class TrajectoryFollower(_AutowareVehicle):
    """Takes the ordered acceleration from a little ahead, and corrects it by the speed error."""

    lag_s = 0.5
    DECLARED: ClassVar = {"braking_jerk_mps3": 5.0, "release_jerk_mps3": 2.0}
    _JERKS_MPS3 = (-5.0, 2.0)
    _PREVIEW_S, _NEAR_STOP_M = 0.17, 0.5

    def _control(self, order: Motion | Points) -> float:
        if isinstance(order, Motion):
            speed, next_speed = np.interp(np.array([0, STEP_S]) + self._PREVIEW_S, *order)
            if next_speed == 0:
                return -min(max(self.speed / STEP_S, 0.5), BRAKING_MPS2)
            acceleration = (next_speed - speed) / STEP_S
        else:
            room_m = order.stop_m(self.at_m) - self.at_m
            if room_m < self._NEAR_STOP_M:
                return -0.8 if self.speed > 0 and room_m >= -self._NEAR_STOP_M else -3.4
            read_m = self.at_m + min(self.speed * self._PREVIEW_S, room_m)
            speed, acceleration = (np.interp(read_m, order.at_m, column) for column in order[1:])
        error = speed - max(self.speed + self.acceleration * self._PREVIEW_S, 0.0)
        return min(max(acceleration + min(max(error, -1.0), 1.0), -5.0), 3.0)


class PurePursuit(_AutowareVehicle):
    """Reads only the speed of the nearest point, so it needs the gate's trajectory."""

    lag_s = 0.3
    CONTROLLER = "simple_pure_pursuit"

    def _control(self, order: Points) -> float:
        return order.speed[np.abs(order.at_m - self.at_m).argmin()] - self.speed


VEHICLES: dict[str, type[Vehicle]] = {
    "quick": QuickVehicle,
    "trajectory_follower": TrajectoryFollower,
    "pure_pursuit": PurePursuit,
}
