"""A motion: rows of distance, speed and time along the ego's path.

Acceleration is constant between rows, and two rows at one distance are a wait. An ego whose last
speed is zero stays there.
"""

import math

from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Floats

S, V, T = 0, 1, 2


@inner
def row_before(motion: Floats, distance: float, row: int) -> int:
    """The last row, from `row` on, that lies short of `distance`; `row` itself if none does."""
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


@kernel
def arrival_s(motion: Floats, distance: float) -> float:
    """When the ego gets to `distance`; infinite if it never does."""
    if distance > motion[-1, S]:
        return math.inf
    return passing(motion, distance, row_before(motion, distance, 0))[0]


@kernel
def departure_s(motion: Floats, distance: float) -> float:
    """When the ego has gone past `distance`; infinite if the motion ends before that."""
    return arrival_s(motion, distance + 1e-9)
