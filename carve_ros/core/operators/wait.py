"""`wait`: reach the first violated conflict later."""

import math

from carve_ros.core.geometry.profile import S, T, V, arrival_s, retime, row_before, top_speed
from carve_ros.core.operators.operator import Occasion, Operator
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Floats

_SLOWEST_WAIT_MPS = 0.02
"""Below half of this, the ego waits by leaving later."""


@inner
def _hold(
    motion: Floats, speed: float, until_m: float, braking: float, acceleration: float, out: Floats
) -> None:
    """Brake to `speed`, stay at or below it up to `until_m`, then return to the candidate."""
    for i in range(len(motion)):
        s = motion[i, S]
        held = speed * speed + 2 * acceleration * max(0.0, s - until_m)
        out[i, V] = min(motion[i, V], math.sqrt(max(held, motion[0, V] ** 2 - 2 * braking * s)))
    retime(motion, out)


@kernel
def wait(
    motion: Floats, amount: float, entry_m: float, braking: float, acceleration: float, out: Floats
) -> bool:
    """Get to `entry_m` later by `amount`: from rest by leaving later, else by holding a speed."""
    if motion[0, V] <= _SLOWEST_WAIT_MPS / 2:
        for i in range(len(motion)):
            out[i, S], out[i, V], out[i, T] = motion[i, S], motion[i, V], motion[i, T] + amount
        out[0, V], out[1, V], out[0, T] = 0.0, 0.0, 0.0
        return True
    if not 0 < entry_m <= motion[-1, S]:
        return False
    rows = min(row_before(motion, entry_m, 0) + 2, len(motion))
    approach, trial = motion[:rows], out[:rows]
    wanted = arrival_s(motion, entry_m) + amount
    low, high = _SLOWEST_WAIT_MPS, top_speed(approach)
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
    # Any speed that braking does not get down to by the entry is as late there.
    low = max(low, math.sqrt(max(motion[0, V] ** 2 - 2 * braking * entry_m, 0.0)))
    _hold(motion, low, entry_m, braking, acceleration, out)
    return True


def _apply(occasion: Occasion, amount: float, out: Floats) -> bool:
    config = occasion.road.config
    rates = config.ego_deceleration_mps2, config.ego_acceleration_mps2
    return wait(occasion.motion, amount, occasion.entry_m, *rates, out)


OPERATOR = Operator(
    "wait", "s", "waits {amount}", "wait {amount}", "wait_steps_s", "wait_unit_s", _apply
)
