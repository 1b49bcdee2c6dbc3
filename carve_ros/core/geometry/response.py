"""The vehicle model, applied to motions: what becomes of an order, and when braking is due."""

import math

import numpy as np

from carve_ros.core.geometry.profile import S, T, V, passing, stop_from, top_speed
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Floats
from carve_ros.model.vehicle import Vehicle

stop_of = inner(Vehicle.stop)
_STEP_S = 0.01
_HALVINGS = 30


def as_driven(motion: Floats, vehicle: Vehicle) -> Floats:
    """The response to an order. An order brakes at once, or a vehicle would never get to it."""
    return as_released(_as_braked(motion, vehicle), vehicle)


def as_released(motion: Floats, vehicle: Vehicle) -> Floats:
    """An order, as late as the vehicle is if it has to let go of the brakes or to speed up."""
    return _no_faster(motion, vehicle) if vehicle.release_jerk else motion


@kernel
def _as_braked(motion: Floats, vehicle: Vehicle) -> Floats:
    driven = _no_slower(motion, vehicle)
    if motion[-1, V] == 0 < motion[0, V]:
        longer = max((motion[-1, S] + _slip_m(motion, vehicle)) / max(driven[-1, S], 1e-9), 1.0)
        for row in range(len(driven)):
            driven[row, S] *= longer
    return driven


@kernel
def _no_slower(motion: Floats, vehicle: Vehicle) -> Floats:
    """Nowhere slower than the hardest stop, whose braking is taken to come as late as it can."""
    speed, count, rate = motion[0, V], len(motion), vehicle.hardest
    shortest_m, peak = stop_of(vehicle, speed, vehicle.acceleration, vehicle.delay_s, rate)
    out = np.empty((count + 1, 3))
    out[0, S], out[0, V], out[0, T] = motion[0, S], speed, motion[0, T]
    for i in range(1, count):
        least = min(math.sqrt(max(2 * rate * (shortest_m - motion[i, S]), 0.0)), peak)
        taken_s, out[i, S] = motion[i, T] - motion[i - 1, T], motion[i, S]
        out[i, V] = max(motion[i, V], least)
        if out[i, V] + out[i - 1, V] > motion[i, V] + motion[i - 1, V] + 1e-9:
            taken_s = min(taken_s, 2 * (out[i, S] - out[i - 1, S]) / (out[i, V] + out[i - 1, V]))
        out[i, T] = out[i - 1, T] + taken_s
    if motion[-1, V] > 0 or out[count - 1, V] == 0:
        return out[:count]
    out[count, S], out[count, V] = shortest_m, 0.0
    out[count, T] = out[count - 1, T] + 2 * (shortest_m - motion[-1, S]) / out[count - 1, V]
    return out


@kernel
def _slip_m(motion: Floats, vehicle: Vehicle) -> float:
    """How far beyond a stop a vehicle ends that follows its speeds in time, and not by place."""
    slip_m, row = 0.0, 0
    for time in np.arange(_STEP_S / 2, vehicle.delay_s + motion[0, V] / vehicle.hardest, _STEP_S):
        least = motion[0, V] - vehicle.hardest * max(time - vehicle.delay_s, 0.0)
        while row + 1 < len(motion) and motion[row + 1, T] <= time:
            row += 1
        ordered = motion[row, V]
        if row + 1 < len(motion):
            share = (time - motion[row, T]) / (motion[row + 1, T] - motion[row, T])
            ordered += share * (motion[row + 1, V] - ordered)
        slip_m += max(least - ordered, 0.0) * _STEP_S
    return slip_m


@kernel
def _no_faster(motion: Floats, vehicle: Vehicle) -> Floats:
    """Nowhere faster than the quickest start. The time that this costs is not made up."""
    out, rate, fastest = motion.copy(), vehicle.acceleration, top_speed(motion)
    time, gone, speed, late_s, top = 0.0, 0.0, motion[0, V], 0.0, max(vehicle.speeding_up, rate)
    for i in range(1, len(motion)):
        while (rate < top or speed < fastest) and gone < motion[i, S]:
            if gone > 0:
                late_s = max(late_s, time - passing(motion, gone, i - 1)[0])
            step_s = _STEP_S if rate < top else 4 * _STEP_S
            ramp_s = max(time + step_s / 2 - vehicle.delay_s, 0.0)
            rate = min(vehicle.acceleration + vehicle.release_jerk * ramp_s, top)
            later = max(speed + rate * step_s, 0.0)
            time, gone, speed = time + step_s, gone + (speed + later) / 2 * step_s, later
        there = math.sqrt(max(speed * speed + 2 * rate * (motion[i, S] - gone), 0.0))
        if motion[i, S] > 0:
            there_s = time + 2 * (motion[i, S] - gone) / max(speed + there, 1e-9)
            late_s, out[i, V] = max(late_s, there_s - motion[i, T]), min(motion[i, V], there)
        out[i, T] += late_s
    return out


@inner
def rate_on(motion: Floats, row: int) -> float:
    """The most that the acceleration gets to between this row and the next, as it may be rising."""
    most = -math.inf
    for i in range(row, min(row + 2, len(motion) - 1)):
        taken_s = motion[i + 1, T] - motion[i, T]
        most = max(most, (motion[i + 1, V] - motion[i, V]) / taken_s if taken_s > 0 else 0.0)
    return most if most > -math.inf else 0.0


@inner
def _rest_m(
    motion: Floats, at: float, row: int, vehicle: Vehicle, delay_s: float, rate: float
) -> float:
    speed = passing(motion, at, row)[1]
    return at + stop_of(vehicle, speed, rate_on(motion, row), delay_s, rate)[0]


@inner
def due_m(motion: Floats, rest_m: float, vehicle: Vehicle, delay_s: float, rate: float) -> float:
    """How far a motion may be followed before a stop at this rate must begin, to end by a place."""
    for row in range(len(motion) - 1):
        low, high = motion[row, S], motion[row + 1, S]
        if _rest_m(motion, high, row, vehicle, delay_s, rate) > rest_m:
            for _ in range(_HALVINGS):
                middle = (low + high) / 2
                if _rest_m(motion, middle, row, vehicle, delay_s, rate) > rest_m:
                    high = middle
                else:
                    low = middle
            return float(low)
    return float(motion[-1, S])


def stop_by(
    motion: Floats, rest_m: float, vehicle: Vehicle, delay_s: float, rate: float
) -> tuple[Floats, float]:
    """The order that rests at a place, from where a stop at this rate is due; and when that is.

    It brakes less than `rate`, which leaves the vehicle room to catch up with it.
    """
    return _stop_by(motion, as_released(motion, vehicle), rest_m, vehicle, delay_s, rate)


@kernel
def _stop_by(
    motion: Floats, released: Floats, rest_m: float, vehicle: Vehicle, delay_s: float, rate: float
) -> tuple[Floats, float]:
    at = due_m(motion, rest_m, vehicle, delay_s, rate)
    at = min(at, due_m(released, rest_m, vehicle, delay_s, rate))
    if at == motion[-1, S]:
        rest_m = min(rest_m, _rest_m(motion, at, len(motion) - 1, vehicle, delay_s, rate))
    return stop_from(motion, at, rest_m, 0.0)


def hard_stop(motion: Floats, rest_m: float, vehicle: Vehicle) -> Floats:
    """The order for a place that comfortable braking does not reach.

    It brakes harder at first, by what the vehicle loses before it responds. That lead grows from
    nothing at comfortable braking to the whole of it half way to the hardest.
    """
    least_m, span = vehicle.braking_m(vehicle.hardest), vehicle.hardest - vehicle.comfortable
    excess = vehicle.speed**2 / (2 * rest_m) - vehicle.comfortable
    share = min(2 * excess / span, 1.0) if span else 1.0
    lead_m = min(share * (vehicle.shortest_m - least_m), rest_m - least_m)
    return stop_from(motion, 0.0, rest_m, lead_m)[0]


def hardest_stop(motion: Floats, vehicle: Vehicle) -> Floats:
    """The order to brake at once, as hard as the vehicle can."""
    return stop_from(motion, 0.0, vehicle.braking_m(vehicle.hardest), 0.0)[0]
