"""The ego's operators, each a new motion along the same path."""

import math

import numpy as np

from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Floats
from carve_ros.motion.path import YAW
from carve_ros.motion.profile import S, T, V, arrival_s, row_before

_SLOWEST_HOLD_MPS = 0.25
"""`slow` keeps at least this speed: an ego that all but stands has repaired nothing."""
_SLOWEST_WAIT_MPS = 0.02
_AT_REST_MPS = 0.01


@inner
def _retime(motion: Floats, edited: Floats) -> None:
    """Fill in distances and times for new speeds. Scaling keeps the candidate's own timing."""
    edited[0, S], edited[0, T] = 0.0, 0.0
    for i in range(1, len(motion)):
        old, new = motion[i - 1, V] + motion[i, V], edited[i - 1, V] + edited[i, V]
        duration = (motion[i, T] - motion[i - 1, T]) * (old / new if new > 0 else 1.0)
        edited[i, S], edited[i, T] = motion[i, S], edited[i - 1, T] + duration


@inner
def _hold(
    motion: Floats, speed: float, until_m: float, braking: float, acceleration: float, out: Floats
) -> None:
    """Brake to `speed`, stay at or below it up to `until_m`, then return to the candidate."""
    for i in range(len(motion)):
        s = motion[i, S]
        held = speed * speed + 2 * acceleration * max(0.0, s - until_m)
        out[i, V] = min(motion[i, V], math.sqrt(max(held, motion[0, V] ** 2 - 2 * braking * s)))
    _retime(motion, out)


@kernel
def slow(
    motion: Floats, amount: float, until_m: float, braking: float, acceleration: float, out: Floats
) -> bool:
    """Shed `amount` of the present speed and hold that up to `until_m`. False if impossible.

    Where the candidate is faster than now, the ego stays `amount` below it. To hold the speed there
    would be a large change at a small cost, and made anew each cycle it would halt the ego.
    """
    now = motion[0, V]
    if now - amount < _SLOWEST_HOLD_MPS:
        return False
    held = 0.0
    for i in range(len(motion)):
        s, below = motion[i, S], max(motion[i, V], now) - amount
        held = below if s <= until_m or i == 0 else held
        resumed = held * held + 2 * acceleration * max(0.0, s - until_m)
        out[i, V] = min(
            motion[i, V], math.sqrt(max(below * below, resumed, now * now - 2 * braking * s))
        )
    _retime(motion, out)
    return True


@kernel
def wait(
    motion: Floats, amount: float, entry_m: float, braking: float, acceleration: float, out: Floats
) -> bool:
    """Get to `entry_m` later by `amount`: from rest by leaving later, else by holding a speed."""
    if motion[0, V] <= _AT_REST_MPS:
        for i in range(len(motion)):
            out[i, S], out[i, V], out[i, T] = motion[i, S], motion[i, V], motion[i, T] + amount
        out[0, V], out[1, V], out[0, T] = 0.0, 0.0, 0.0
        return True
    if not 0 < entry_m <= motion[-1, S]:
        return False
    rows = min(row_before(motion, entry_m, 0) + 2, len(motion))
    approach, trial = motion[:rows], out[:rows]
    wanted = arrival_s(motion, entry_m) + amount
    low, high = _SLOWEST_WAIT_MPS, 0.0
    for i in range(rows):
        high = max(high, motion[i, V])
    _hold(approach, low, entry_m, braking, acceleration, trial)
    if arrival_s(trial, entry_m) < wanted:
        return False
    for _ in range(24):
        middle = (low + high) / 2
        _hold(approach, middle, entry_m, braking, acceleration, trial)
        late = arrival_s(trial, entry_m) - wanted
        low, high = (middle, high) if late >= 0 else (low, middle)
        if 0 <= late < 1e-3:
            break
    _hold(motion, low, entry_m, braking, acceleration, out)
    return True


@kernel
def speed_up(
    motion: Floats, amount: float, ceiling: Floats, braking: float, acceleration: float, out: Floats
) -> None:
    """Go up to `amount` faster than the candidate, below `ceiling`, and keep its stops."""
    out[0, V] = motion[0, V]
    for i in range(1, len(motion)):
        reachable = out[i - 1, V] ** 2 + 2 * acceleration * (motion[i, S] - motion[i - 1, S])
        faster = min(motion[i, V] + amount, ceiling[i], math.sqrt(reachable))
        out[i, V] = max(motion[i, V], faster) if motion[i, V] > 0 else 0.0
    for i in range(len(motion) - 2, 0, -1):
        brakable = out[i + 1, V] ** 2 + 2 * braking * (motion[i + 1, S] - motion[i, S])
        out[i, V] = max(motion[i, V], min(out[i, V], math.sqrt(brakable)))
    _retime(motion, out)


@kernel
def bend_ceiling(poses: Floats, lateral_acceleration: float) -> Floats:
    """The highest speed at each row that keeps within the lateral acceleration."""
    ceiling = np.empty(len(poses))
    ceiling[0] = math.inf
    for i in range(1, len(poses)):
        step, turn = poses[i, S] - poses[i - 1, S], abs(poses[i, YAW] - poses[i - 1, YAW])
        ceiling[i] = math.sqrt(lateral_acceleration * step / turn) if turn > 1e-9 else math.inf
        ceiling[i - 1] = min(ceiling[i - 1], ceiling[i])
    return ceiling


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
