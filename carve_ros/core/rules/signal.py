"""`signal`: the ego's front stays behind the line of a signal that says stop."""

import math

import numpy as np

from carve_ros.core.geometry.path import YAW
from carve_ros.core.geometry.profile import S, V, arrival_s
from carve_ros.core.geometry.road import Road
from carve_ros.core.rules.rule import Line, LineRule
from carve_ros.model.arrays import Floats, Records
from carve_ros.model.lane_map import LaneMap, StopLine, Turn, permits


def _lines(road: Road) -> list[Line]:
    """Red binds; amber binds while the ego can stop; an unknown state only costs right of way."""
    scene, path, config = road.scene, road.path, road.config
    if scene.map is None or not scene.signals:
        return []
    braking, half_length = config.fallback_deceleration_mps2, scene.ego.length / 2
    speed, end_m = path.motion[0, V], path.motion[-1, S]
    needed_m, rest_m = speed**2 / (2 * braking), end_m + path.motion[-1, V] ** 2 / (2 * braking)
    stops = []
    for line in scene.map.stop_lines:
        lamps = scene.signals.get(line.group) if line.kind == "signal" else None
        if not lamps or permits(lamps, None):
            continue
        centre_m = _crossing_m(path.poses, rest_m - end_m + half_length + 1.0, line)
        if centre_m is None or permits(lamps, _turn(scene.map, road.lanes, line.group)):
            continue
        line_m = centre_m - half_length
        if "amber" in lamps and "red" not in lamps:
            committed = needed_m + speed * config.fallback_delay_s > max(line_m, 0.0) + 1e-9
        else:
            committed = line_m < 0 and needed_m > centre_m
        if not committed and arrival_s(path.motion, min(line_m, end_m)) <= config.look_ahead_s:
            stops.append((max(line_m, 0.0), line.group))
    return [Line(f"signal {group}", at_m, at_m - rest_m) for at_m, group in sorted(stops)[:1]]


def _turn(lane_map: LaneMap, ego_lanes: Records, group: int) -> Turn | None:
    controls = map(lane_map.signal_controls.get, set(ego_lanes["lane"].tolist()))
    turns = {control.turn for control in controls if control and control.group == group} - {None}
    return turns.pop() if len(turns) == 1 else None


def _crossing_m(poses: Floats, beyond_m: float, line: StopLine) -> float | None:
    """Where the path, continued straight on, first crosses the line in the direction it stops."""
    distance, x, y, yaw = poses[-1]
    end = (distance + beyond_m, x + beyond_m * math.cos(yaw), y + beyond_m * math.sin(yaw), yaw)
    poses = np.vstack((poses, end))
    x0, y0, x1, y1 = line.ends
    length = max(math.hypot(x1 - x0, y1 - y0), 1e-9)
    dx, dy = (x1 - x0) / length, (y1 - y0) / length
    side = (poses[:, 2] - y0) * dx - (poses[:, 1] - x0) * dy
    for i in np.flatnonzero((side[:-1] > 0) != (side[1:] > 0)):
        at = poses[i] + (poses[i + 1] - poses[i]) * side[i] / (side[i] - side[i + 1])
        along = (at[1] - x0) * dx + (at[2] - y0) * dy
        if -0.5 <= along <= length + 0.5 and math.cos(at[YAW] - line.heading) > 0.5:
            return float(at[S])
    return None


RULE = LineRule(
    "signal", "m", "{whom} says stop, and the ego would run {size} past its line", _lines
)
