"""How much a tracker's values waver, as each track's own history shows."""

import math

import numpy as np

from carve_ros.jit import kernel
from carve_ros.model.arrays import Floats

_LAG = 3
_SLOW_OVER_QUICK = 2.5
"""Noise with a memory of up to a second is at most this much larger over `_LAG` steps than one."""


@kernel
def noise_of(times_s: Floats, values: Floats) -> float:
    """About the standard deviation of a value's change over three steps, apart from its trend.

    A real change of the trend bends the values in a few steps only, and leaves this at zero.
    """
    quick = _median_bend(times_s, values, 1)
    if quick < 1e-9 or len(values) < 3 * _LAG:
        return quick
    return min(_SLOW_OVER_QUICK * quick, _median_bend(times_s, values, _LAG))


@kernel
def _median_bend(times_s: Floats, values: Floats, lag: int) -> float:
    """The lower median of the second differences; zero if there are fewer than two."""
    bends, count = np.empty(len(values)), 0
    for i in range(lag, len(values) - lag):
        share = (times_s[i] - times_s[i - lag]) / (times_s[i + lag] - times_s[i - lag])
        bend = 2 * abs(values[i - lag] + share * (values[i + lag] - values[i - lag]) - values[i])
        at, count = count, count + 1
        while at and bends[at - 1] > bend:
            bends[at], at = bends[at - 1], at - 1
        bends[at] = bend
    return float(bends[(count - 1) // 2]) if count > 1 else 0.0


@kernel
def beyond(value: float, noise: float) -> float:
    """The part of a value that this much noise does not explain."""
    return math.copysign(max(abs(value) - noise, 0.0), value)
