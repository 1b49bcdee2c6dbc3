"""`collision`: the two are never in one place. On a shared lane, the follower's headway."""

from carve_ros.core.geometry.sweep import CROSSING, LEAD, MERGE
from carve_ros.core.rules.meeting import Limits, Meeting
from carve_ros.core.rules.rule import GapRule
from carve_ros.jit import inner


@inner
def _margin(meeting: Meeting, limits: Limits) -> float:
    return min(meeting.gap_s, meeting.headway_s)


RULE = GapRule("collision", "s", "collision with {whom}", (CROSSING, MERGE, LEAD), _margin)
