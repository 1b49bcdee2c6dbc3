"""A motion: rows of distance, speed and time along the ego's path.

Acceleration is constant between rows, and two rows at one distance are a wait. An ego whose last
speed is zero stays there.
"""

import math

import numpy as np

from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Floats

S, V, T = 0, 1, 2
PAST_M = 1e-9
"""An ego this far beyond a place has left it."""
_MOVING_MPS = 0.1


@inner
def row_before(motion: Floats, distance: float, row: int) -> int:
    """The last row that lies short of `distance`, or else the first. `row` is a guess at it."""
    while row > 0 and motion[row, S] >= distance:
        row -= 1
    step = 1
    while row + step < len(motion) and motion[row + step, S] < distance:
        row += step
        step *= 2
    while step > 1:
        step //= 2
        if row + step < len(motion) and motion[row + step, S] < distance:
            row += step
    return row


@inner
def passing(motion: Floats, distance: float, row: int) -> tuple[float, float]:
    """Time and speed at a distance between `row` and the next."""
    if row + 1 == len(motion) or distance <= motion[row, S]:
        return motion[row, T], motion[row, V]
    if distance >= motion[row + 1, S]:
        return motion[row + 1, T], motion[row + 1, V]
    share = (distance - motion[row, S]) / (motion[row + 1, S] - motion[row, S])
    first, last = motion[row, V], motion[row + 1, V]
    speed = math.sqrt(first * first + share * (last * last - first * first))
    if first + speed > 0:
        share *= (first + last) / (first + speed)
    return motion[row, T] + share * (motion[row + 1, T] - motion[row, T]), speed


@inner
def top_speed(motion: Floats) -> float:
    """The highest of a motion."""
    fastest = 0.0
    for row in range(len(motion)):
        fastest = max(fastest, motion[row, V])
    return fastest


@inner
def arrival_near(motion: Floats, distance: float, row: int) -> float:
    """`arrival_s`, with a guess at the row."""
    if distance > motion[-1, S]:
        return math.inf
    return passing(motion, distance, row_before(motion, distance, row))[0]


@kernel
def arrival_s(motion: Floats, distance: float) -> float:
    """When the ego gets to `distance`; infinite if it never does."""
    return arrival_near(motion, distance, 0)


@kernel
def departure_s(motion: Floats, distance: float) -> float:
    """When the ego has gone past `distance`; infinite if the motion ends before that."""
    return arrival_s(motion, distance + PAST_M)


@kernel
def speed_at(motion: Floats, time: float) -> float:
    """The speed at a time; after the motion's end, its last."""
    for row in range(1, len(motion)):
        if motion[row, T] > time:
            share = (time - motion[row - 1, T]) / (motion[row, T] - motion[row - 1, T])
            return float(motion[row - 1, V] + share * (motion[row, V] - motion[row - 1, V]))
    return float(motion[-1, V])


@inner
def retime(motion: Floats, edited: Floats) -> None:
    """Fill in distances and times for new speeds. Scaling keeps the candidate's own timing."""
    edited[0, S], edited[0, T] = 0.0, 0.0
    for i in range(1, len(motion)):
        old, new = motion[i - 1, V] + motion[i, V], edited[i - 1, V] + edited[i, V]
        duration = (motion[i, T] - motion[i - 1, T]) * (old / new if new > 0 else 1.0)
        edited[i, S], edited[i, T] = motion[i, S], edited[i - 1, T] + duration


@kernel
def stop_from(motion: Floats, from_m: float, rest_m: float, lead_m: float) -> tuple[Floats, float]:
    """Follow the motion up to one place and brake to rest at another; and when braking starts.

    Down to half its speed it brakes as if to rest `lead_m` sooner. It is nowhere faster than the
    motion, and ends at any halt of it.
    """
    first_m = rest_m - lead_m - from_m
    out, last = np.empty((len(motion) + 2, 3)), row_before(motion, from_m, 0)
    time, speed = passing(motion, from_m, last)
    for row in range(last + 1):
        out[row, S], out[row, V], out[row, T] = motion[row, S], motion[row, V], motion[row, T]
    count = last + 1 + int(from_m > 0)
    out[count - 1, S], out[count - 1, V], out[count - 1, T] = from_m, speed, time
    for row in range(last + 1, len(motion) + 1):
        at, before = min(motion[row, S], rest_m) if row < len(motion) else rest_m, out[count - 1]
        if at > before[S] and before[V] > 0:
            share = max(1 - (at - from_m) / first_m, (rest_m - at) / (first_m + 4 * lead_m))
            left = speed * math.sqrt(share) * (at < rest_m)
            out[count, S], out[count, V] = at, min(left, motion[min(row, len(motion) - 1), V])
            out[count, T] = before[T] + 2 * (at - before[S]) / (before[V] + out[count, V])
            count += 1
    out[count, S], out[count, V], out[count, T] = out[count - 1, S], 0.0, out[count - 1, T]
    return out[: count + int(count == 1 or out[count - 1, V] > 0)], time


@kernel
def comfort_row(motion: Floats, rest_m: float, braking: float) -> int:
    """The last row, in motion, from which this braking still comes to rest by `rest_m`; else 0."""
    last = 0
    for row in range(2, len(motion)):
        if motion[row, S] + motion[row, V] ** 2 / (2 * braking) > rest_m:
            break
        last = row if motion[row, V] > _MOVING_MPS else last
    return last
