"""`stop_sign`: the ego halts at the line of a stop sign, as long as it still can."""

from collections.abc import Iterator

from carve_ros.core.geometry.profile import S, V
from carve_ros.core.geometry.road import Road
from carve_ros.core.rules.rule import Line, LineRule
from carve_ros.core.traffic.assumptions import OVER_LINE_M
from carve_ros.model.arrays import Records
from carve_ros.model.scene import HALT_MPS

SHORT_OF_LINE_M = 5.0
"""A halt further back, as behind a car that waits there, is not one at the line."""


def is_at_sign(road: Road) -> bool:
    """Whether a halt where the ego is now would be one at a stop sign."""
    return any(-OVER_LINE_M <= at_m <= SHORT_OF_LINE_M for _, at_m in road.stop_lines("stop_sign"))


def _lines(road: Road, zones: Records) -> Iterator[Line]:
    motion = road.path.motion
    for _, line_m in road.stop_lines("stop_sign"):
        halts_m = motion[motion[:, V] <= HALT_MPS, S]
        halts = ((line_m - SHORT_OF_LINE_M <= halts_m) & (halts_m <= line_m + OVER_LINE_M)).any()
        has_halted = road.scene.halted and line_m <= SHORT_OF_LINE_M
        if not (halts or has_halted) and road.shortest_m <= line_m + OVER_LINE_M:
            at_m = max(line_m, road.shortest_m)
            yield Line("a stop sign", at_m, at_m - road.reach_m)


RULE = LineRule("stop_sign", "m", "the ego would pass {whom} without a halt", _lines)
