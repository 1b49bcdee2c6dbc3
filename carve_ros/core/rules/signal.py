"""`signal`: the ego's front stays behind the line of a signal that does not say go.

Red binds until the ego is in the junction. Amber, and a light that a source of signals does not
report, bind while the ego can still stop at the line. Amber is not worth hard braking if the plan
passes the line soon, and counts as red if the plan is too late. Flashing amber says go, as at a
junction without signals.
"""

from collections.abc import Iterator

from carve_ros.core.geometry.profile import V, arrival_s
from carve_ros.core.geometry.road import Road
from carve_ros.core.rules.rule import Line, LineRule
from carve_ros.core.traffic.assumptions import OVER_LINE_M
from carve_ros.model.arrays import Records
from carve_ros.model.lane_map import LaneMap, Turn, permits

RED_AFTER_S = 1.0
"""A plan that gets to the line this long after `amber_passing_s` would pass it on red."""


def _lines(road: Road, zones: Records) -> Iterator[Line]:
    scene = road.scene
    if scene.map is None or not (scene.signals or scene.signals_expected):
        return
    speed = road.path.motion[0, V]
    for line, line_m in road.stop_lines("signal"):
        lamps, turn = scene.signals.get(line.group, frozenset()), _turn(scene.map, road, line.group)
        if permits(lamps, turn):
            continue
        binds = road.shortest_m <= line_m + (OVER_LINE_M if speed == 0 else 0.0)
        if "red" in lamps or f"red_{turn}" in lamps:
            binds = line_m >= 0 or road.shortest_m <= road.junction_entry_m(line_m)
        elif "amber" in lamps and line_m >= 0:
            late_s = arrival_s(road.path.motion, line_m) - road.config.amber_passing_s
            binds = road.vehicle.comfortable_m <= line_m or late_s > (0 if binds else RED_AFTER_S)
        if binds:
            at_m = max(line_m, 0.0)
            yield Line(f"signal {line.group}", at_m, at_m - road.reach_m, line.group)


def _turn(lane_map: LaneMap, road: Road, group: int) -> Turn | None:
    controls = map(lane_map.signal_controls.get, road.assumed.lane_set)
    turns = {control.turn for control in controls if control and control.group == group} - {None}
    return turns.pop() if len(turns) == 1 else None


RULE = LineRule(
    "signal", "m", "{whom} says stop, and the ego would run {size} past its line", _lines
)
