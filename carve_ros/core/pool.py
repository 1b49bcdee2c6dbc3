"""The pool of requests worth making: for each ego plan, the least that mends each agent's margins.

All margins of a scene couple the ego with one agent, and a request costs more the larger it is. So
under a given plan only an agent's least sufficient request can be part of a cheapest repair.
"""

import math

import numpy as np

from carve_ros.core.geometry.profile import top_speed
from carve_ros.core.rules.gaps import RULE_COUNT, rule_margin
from carve_ros.core.rules.meeting import Limits, drive_of, meet
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Bools, Floats, Ints, Records

_TOLERANCE = 1e-9
_LIMIT = 100.0
_UNASKED, _STEPS, _LIFTED = range(3)


@inner
def _slack(
    zone: np.void,
    slices: Records,
    plan: tuple[Floats, float],
    pace: Floats,
    steps: int,
    limits: Limits,
    mending: bool,
) -> float:
    drive = drive_of(zone, pace, steps * limits.yield_step, limits)
    meeting, slack = meet(zone, slices, plan[0], plan[1], drive, limits, mending, True), _LIMIT
    for column in range(RULE_COUNT):
        slack = min(rule_margin(column, meeting, limits), slack)
    return max(-_LIMIT, slack)


@inner
def _least_request(
    zones: Records,
    slices: Records,
    plan: tuple[Floats, float],
    pace: Floats,
    most: int,
    limits: Limits,
    mending: Bools,
) -> tuple[float, int, float]:
    """An agent's slack unasked, the fewest steps that mend it (or 0), and its slack then.

    `plan` is the ego's motion and its top speed. Only the sign of a slack is exact.

    Yielding more helps the ego to go first and hinders it going second. So once a conflict fails,
    the larger requests that mend it are all those from some size on, and bisection finds that size.
    """
    unasked, steps, index, slack = math.nan, 0, 0, _LIMIT
    while index < len(zones):
        zone, mends = zones[index], mending[index]
        found = _slack(zone, slices, plan, pace, steps, limits, mends)
        if found >= -_TOLERANCE:
            index, slack = index + 1, min(slack, found)
            continue
        unasked = found if steps == 0 else unasked
        if steps == most or _slack(zone, slices, plan, pace, most, limits, mends) < -_TOLERANCE:
            return unasked, 0, unasked
        enough = most
        while enough - steps > 1:
            middle = (steps + enough) // 2
            if _slack(zone, slices, plan, pace, middle, limits, mends) >= -_TOLERANCE:
                enough = middle
            else:
                steps = middle
        steps, index, slack = enough, 0, _LIMIT
    return (unasked if steps else slack), steps, slack


@inner
def _any(flags: Bools) -> bool:
    found = False
    for flag in flags:
        found = found or flag
    return found


@kernel
def least_requests(
    zones: Records,
    start: Ints,
    slices: Records,
    plans: Floats,
    pace: Floats,
    most_steps: Ints,
    limits: Limits,
    violated: Bools,
) -> Floats:
    """What `_least_request` finds, as (3, plans, agents). Agent m has the zones
    `start[m]:start[m + 1]`.

    Once one agent rules a plan out, the others count as beyond mending under it, untried. Only one
    whom no other plan suits is tried all the same, since the explanation may name it.
    """
    found, top_mps = np.zeros((3, len(plans), len(start) - 1)), np.empty(len(plans))
    is_open = np.empty(len(plans), np.bool_)
    for plan in range(len(plans)):
        top_mps[plan], is_open[plan] = top_speed(plans[plan]), True
        for m in range(len(start) - 1):
            found[_UNASKED, plan, m] = found[_LIFTED, plan, m] = -_LIMIT
    for in_the_way in (True, False):  # The first kind are the likeliest to rule a plan out.
        for m in range(len(start) - 1):
            own, mending = zones[start[m] : start[m + 1]], violated[start[m] : start[m + 1]]
            if _any(mending) != in_the_way:
                continue
            suited = False
            for open_ones in (True, False):
                for plan in range(len(plans)):
                    if is_open[plan] == open_ones and (open_ones or not suited):
                        motion = plans[plan], top_mps[plan]
                        unasked, steps, lifted = _least_request(
                            own, slices, motion, pace, most_steps[m], limits, mending
                        )
                        found[_UNASKED, plan, m], found[_STEPS, plan, m] = unasked, steps
                        found[_LIFTED, plan, m], suited = lifted, suited or lifted >= -_TOLERANCE
            for plan in range(len(plans)):
                is_open[plan] &= found[_LIFTED, plan, m] >= -_TOLERANCE
    return found


@kernel
def request_pool(found: Floats) -> tuple[Floats, Ints, Ints, Floats]:
    """From `least_requests`: the margins, operator starts, option steps and gains of a `Lattice`.

    Agent m has margin m, its least slack, and operator m. An option gains under the plans for
    which it is the least sufficient request, and no others.
    """
    margins, needed, lifted = found[_UNASKED], found[_STEPS], found[_LIFTED]
    (plans, count), options = margins.shape, 0
    option_start, option_steps = np.zeros(count + 1, np.int64), np.zeros(count * plans, np.int64)
    gains = np.zeros((plans, count * plans))
    for m in range(count):
        steps = 0.0
        while True:
            previous, steps = steps, math.inf
            for plan in range(plans):
                if previous < needed[plan, m] < steps:
                    steps = needed[plan, m]
            if steps == math.inf:
                break
            for plan in range(plans):
                if needed[plan, m] == steps:
                    gains[plan, options] = max(lifted[plan, m], 0.0) - margins[plan, m]
            option_steps[options] = int(steps)
            options += 1
        option_start[m + 1] = options
    return margins, option_start, option_steps[:options], gains[:, :options].copy()


def possible_repairs(found: Floats) -> list[list[float]]:
    """From `least_requests`: for each plan that can be mended, the steps that it asks of each."""
    mendable = (found[_LIFTED] >= -_TOLERANCE).all(axis=1)
    return list(found[_STEPS].compress(mendable, axis=0).tolist())
