"""Gives each of Autoware's stock controllers the speeds at which it does what an order says."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from carve_ros.model.arrays import Floats
from carve_ros.model.scene import AT_REST_MPS
from carve_ros.model.vehicle import Vehicle

ENGAGE_MPS = 0.25
"""A zero at the ego is a stop, so a motion from rest begins at this, as the smoother's does."""
_SAME_SPOT_M = 0.03
_NEXT_ORDER_S = 0.2
"""A controller has acted on the next order after this."""

# The follower's smooth stop, as Autoware sets it
_SOFT_M, _SOFT_MPS2, _SOFT_END_S = 0.5, 0.8, 0.9
"""This near to a stop it brakes at only this rate, and eases off for the last of that time."""
_FIRM_BEHIND_M = 0.5
"""It brakes firmly again for a stop that lies this far behind it."""
_SLOW_ENTRY_M, _ENTRY_MPS2 = 0.35, 0.5
"""Our braking ends this much sooner, so that what is left takes only this rate."""

_BRAKING_MPS = 0.5
_SETTLING_S = 0.4
"""simple_pure_pursuit's place of rest closes in on the ordered one with this time constant."""


class Order(NamedTuple):
    """Squared speeds at distances from the rear axle. They are linear in between."""

    along_m: Floats
    squares: Floats
    rest_m: float
    """Infinite if it goes on"""

    def at(self, ahead_m: Floats) -> Floats:
        """Behind the vehicle, its first."""
        return np.interp(ahead_m, self.along_m, self.squares)


def for_follower(order: Order, ahead_m: Floats, vehicle: Vehicle) -> Floats:
    """Squared speeds at these points. It halts at the first zero, which is never past the stop.

    A stop beyond the last point needs no zero yet.
    """
    square = order.at(ahead_m)
    if order.rest_m > ahead_m[-1] + _SAME_SPOT_M:
        return square
    last = max(int(ahead_m.searchsorted(order.rest_m + _SAME_SPOT_M)) - 1, 0)
    zero_m, speed = ahead_m[last], vehicle.speed
    if zero_m > _SAME_SPOT_M:  # Spread the shortfall over the whole stop.
        sooner = order.at(ahead_m * order.rest_m / max(zero_m - _SLOW_ENTRY_M, _SAME_SPOT_M))
        square = np.minimum(square, np.maximum(sooner, 2 * _ENTRY_MPS2 * (zero_m - ahead_m)))
    if zero_m < _SOFT_M + speed * _NEXT_ORDER_S and _soft_stop_m(vehicle) > order.rest_m + 0.1:
        last = max(int(ahead_m.searchsorted(-_FIRM_BEHIND_M)) - 1, 0)
    # It takes a first zero that lies far behind it for an emergency.
    square[ahead_m <= 0] = max(order.squares[0], ENGAGE_MPS**2)
    square[last:] = 0.0
    return square


def _soft_stop_m(vehicle: Vehicle) -> float:
    later = max(vehicle.speed + vehicle.acceleration * vehicle.delay_s, 0.0)
    soft_m = max(later**2 / (2 * _SOFT_MPS2), later * _SOFT_END_S)
    return (vehicle.speed + later) / 2 * vehicle.delay_s + soft_m


def for_pure_pursuit(order: Order, ahead_m: Floats, vehicle: Vehicle) -> Floats:
    """It closes in on the nearest point's speed, so each point has the speed that is due later.

    Told to stand, it still covers its speed times its time constant. That must fit before a stop.
    """
    lag_s, speeds = vehicle.time_constant_s, np.sqrt(order.squares)
    steps_s = 2 * np.diff(order.along_m) / np.maximum(speeds[1:] + speeds[:-1], AT_REST_MPS)
    time_s = np.append(0.0, steps_s.cumsum())
    near = int(ahead_m.searchsorted(vehicle.speed * _NEXT_ORDER_S)) + 1
    at_m = np.where(np.arange(len(ahead_m)) < near, 0.0, ahead_m)
    later = np.interp(np.interp(at_m, order.along_m, time_s) + lag_s, time_s, speeds)
    own = np.where(at_m > 0, np.sqrt(order.at(at_m)), vehicle.speed)
    room_m = order.rest_m - at_m - lag_s * own
    if order.rest_m < math.inf:  # The constant braking that leaves room for its fading
        spare_m = np.maximum(room_m, 0.0)
        steady = (np.sqrt(spare_m * (spare_m + 2 * lag_s * own)) - spare_m) / lag_s
        later = np.where(later < own - _BRAKING_MPS, np.minimum(later, steady), later)
    # A still lower speed would brake harder than declared, and make its steering swing.
    least = np.maximum(own - vehicle.hardest * lag_s, 0.0)
    wanted = np.maximum(np.minimum(room_m / _SETTLING_S, later), least) ** 2
    return np.asarray(wanted * np.logical_and.accumulate(wanted > 0))


Controller = Callable[[Order, Floats, Vehicle], Floats]
CONTROLLERS: dict[str, Controller] = {
    "trajectory_follower": for_follower,
    "simple_pure_pursuit": for_pure_pursuit,
}
