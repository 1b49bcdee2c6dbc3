"""The speeds and times at which an ego can really drive a planned course."""

import math

import numpy as np

from carve_ros.jit import kernel
from carve_ros.model.arrays import Floats

AT_REST_MPS = 1e-3
WAIT_M = 0.05
"""Points of zero speed that are closer than this, with time passing between them, are a wait."""
START_M = 0.5
"""Points of zero speed this near to a standing ego are its start, if the plan then moves on."""
_LEAST_STEP_M = 0.02
_HARDEST_PLANNED_MPS2 = 4.0
"""A plan that speeds up faster than this gives a limit, and no motion."""


@kernel
def drive(
    distance: Floats,
    planned: Floats,
    step_s: Floats,
    speed: float,
    wait_s: float,
    acceleration: float,
    deceleration: float,
    hardest: float,
) -> tuple[Floats, Floats, Floats]:
    """Distance, speed and time of an ego that joins the plan from `speed` and then keeps to it.

    It ends where the ego stops for good, which is past a planned stop that it is too fast for.
    Squares of speeds change linearly with distance, so the work is done on those.
    """
    target = planned * planned
    for i in range(len(target) - 1, 0, -1):
        reach = target[i] + 2 * hardest * (distance[i] - distance[i - 1])
        target[i - 1] = min(target[i - 1], reach)
        if planned[i] == 0:
            needed = speed * speed / (2 * max(distance[i], _LEAST_STEP_M))
            deceleration = min(max(deceleration, needed), hardest)

    rows = np.zeros((3, 2 * len(distance) + 2))
    rows[1, 0] = speed
    last = _add(rows, 0, 0.0, 0.0, wait_s) if wait_s > 0 else 0
    for i in range(1, len(distance)):
        now, step = rows[1, last] ** 2, distance[i] - rows[0, last]
        if abs(target[i - 1] - now) < 0.01 and _keeps_time(step, step_s[i], now, target[i]):
            last = _add(rows, last, distance[i], target[i], step_s[i])
        elif now + target[i] == 0 and step >= START_M:
            break
        elif now + target[i] > 0 and step >= _LEAST_STEP_M:
            last = _join(rows, last, step, target[i - 1], target[i], acceleration, deceleration)

    if rows[1, last] > 0 and (planned[-1] == 0 or last == 0):
        overrun = max(rows[1, last] ** 2 / (2 * deceleration), _LEAST_STEP_M)
        last = _add(rows, last, rows[0, last] + overrun, 0.0, 0.0)
    count = max(last + 1, 2)
    return rows[0, :count].copy(), rows[1, :count].copy(), rows[2, :count].copy()


@kernel
def _keeps_time(step: float, duration: float, first: float, second: float) -> bool:
    """Whether a planned duration fits a step between these squared speeds.

    Beyond a stop Autoware's times go on increasing, as if the ego crept along at zero speed.
    """
    mean = (math.sqrt(first) + math.sqrt(second)) / 2
    return (
        duration > 0
        and abs(step / duration - mean) <= 0.5 + 0.25 * mean
        and (mean > 0 or step < WAIT_M)
        and second - first <= 2 * _HARDEST_PLANNED_MPS2 * step + 0.01
    )


@kernel
def _join(
    rows: Floats,
    last: int,
    step: float,
    first: float,
    second: float,
    acceleration: float,
    deceleration: float,
) -> int:
    """Drive one step towards a plan whose squared speed goes from `first` to `second`."""
    start, now, slope = rows[0, last], rows[1, last] ** 2, (second - first) / step
    own = slope if slope <= 2 * _HARDEST_PLANNED_MPS2 else 0.0
    gain, loss = max(2 * acceleration, own), min(-2 * deceleration, own)
    closing = (gain if now < first else loss) - slope
    meets = (first - now) / closing if abs(first - now) > 1e-9 and closing != 0 else 0.0
    if 0 < meets < step - _LEAST_STEP_M:
        now, left = max(first + slope * meets, 0.0), step - max(meets, _LEAST_STEP_M)
        last = _add(rows, last, start + step - left, now, 0.0)
        if now + second == 0 or left < _LEAST_STEP_M:
            return last
        return _add(rows, last, start + step, min(second, now + gain * left), 0.0)
    end = min(max(second, now + loss * step), now + gain * step)
    return _add(rows, last, start + step, end if end > 1e-9 else 0.0, 0.0)


@kernel
def _add(rows: Floats, last: int, distance: float, square: float, duration: float) -> int:
    """Append a row. With no duration, the speed changes at a constant rate."""
    speed = math.sqrt(square)
    if duration <= 0:
        duration = 2 * (distance - rows[0, last]) / (speed + rows[1, last])
    rows[0, last + 1], rows[1, last + 1] = distance, speed
    rows[2, last + 1] = rows[2, last] + duration
    return last + 1
