"""Derives a candidate from a rule-based plan by lifting the stop that it has before a conflict.

Where the intersection module's planning factors are there, they say whether the stop is its veto.
A trajectory alone does not, so then a stop is lifted only where a moving motor vehicle's crossing
or merge lies just beyond it, and nothing else in the map or among the objects could be the reason.
Autoware zeroes every speed after its first stop, which hides any later one: the lifted candidate
therefore stops again at the next line of the map.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from carve_ros.core.view import conflict_views
from carve_ros.io.wire.content import Factors
from carve_ros.model.arrays import Floats, Ints
from carve_ros.model.config import Config
from carve_ros.model.conflict_view import ConflictView
from carve_ros.model.lane_map import LaneMap, permits
from carve_ros.model.scene import MOTOR_KINDS, Agents, Scene
from carve_ros.model.validation import check_scene
from carve_ros.nodes.autoware.course import Course, ego_on
from carve_ros.nodes.autoware.polyline import YAW
from carve_ros.nodes.pipeline.settings import Settings

_PASSED_M = 3.0
"""A line this far behind the stopped ego's front is no reason for the stop."""
_STANDOFF_M = 10.0
"""A planner may stop this far short of a line or an obstacle."""
_BESIDE_M = 1.5
_BESIDE_WALKER_M = 4.0
_MOVING_MPS = 1.0
_FOR_TRAFFIC = "collision stop"
"""What the intersection module calls its veto; it also stops for a jam and for a blind corner."""
_SAME_STOP_M = 1.0
_JUNCTION_M = 40.0


def lifted(
    course: Course, scene: Scene, config: Config, settings: Settings, factors: Factors | None = None
) -> Scene | None:
    """The scene with the course's stop lifted, or None if it is to stay."""
    moving = np.flatnonzero(course.speed_mps > 0)
    stop = int(moving[-1]) + 1 if len(moving) else 0
    if scene.map is None or course.leg.reversing or stop >= len(course.speed_mps) - 1:
        return None
    stop_m = float(course.distance_m[stop])
    if (course.speed_mps[1:stop] == 0).any():  # It stops before that too, for whatever reason.
        return None
    if factors is not None and not _vetoed_at(course.poses[stop], factors):
        return None
    front_m = settings.wheel_base + settings.front_overhang
    line_m = _next_line_m(course, scene.map, stop_m + front_m - _PASSED_M, settings.width_m)
    if factors is not None:
        # The junction's own lights and crosswalks are not the reason, and the rules judge them.
        beyond_m = stop_m + front_m + _JUNCTION_M
        line_m = min(
            _next_line_m(course, scene.map, stop_m + front_m, settings.width_m, "stop_sign"),
            _next_line_m(course, scene.map, beyond_m, settings.width_m),
        )
    end_m = min(line_m - front_m - 1.0, float(course.distance_m[-1]))
    if end_m < stop_m + _STANDOFF_M:
        return None

    ego = ego_on(_going_on(course, end_m, config, settings), config, settings)
    going_on = replace(scene, ego=replace(ego, z=scene.ego.z))
    check_scene(going_on)
    views = conflict_views(going_on, config)
    if _hindered_before(stop_m, course, scene, views, settings):
        return None  # The way to the stop is what is driven, so that is what needs the verdict.
    reach_m = settings.lift_distance_m if factors is None else _JUNCTION_M
    reasons = [
        view
        for view in views
        if stop_m - 0.5 <= view.ego_m[0] <= stop_m + reach_m and _is_traffic(view, scene.agents)
    ]
    if not reasons and factors is None:
        return None
    clear_m = max([stop_m + _STANDOFF_M, *(_through_m(view, settings) for view in reasons)])
    if end_m < clear_m + 1.0:
        return None
    watched_m = clear_m + _STANDOFF_M
    if any(view.ego_m[0] <= watched_m and not _is_traffic(view, scene.agents) for view in views):
        return None
    if _obstructed(course, scene.agents, stop_m, watched_m + front_m, settings.width_m):
        return None
    return going_on


def _hindered_before(
    stop_m: float, course: Course, scene: Scene, views: list[ConflictView], settings: Settings
) -> bool:
    if any(view.violated and view.ego_m[0] < stop_m - 0.5 for view in views):
        return True
    if scene.map is None or not (scene.signals or scene.signals_expected):
        return False
    front_m = settings.wheel_base + settings.front_overhang
    green = [group for group, lamps in scene.signals.items() if permits(lamps, None)]
    line_m = _next_line_m(course, scene.map, front_m, settings.width_m, "signal", green)
    return line_m < stop_m + front_m


def _vetoed_at(pose: Floats, factors: Factors) -> bool:
    """Whether there is a stop for traffic at this place, and none for anything else."""
    here = [s for s in factors.stops if math.hypot(s.x - pose[0], s.y - pose[1]) <= _SAME_STOP_M]
    return bool(here) and all(stop.detail == _FOR_TRAFFIC for stop in here)


def _is_traffic(view: ConflictView, agents: Agents) -> bool:
    row = agents.ids.index(view.agent_id)
    moves = abs(float(agents.state[row, 3])) >= _MOVING_MPS
    return view.kind != "lead" and agents.kinds[row] in MOTOR_KINDS and moves


def _through_m(view: ConflictView, settings: Settings) -> float:
    """Where the ego is through a crossing, or well into the lane that it merges into."""
    if view.kind == "crossing":
        return view.ego_m[1]
    return min(view.ego_m[1], view.ego_m[0] + 2 * settings.length_m)


def _going_on(course: Course, end_m: float, config: Config, settings: Settings) -> Course:
    """The course at a steady speed, slower in bends, with a gentle stop at `end_m`."""
    distance, yaw = course.distance_m, course.poses[:, YAW]
    turn = np.interp(distance + 2.0, distance, yaw) - np.interp(distance - 2.0, distance, yaw)
    bend = config.ego_lateral_acceleration_mps2 / np.maximum(np.abs(turn) / 4.0, 1e-6)
    steady = max(course.ego_speed_mps, min(settings.lift_speed_mps, config.speed_limit_mps))
    square = np.maximum(np.minimum(bend, steady**2), course.speed_mps**2)
    square[np.searchsorted(distance, end_m, side="right") - 1 :] = 0.0
    braking = 2 * config.ego_deceleration_mps2 * distance
    square = np.minimum.accumulate((square + braking)[::-1])[::-1] - braking
    speed = np.sqrt(np.maximum(square, 0.0))
    return replace(course, speed_mps=speed, step_s=np.zeros(len(speed)), wait_s=0.0)


def _next_line_m(
    course: Course,
    lane_map: LaneMap,
    from_m: float,
    width_m: float,
    kind: str = "",
    but_groups: Sequence[int] = (),
) -> float:
    """The distance to the first stop line from `from_m` on that the course meets, or infinity."""
    ends, headings, groups = _line_arrays(lane_map, kind)
    if not len(ends):
        return math.inf
    distance = np.arange(from_m, course.distance_m[-1], 0.5)
    if not len(distance):
        return from_m
    x, y, yaw = _sample(course, distance)
    low, high = np.minimum(ends[:, :2], ends[:, 2:]), np.maximum(ends[:, :2], ends[:, 2:])
    near = ((low - width_m <= (x.max(), y.max())) & (high + width_m >= (x.min(), y.min()))).all(1)
    near &= ~np.isin(groups, but_groups)
    x0, y0, x1, y1 = ends[near].T[:, :, None]
    dx, dy = x1 - x0, y1 - y0
    share = np.clip(((x - x0) * dx + (y - y0) * dy) / np.maximum(dx * dx + dy * dy, 1e-9), 0, 1)
    meets = np.hypot(x0 + share * dx - x, y0 + share * dy - y) <= max(width_m / 4, 0.3)
    meets &= ~(np.cos(yaw - headings[near, None]) < -0.5)
    hits = np.flatnonzero(meets.any(axis=0))
    return float(distance[hits[0]]) if len(hits) else math.inf


@lru_cache(maxsize=4)
def _line_arrays(lane_map: LaneMap, kind: str) -> tuple[Floats, Floats, Ints]:
    """Ends, headings and signals. A crosswalk has no heading, as it stops traffic both ways."""
    lines = [line for line in lane_map.stop_lines if kind in ("", line.kind)]
    headings = [math.nan if line.kind == "crosswalk" else line.heading for line in lines]
    groups = np.array([line.group for line in lines], dtype=np.int64)
    return np.array([line.ends for line in lines], dtype=np.float64), np.array(headings), groups


def _obstructed(course: Course, agents: Agents, from_m: float, to_m: float, width_m: float) -> bool:
    """Whether anything that stands, or is no motor vehicle, is on or beside this stretch."""
    motor = np.array([kind in MOTOR_KINDS for kind in agents.kinds], dtype=bool)
    suspect = ~motor | (np.abs(agents.state[:, 3]) < _MOVING_MPS)
    x, y, _ = _sample(course, np.arange(from_m, to_m, 0.5))
    at_x, at_y, yaw, _, length, width = agents.state[suspect].T[:, :, None]
    cos, sin = np.cos(yaw), np.sin(yaw)
    along = np.abs((x - at_x) * cos + (y - at_y) * sin) - length / 2
    across = np.abs((y - at_y) * cos - (x - at_x) * sin) - width / 2
    gap = np.hypot(np.maximum(along, 0), np.maximum(across, 0)) - width_m / 2
    return bool((gap <= np.where(motor[suspect, None], _BESIDE_M, _BESIDE_WALKER_M)).any())


def _sample(course: Course, distance: Floats) -> list[Floats]:
    return [np.interp(distance, course.distance_m, course.poses[:, k]) for k in (0, 1, YAW)]
