"""`speed_up`: go faster, within the speed limit and what the bends allow."""

import math

from carve_ros.core.geometry.profile import S, V, retime
from carve_ros.core.operators.operator import Occasion, Operator
from carve_ros.jit import kernel
from carve_ros.model.arrays import Floats
from carve_ros.model.scene import HALT_MPS


@kernel
def speed_up(
    motion: Floats, amount: float, ceiling: Floats, braking: float, acceleration: float, out: Floats
) -> None:
    """Go up to `amount` faster than the candidate, below `ceiling`, and keep its halts."""
    out[0, V] = motion[0, V]
    for i in range(1, len(motion)):
        reachable = out[i - 1, V] ** 2 + 2 * acceleration * (motion[i, S] - motion[i - 1, S])
        faster = min(motion[i, V] + amount, ceiling[i], math.sqrt(reachable))
        out[i, V] = max(motion[i, V], faster) if motion[i, V] > HALT_MPS else motion[i, V]
    for i in range(len(motion) - 2, 0, -1):
        brakable = out[i + 1, V] ** 2 + 2 * braking * (motion[i + 1, S] - motion[i, S])
        out[i, V] = max(motion[i, V], min(out[i, V], math.sqrt(brakable)))
    retime(motion, out)


def _apply(occasion: Occasion, amount: float, out: Floats) -> bool:
    config = occasion.road.config
    rates = config.ego_deceleration_mps2, config.ego_acceleration_mps2
    ceiling = occasion.road.speed_ceiling[occasion.rows]
    if occasion.motion[0, V] + amount > ceiling[0] + 1e-9:
        return False
    speed_up(occasion.motion, amount, ceiling, *rates, out)
    return True


OPERATOR = Operator(
    "speed_up",
    "m/s",
    "speeds up by {amount}",
    "speed up by {amount}",
    "speed_up_steps_mps",
    "speed_up_unit_mps",
    _apply,
)
