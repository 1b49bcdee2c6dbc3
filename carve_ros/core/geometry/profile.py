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
def stop_at(motion: Floats, rest_m: float, braking: float) -> tuple[Floats, float]:
    """Follow the motion for as long as possible, then brake to rest; and when the braking starts.

    If the ego cannot stop by `rest_m`, it brakes at once and rests further on.
    """
    out = np.empty((len(motion) + 2, 3))
    rest_m = max(rest_m, motion[0, V] ** 2 / (2 * braking))
    row, spare = 0, 2 * braking * rest_m - motion[0, V] ** 2
    s, v, t = 0.0, motion[0, V], 0.0
    out[0, S], out[0, V], out[0, T] = s, v, t
    while spare > 1e-9 and row + 1 < len(motion):
        s1, v1, t1 = motion[row + 1, S], motion[row + 1, V], motion[row + 1, T]
        left = 2 * braking * (rest_m - s1) - v1 * v1
        if left < 0:  # The switch lies on this step.
            share = spare / (spare - left)
            speed = math.sqrt(v * v + share * (v1 * v1 - v * v))
            s1 = s + share * (s1 - s)
            t1 = t + (t1 - t) * share * ((v + v1) / (v + speed) if v + speed > 0 else 1.0)
            v1 = speed
        row, spare, s, v, t = row + 1, left, s1, v1, t1
        out[row, S], out[row, V], out[row, T] = s, v, t
    count, rest_m = row + 1, s + v * v / (2 * braking)
    for i in range(row, len(motion) + 1):
        distance = motion[i, S] if i < len(motion) else rest_m
        if i == len(motion) or s < distance < rest_m:
            speed = math.sqrt(2 * braking * (rest_m - distance))
            out[count, S], out[count, V], out[count, T] = distance, speed, t + (v - speed) / braking
            count += 1
    return out[:count], t


@kernel
def comfort_row(motion: Floats, rest_m: float, braking: float) -> int:
    """The last row, in motion, from which this braking still comes to rest by `rest_m`; else 0."""
    last = 0
    for row in range(2, len(motion)):
        if motion[row, S] + motion[row, V] ** 2 / (2 * braking) > rest_m:
            break
        last = row if motion[row, V] > _MOVING_MPS else last
    return last
