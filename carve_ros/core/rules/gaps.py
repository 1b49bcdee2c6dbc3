"""Compiles the list of gap rules into the kernels that give a conflict's margins."""

from collections.abc import Callable

import numpy as np

from carve_ros.core.geometry.profile import top_speed
from carve_ros.core.rules import GAP_RULES
from carve_ros.core.rules.meeting import Limits, Meeting, drive_of, meet
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Bools, Floats, Records

RULE_COUNT = len(GAP_RULES)
COLUMN = {rule.name: column for column, rule in enumerate(GAP_RULES)}


def _from_column(column: int) -> Callable[[int, Meeting, Limits], float]:
    """A kernel cannot index a list of kernels, so each rule hands on to those after it."""
    own = GAP_RULES[column].margin
    if column + 1 == RULE_COUNT:
        return inner(lambda wanted, meeting, limits: own(meeting, limits))
    later = _from_column(column + 1)

    @inner
    def margin(wanted: int, meeting: Meeting, limits: Limits) -> float:
        return own(meeting, limits) if wanted == column else later(wanted, meeting, limits)

    return margin


rule_margin = _from_column(0)


@kernel
def all_margins(
    zones: Records,
    slices: Records,
    motion: Floats,
    pace: Floats,
    amounts: Floats,
    limits: Limits,
    mending: Bools,
    only_sign: bool,
) -> Floats:
    """For each conflict a row with each gap rule's margin, every agent shedding its amount.

    With `only_sign`, a row says no more than whether any of them is negative.
    """
    margins, top_mps = np.empty((len(zones), RULE_COUNT)), top_speed(motion)
    for index in range(len(zones)):
        zone = zones[index]
        drive = drive_of(zone, pace, amounts[zone["agent"]], limits)
        meeting = meet(zone, slices, motion, top_mps, drive, limits, mending[index], only_sign)
        for column in range(RULE_COUNT):
            margins[index, column] = rule_margin(column, meeting, limits)
    return margins
