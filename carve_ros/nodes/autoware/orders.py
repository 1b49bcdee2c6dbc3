"""Turns each cycle's motion into an order along the rear axle's path, which continues the last."""

import math

import numpy as np

from carve_ros.model.arrays import Floats
from carve_ros.model.certificate import Trajectory
from carve_ros.model.scene import AT_REST_MPS
from carve_ros.model.vehicle import Vehicle
from carve_ros.nodes.autoware.controllers import ENGAGE_MPS, Order

_WAIT_S = 0.05
_SAME_PLACE_M = 0.1


def first_rest(motion: Trajectory) -> int | None:
    """The first row at which the ego halts or waits, if it ever does."""
    moving = motion[:, 4] > AT_REST_MPS
    off = int(moving.argmax())
    if not moving[off] or (off and motion[off - 1, 0] >= _WAIT_S):
        return 0
    halts = np.flatnonzero(~moving[off:])
    return off + int(halts[0]) if len(halts) else None


def axle_path(motion: Trajectory, axle_to_centre_m: float) -> Floats:
    """Rows of the rear axle's x and y, and of how far it has gone."""
    x = motion[:, 1] - axle_to_centre_m * np.cos(motion[:, 3])
    y = motion[:, 2] - axle_to_centre_m * np.sin(motion[:, 3])
    gone = np.concatenate(([0.0], np.hypot(np.diff(x), np.diff(y)).cumsum()))
    return np.column_stack((x, y, gone))


def order_of(motion: Trajectory, axle_to_centre_m: float) -> Order:
    """Up to its first halt. Autoware halts at the first zero, so a wait is a stop."""
    rest = first_rest(motion)
    motion = motion[: None if rest is None else rest + 1]
    gone_m, squares = axle_path(motion, axle_to_centre_m)[:, 2], motion[:, 4] ** 2
    squares[0] = max(squares[0], min(ENGAGE_MPS**2, squares.max()))
    return Order(gone_m, squares, math.inf if rest is None else float(gone_m[-1]))


class Braking:
    """Keeps each order for one place below the steady braking that the first one needed.

    An order starts at the measured speed. Without this, a controller would never see an error.
    Where there is room, that braking begins after the delay, so the vehicle need not catch up.
    """

    def __init__(self) -> None:
        self._expected: Order | None = None
        self._place = self._heading = 0j

    def forget(self) -> None:
        """The vehicle has been told something else."""
        self._expected = None

    def continued(
        self, order: Order, motion: Trajectory, vehicle: Vehicle, *, hardest: bool
    ) -> Order:
        """`order` is that of `motion`. The `hardest` braking continues any braking before it."""
        earlier, self._expected = self._expected, None
        if order.rest_m == math.inf or len(order.squares) < 2 or motion[1, 4] >= motion[0, 4]:
            return order
        spare_m = max(order.rest_m - vehicle.braking_m(vehicle.firm), 0.0)
        from_m = min(vehicle.speed * vehicle.delay_s, spare_m)
        steady = np.interp(order.along_m, (from_m, order.rest_m), order.squares[[0, -1]])
        expected = order._replace(squares=np.maximum(order.squares, steady))
        expected = _response(vehicle) if hardest else expected
        place, heading = complex(*motion[0, 1:3]), complex(*(motion[1, 1:3] - motion[0, 1:3]))
        if earlier:
            gone_m = ((place - self._place) * self._heading.conjugate()).real
            earlier = Order(earlier.along_m - gone_m, earlier.squares, earlier.rest_m - gone_m)
            if hardest or order.rest_m <= earlier.rest_m + _SAME_PLACE_M:
                order, expected = _slower(order, earlier), _slower(expected, earlier)
        self._expected, self._place, self._heading = expected, place, heading / (abs(heading) or 1)
        return order


def _response(vehicle: Vehicle) -> Order:
    """To the hardest braking, whose order ends sooner than the vehicle can."""
    length_m, peak = vehicle.stop(
        vehicle.speed, vehicle.acceleration, vehicle.delay_s, vehicle.hardest
    )
    due_m = length_m - vehicle.at(peak).braking_m(vehicle.hardest)
    return Order(np.array([0.0, due_m, length_m]), np.array([peak**2, peak**2, 0.0]), length_m)


def _slower(order: Order, other: Order) -> Order:
    rest_m = max(min(order.rest_m, other.rest_m), 0.0)
    along_m = np.union1d(order.along_m, other.along_m[other.along_m > 0])
    along_m = np.append(along_m[along_m < rest_m], rest_m)
    return Order(along_m, np.minimum(order.at(along_m), other.at(along_m)), rest_m)
