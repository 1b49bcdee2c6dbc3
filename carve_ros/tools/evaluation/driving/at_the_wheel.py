"""An ego takes a driver's path on the advice, while all others replay and cannot react."""

import cmath
import math
from collections import deque
from typing import Literal, NamedTuple

import numpy as np
import shapely

from carve_ros.io.files.recording import Recording
from carve_ros.io.files.tracks import FRAME_S
from carve_ros.model.certificate import ordered_motion
from carve_ros.model.config import Config
from carve_ros.model.lane_map import LaneMap
from carve_ros.model.scene import Agents, Ego, Scene
from carve_ros.runtime.cycle import Cycle
from carve_ros.tools.evaluation.driving.driver import SPARE_S, Driver
from carve_ros.tools.evaluation.mining import footprints
from carve_ros.tools.simulation.vehicle import Vehicle, declared_vehicle

_PLAN_STEP_S, _PLAN_POINTS = 0.4, 40
_LEAST_MPS, _RISE_MPS2, _FALL_MPS2 = 2.5, 1.5, 4.0
_HEADWAY_S, _FOLLOWING_MPS2, _QUEUE_GAP_M = 1.5, 2.0, 2.5
_IN_LANE_M, _ALIGNED = 1.5, 0.8
_SAME_ENTRY_M = 6.0
_MOVING_MPS, _SETTLING_S = 0.5, 1.0
_HARD_MPS2, _HARD_S = 3.0, 0.5


class Drive(NamedTuple):
    """How it ended, after which multiple of the driver's time, and what the verifier rejected."""

    ending: Literal["arrived", "hit", "stuck"]
    time_ratio: float
    cycles: int
    unverified: int
    brakes_hard: bool
    """After its first second, whatever the action was called"""


def take_the_wheel(
    recording: Recording, lane_map: LaneMap, driver: Driver, config: Config
) -> Drive:
    """A hit is one with the ego's front half while it moves. The driver's followers are left out,
    and so is whoever runs into the ego.
    """
    track, cycle, vehicle = (
        driver.track,
        Cycle(config),
        declared_vehicle(float(driver.speed[0]), config),
    )
    absent, unverified = {track.id} | _followers(recording, driver), 0
    speeds, brakes_hard = deque[float](maxlen=round(_HARD_S / FRAME_S) + 1), False
    for step in range(len(track.frames) + round(SPARE_S / FRAME_S)):
        agents = recording.agents_at(int(track.frames[0]) + step)
        agents = agents.take([row for row, name in enumerate(agents.ids) if name not in absent])
        if step * FRAME_S >= _SETTLING_S:
            speeds.append(vehicle.speed_mps)
            brakes_hard |= speeds[0] - speeds[-1] > _HARD_MPS2 * _HARD_S
        ego = _plan(driver, vehicle, agents)
        so_far = step / len(track.frames), step, unverified, brakes_hard
        for name, in_front in _touched(ego, agents):
            if in_front and vehicle.speed_mps > _MOVING_MPS and step * FRAME_S > _SETTLING_S:
                return Drive("hit", *so_far)
            absent.add(name)
        if vehicle.at_m >= driver.end_m - 1.0:
            return Drive("arrived", *so_far)
        made = cycle.step(step * FRAME_S, Scene(ego, agents, lane_map)).certificate
        unverified += made.category == "unverified"
        vehicle.step(ordered_motion(made))
    return Drive("stuck", *so_far)


def _followers(recording: Recording, driver: Driver) -> set[str]:
    began, place = driver.track.frames[0], driver.track.state[0, :2]
    return {
        other.id
        for other in recording.tracks.values()
        if other.frames[0] > began and math.dist(other.state[0, :2], place) < _SAME_ENTRY_M
    }


def _touched(ego: Ego, agents: Agents) -> list[tuple[str, bool]]:
    """Whom the ego overlaps, and whether with its front half."""
    assert ego.yaw is not None
    pose = ego.x[0], ego.y[0], ego.yaw[0]
    overlaps = shapely.intersection(
        footprints(np.array([[*pose, 0.0, ego.length, ego.width]])), footprints(agents.state)
    )
    facing = cmath.rect(1.0, pose[2])
    return [
        (name, (complex(spot.x - pose[0], spot.y - pose[1]) / facing).real > 0)
        for name, spot in zip(agents.ids, shapely.centroid(overlaps), strict=True)
        if not spot.is_empty
    ]


def _lead(driver: Driver, at_m: float, agents: Agents) -> tuple[float, float]:
    """Where the ego's centre would queue behind the car ahead, and that car's speed."""
    points = shapely.points(agents.state[:, :2])
    their_m, (_, _, yaw, speed, length, _) = driver.project(points), agents.state.T
    ahead = (their_m > at_m + 1.0) & (shapely.distance(driver.line, points) < _IN_LANE_M)
    ahead &= np.cos(yaw - driver.yaw(their_m)) > _ALIGNED
    queue_m = their_m - (length + driver.length) / 2 - _QUEUE_GAP_M
    pairs = zip(queue_m[ahead].tolist(), speed[ahead].clip(0).tolist(), strict=True)
    return min(pairs, default=(math.inf, 0.0))


def _plan(driver: Driver, vehicle: Vehicle, agents: Agents) -> Ego:
    """The driver's speed at each place, with no waiting for a gap. It only follows a car ahead."""
    places, speeds = [vehicle.at_m], [vehicle.speed_mps]
    queue_m, lead_mps = _lead(driver, vehicle.at_m, agents)
    lag_mps = _FOLLOWING_MPS2 * _HEADWAY_S
    for step in range(1, _PLAN_POINTS):
        next_m = places[-1] + speeds[-1] * _PLAN_STEP_S
        room_m = queue_m + lead_mps * step * _PLAN_STEP_S - next_m
        safe_mps = math.sqrt(max(lag_mps**2 + lead_mps**2 + 2 * _FOLLOWING_MPS2 * room_m, 0.0))
        usual_mps = max(float(np.interp(next_m, driver.at_m, driver.speed)), _LEAST_MPS)
        speed = min(usual_mps, safe_mps - lag_mps, speeds[-1] + _RISE_MPS2 * _PLAN_STEP_S)
        speed = max(speed, speeds[-1] - _FALL_MPS2 * _PLAN_STEP_S)
        speeds.append(speed if speed > 0.1 else 0.0)
        places.append(places[-1] + (speeds[-2] + speeds[-1]) / 2 * _PLAN_STEP_S)
        if not speeds[-1] or places[-1] > driver.end_m + 40.0:
            break
    return driver.ego(np.array(places), np.array(speeds))
