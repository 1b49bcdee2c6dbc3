"""`slow`: shed some speed, and hold that through the conflicts."""

import math

from carve_ros.core.geometry.profile import S, V, retime
from carve_ros.core.operators.operator import Occasion, Operator
from carve_ros.jit import kernel
from carve_ros.model.arrays import Floats

_SLOWEST_HOLD_MPS = 0.25
"""An ego that all but stands has repaired nothing."""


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
    retime(motion, out)
    return True


def _apply(occasion: Occasion, amount: float, out: Floats) -> bool:
    config = occasion.road.config
    rates = config.ego_deceleration_mps2, config.ego_acceleration_mps2
    return slow(occasion.motion, amount, occasion.through_m, *rates, out)


OPERATOR = Operator(
    "slow",
    "m/s",
    "slows by {amount}",
    "slow by {amount}",
    "slow_steps_mps",
    "slow_unit_mps",
    _apply,
)
