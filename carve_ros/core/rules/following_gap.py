"""`following_gap`: on a shared lane the follower keeps a distance, and a time at its speed."""

import math

from carve_ros.core.geometry.sweep import LEAD, MERGE
from carve_ros.core.rules.meeting import Limits, Meeting
from carve_ros.core.rules.rule import GapRule
from carve_ros.jit import inner


@inner
def _margin(meeting: Meeting, limits: Limits) -> float:
    return -math.inf if meeting.put_off and meeting.shares_lane else meeting.spare_m


RULE = GapRule(
    "following_gap", "m", "following_gap to {whom} is {size} short", (MERGE, LEAD), _margin
)
