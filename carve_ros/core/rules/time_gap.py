"""`time_gap`: the second enters a zone no sooner than the gap after the first has left it."""

import math

from carve_ros.core.geometry.sweep import CROSSING, MERGE
from carve_ros.core.rules.meeting import Limits, Meeting
from carve_ros.core.rules.rule import GapRule
from carve_ros.jit import inner


@inner
def _margin(meeting: Meeting, limits: Limits) -> float:
    if meeting.put_off and not meeting.shares_lane:
        return -math.inf
    return meeting.gap_s - (limits.gap_first_s if meeting.ego_first else limits.gap_second_s)


RULE = GapRule("time_gap", "s", "time_gap to {whom} is {size} short", (CROSSING, MERGE), _margin)
