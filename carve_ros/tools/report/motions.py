"""Drives the ego and the agents out in time, for drawing only."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from carve_ros.model.arrays import Floats
from carve_ros.model.certificate import Request, Trajectory
from carve_ros.model.config import Config
from carve_ros.model.conflict_view import ConflictView
from carve_ros.model.scene import Agent, Ego

STEP_S = 0.2
_FAR_M = 1000.0
_MINUTE_S = np.linspace(0.0, 60.0, 1201)


class Drive(NamedTuple):
    """An agent goes on for `reaction_s`, then brakes to `speed - amount` and holds that.

    It may speed up while it goes on. Bends and speed limits are left out of the drawing.
    """

    speed: float
    speed_up: float
    reaction_s: float = 0.0
    braking: float = 1.0
    amount: float = 0.0


def sampled(trajectory: Trajectory | None, horizon_s: float) -> Floats | None:
    """Rows of t, x, y, yaw, speed and distance up to the horizon; None if it cannot be drawn."""
    if trajectory is None or len(trajectory) < 2 or not (np.abs(trajectory) < 1e12).all():
        return None
    time_s = trajectory[:, 0]
    end_s = horizon_s if trajectory[-1, 4] == 0 else np.clip(time_s[-1], STEP_S, horizon_s)
    at = np.linspace(0, end_s, int(end_s / STEP_S) + 2)
    columns = (*trajectory.T, _lengths(trajectory[:, 1:3]))
    return np.column_stack([at, *(np.interp(at, time_s, column) for column in columns[1:])])


def drive_of(agent: Agent, config: Config, request: Request | None = None) -> Drive:
    """The agent left alone, or doing what it is asked."""
    speed, speed_up = abs(agent.speed), config.agent_speed_up_mps2
    if request is not None:
        asked = (request.reaction_time_s, request.deceleration_mps2, request.speed_reduction_mps)
        if np.isfinite(asked).all() and min(asked) >= 0 and request.deceleration_mps2 > 0:
            return Drive(speed, speed_up, *asked)
    return Drive(speed, speed_up)


def straight_on(agent: Agent, horizon_s: float) -> Floats:
    """Two rows of t, x, y, yaw for an agent whose route does not matter."""
    gone_m = agent.speed * horizon_s
    dx, dy = gone_m * math.cos(agent.yaw), gone_m * math.sin(agent.yaw)
    start, end = (0, agent.x, agent.y), (horizon_s, agent.x + dx, agent.y + dy)
    return np.array([(*start, agent.yaw), (*end, agent.yaw)])


def along_route(agent: Agent, route: Floats, drive: Drive, horizon_s: float) -> Floats:
    """Rows of t, x, y, yaw of the agent's latest motion."""
    route = _extended(route)
    if len(route) < 2:
        return straight_on(agent, horizon_s)
    time_s = np.linspace(0, horizon_s, int(horizon_s / STEP_S / 2) + 2)
    at, lengths = _distances(drive, time_s), _lengths(route)

    def place(offset_m: float) -> Floats:
        return np.array([np.interp(at + offset_m, lengths, column) for column in route.T])

    dx, dy = place(0.5) - place(-0.5)
    yaw = np.where(at > 0, np.arctan2(dy, dx) + np.pi * (agent.speed < 0), agent.yaw)
    return np.column_stack((time_s, *place(0.0), np.unwrap(yaw)))


def occupied_s(conflict: ConflictView, drive: Drive) -> tuple[float, float]:
    """The agent's earliest entry and latest exit."""
    gain = drive.speed_up * drive.reaction_s
    hasty = drive._replace(speed=drive.speed + gain, amount=drive.amount + gain)
    earliest = _distances(hasty, _MINUTE_S) - gain * drive.reaction_s / 2
    entry_s, exit_s = (
        float(np.interp(at_m, distances, _MINUTE_S, right=math.inf))
        for at_m, distances in zip(
            conflict.agent_m, (earliest, _distances(drive, _MINUTE_S)), strict=True
        )
    )
    return entry_s, exit_s


def shared_lane_band(motion: Floats, agent: Agent, path: Floats, ego: Ego) -> Floats:
    """The outline, as rows of time and distance, in which the ego would touch an agent in lane."""
    path = _extended(_extended(path)[::-1])[::-1]
    if len(path) < 2:
        return np.empty((0, 2))
    line, centres = shapely.LineString(path), shapely.points(motion[:, 1:3])
    inside = shapely.distance(line, centres) <= (agent.width + ego.width) / 2 + 0.5
    time_s, at = motion[inside, 0], shapely.line_locate_point(line, centres[inside]) - _FAR_M
    reach = (agent.length + ego.length) / 2
    rear, front = np.column_stack((time_s, at - reach)), np.column_stack((time_s, at + reach))
    return np.vstack((rear, front[::-1]))


def _distances(drive: Drive, time_s: Floats) -> Floats:
    """Of an agent that does not speed up."""
    shed = np.clip((time_s - drive.reaction_s) * drive.braking, 0, min(drive.amount, drive.speed))
    gained = shed * (drive.reaction_s + shed / (2 * drive.braking))
    return np.asarray(gained + (drive.speed - shed) * time_s)


def _lengths(points: Floats) -> Floats:
    return np.concatenate(([0.0], np.cumsum(np.hypot(*np.diff(points, axis=0).T))))


def _extended(points: Floats) -> Floats:
    """Without repeated points, and going on straight far beyond the last."""
    points = points[np.diff(_lengths(points), prepend=-1.0) > 1e-6]
    if len(points) < 2:
        return points
    step = points[-1] - points[-2]
    return np.vstack((points, points[-1] + step * _FAR_M / np.hypot(*step)))
