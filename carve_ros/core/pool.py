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


@kernel
def _of_use(margins: Floats, needed: Ints) -> Bools:
    useful = np.zeros(len(needed), np.bool_)
    for plan in range(len(margins)):
        mendable = True
        for m in range(len(needed)):
            mendable = mendable and (needed[m, plan] > 0 or margins[plan, m] >= -_TOLERANCE)
        for m in range(len(needed)):
            useful[m] |= mendable and needed[m, plan] > 0
    return useful


@kernel
def request_pool(
    zones: Records,
    start: Ints,
    slices: Records,
    plans: Floats,
    pace: Floats,
    most_steps: Ints,
    limits: Limits,
    violated: Bools,
) -> tuple[Floats, Ints, Ints, Floats, Bools]:
    """The margins, operator starts, option steps and gains of a `Lattice`, and whose options are
    of any use: those that gain under a plan that leaves nobody's margin beyond mending.

    The agent with the conflicts `start[m]:start[m + 1]` has margin m, its least slack, and operator
    m. An option gains under the plans for which it is the least sufficient request, and no others.
    """
    count = len(start) - 1
    margins, needed = np.empty((len(plans), count)), np.zeros((count, len(plans)), np.int64)
    lifted, top_mps = np.empty(len(plans)), np.empty(len(plans))
    for plan in range(len(plans)):
        top_mps[plan] = top_speed(plans[plan])
    option_start, option_steps = (
        np.zeros(count + 1, np.int64),
        np.zeros(count * len(plans), np.int64),
    )
    gains = np.zeros((len(plans), count * len(plans)))
    options = 0
    for m in range(count):
        own, mending = zones[start[m] : start[m + 1]], violated[start[m] : start[m + 1]]
        for plan in range(len(plans)):
            margins[plan, m], needed[m, plan], lifted[plan] = _least_request(
                own, slices, (plans[plan], top_mps[plan]), pace, most_steps[m], limits, mending
            )
        steps = 0
        while True:
            previous, steps = steps, most_steps[m] + 1
            for plan in range(len(plans)):
                if previous < needed[m, plan] < steps:
                    steps = needed[m, plan]
            if steps > most_steps[m]:
                break
            for plan in range(len(plans)):
                if needed[m, plan] == steps:
                    gains[plan, options] = max(lifted[plan], 0.0) - margins[plan, m]
            option_steps[options] = steps
            options += 1
        option_start[m + 1] = options
    return (
        margins,
        option_start,
        option_steps[:options],
        gains[:, :options].copy(),
        _of_use(margins, needed),
    )
