"""Moves the ego along a candidate of our own type, for the time that has passed since its stamp."""

import math
from dataclasses import replace

import numpy as np

from carve_ros.errors import StaleInputError
from carve_ros.model.arrays import Floats
from carve_ros.model.scene import Ego
from carve_ros.model.validation import check_ego

STANDING_MPS = 0.1
_AT_REST_MPS = 1e-3
_SAME_SPOT_M = 0.005
_SAME_MOMENT_S = 1e-3


def aged(ego: Ego, age_s: float) -> Ego:
    """What is left of the candidate. Raises InputError.

    An ego that stood is taken to stand still: it may be held by our own advice, and a stop from
    a speed that it does not have would make it creep.
    """
    if age_s < _SAME_MOMENT_S:
        return ego
    check_ego(ego)
    if ego.speed[0] < STANDING_MPS:
        return ego
    steps = np.hypot(np.diff(ego.x), np.diff(ego.y))
    time_s = _times(ego, steps)
    row = int(time_s.searchsorted(age_s + _SAME_MOMENT_S, side="right")) - 1
    if row == len(steps) or time_s[row + 1] == math.inf:
        if ego.speed[row] > _AT_REST_MPS:
            raise StaleInputError(f"the candidate lasts {time_s[row]:.2f} s, and is older")
        return _at_rest(ego, row, steps)
    share = max(age_s - time_s[row], 0.0) / (time_s[row + 1] - time_s[row])
    first, last = ego.speed[row : row + 2]
    speed = first + share * (last - first)
    along = share * (first + speed) / (first + last) if first + last > 0 else share
    if row + 1 == len(steps) and last <= _AT_REST_MPS and speed < STANDING_MPS:
        return _at_rest(ego, row + 1, steps)

    def rest_of(column: Floats, part: float, turning: bool = False) -> Floats:
        change = column[row + 1] - column[row]
        change = math.remainder(change, math.tau) if turning else change
        return np.concatenate(([column[row] + part * change], column[row + 1 :]))

    time = None if ego.time is None else rest_of(ego.time, share)
    return replace(
        ego,
        x=rest_of(ego.x, along),
        y=rest_of(ego.y, along),
        speed=rest_of(ego.speed, share),
        yaw=None if ego.yaw is None else rest_of(ego.yaw, along, turning=True),
        time=None if time is None else time - time[0],
    )


def _times(ego: Ego, steps: Floats) -> Floats:
    """When each point is reached, as `Ego` defines it; infinite beyond a stop for good."""
    speed = np.where(ego.speed > _AT_REST_MPS, ego.speed, 0.0)
    with np.errstate(all="ignore"):
        durations = np.where(steps < _SAME_SPOT_M, 0.0, 2 * steps / (speed[1:] + speed[:-1]))
    if ego.time is not None:
        given = np.diff(ego.time)
        timed = np.logical_and.accumulate((given > 0) | (steps < _SAME_SPOT_M)) & (given > 0)
        durations = np.where(timed, given, durations)
    return np.concatenate(([0.0], durations.cumsum()))


def _at_rest(ego: Ego, row: int, steps: Floats) -> Ego:
    if ego.yaw is not None:
        yaw = float(ego.yaw[row])
    else:
        step = max(np.flatnonzero(steps[:row] >= _SAME_SPOT_M), default=int(steps.argmax()))
        yaw = math.atan2(ego.y[step + 1] - ego.y[step], ego.x[step + 1] - ego.x[step])
    x, y, speed, yaws = (np.full(2, value) for value in (ego.x[row], ego.y[row], 0.0, yaw))
    return replace(ego, x=x, y=y, speed=speed, yaw=yaws, time=None)
