"""An ego that does what the cycle advises, at 10 Hz with the declared delay, and one driver."""

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np
import shapely

from carve_ros.model.config import Config
from carve_ros.runtime.cycle import Cycle
from support.scenes import car, ego_through, scene_of

STEP_S = 0.1
ACCELERATION = 1.5
GOAL_M = 12.0
CONFIG = Config()


@dataclass(frozen=True)
class Driver:
    """How the other driver answers the first request, and how well it is tracked."""

    title: str
    share: float = 1.0
    reaction_s: float = 0.5
    new_id_after_s: float = math.inf
    unseen_s: float = 0.0
    moves_off_s: float = math.inf


@dataclass(frozen=True)
class Start:
    ego_m: float
    ego_mps: float
    cruise_mps: float
    agent_m: float
    agent_mps: float
    angle_rad: float = math.pi / 2
    role: str = "yielding"


@dataclass
class Run:
    decisions: list = field(default_factory=list)
    ego_x: list = field(default_factory=list)
    collided: bool = False
    arrived: bool = False
    idle_on_clear_road_s: float = 0.0


def candidate(x, speed, cruise):
    ramp = max((cruise**2 - speed**2) / (2 * ACCELERATION), speed * 1.0, 0.01)
    return ego_through((x, 0, speed), (x + ramp, 0, cruise), (max(x + ramp, 0) + 40, 0, cruise))


def footprint(x, y, yaw):
    corners = np.array([(2, 1), (-2, 1), (-2, -1), (2, -1)])
    turn = np.array([(math.cos(yaw), math.sin(yaw)), (-math.sin(yaw), math.cos(yaw))])
    return shapely.Polygon(corners @ turn + (x, y))


def commanded_acceleration(decision):
    certificate = decision.certificate
    rows = (
        certificate.fallback.action.trajectory
        if decision.fallback_active
        else certificate.trajectory
    )
    speed = np.interp(STEP_S, rows[:, 0], rows[:, 4])
    if speed == 0:
        return -CONFIG.fallback_deceleration_mps2
    return min(max((speed - rows[0, 4]) / STEP_S, -CONFIG.fallback_deceleration_mps2), ACCELERATION)


def drive(start, driver, limit_s=40.0, config=CONFIG):
    cycle, run = Cycle(config, verify=False), Run()
    x, speed, along, agent_speed = -start.ego_m, start.ego_mps, -start.agent_m, start.agent_mps
    commands = deque([0.0] * round(CONFIG.fallback_delay_s / STEP_S))
    asked_s, target = math.inf, agent_speed
    for step in range(round(limit_s / STEP_S)):
        now = step * STEP_S
        place = (
            along * math.cos(start.angle_rad),
            along * math.sin(start.angle_rad),
            start.angle_rad,
        )
        lost_s = now - asked_s - driver.new_id_after_s
        other = car(*place, agent_speed, name="b2" if lost_s >= 0 else "b", role=start.role)
        seen = [] if 0 <= lost_s < driver.unseen_s else [other]
        decision = cycle.step(now, scene_of(candidate(x, speed, start.cruise_mps), *seen))
        run.decisions.append(decision)
        run.ego_x.append(x)
        if decision.certificate.guarded and decision.certificate.requests:
            asked_s = min(asked_s, now)
            amount = decision.certificate.requests[0].speed_reduction_mps
            if driver.share == 1 or asked_s == now:
                target = min(target, agent_speed - driver.share * amount)

        commands.append(commanded_acceleration(decision))
        new_speed = max(speed + commands.popleft() * STEP_S, 0.0)
        x, speed = x + (speed + new_speed) / 2 * STEP_S, new_speed
        braking_s = min(max(now + STEP_S - asked_s - driver.reaction_s, 0.0), STEP_S)
        new_speed = max(agent_speed - CONFIG.yield_deceleration_mps2 * braking_s, target)
        if now >= driver.moves_off_s:
            new_speed = min(agent_speed + CONFIG.move_off_mps2 * STEP_S, 10.0)
        along, agent_speed = along + (agent_speed + new_speed) / 2 * STEP_S, new_speed

        place = (
            along * math.cos(start.angle_rad),
            along * math.sin(start.angle_rad),
            start.angle_rad,
        )
        if math.hypot(x - place[0], place[1]) < 4.5:
            run.collided |= footprint(x, 0, 0).intersects(footprint(*place))
        if along > 8 and speed < 0.1:
            run.idle_on_clear_road_s += STEP_S
        run.arrived = x > GOAL_M
        if run.arrived or run.collided:
            break
    return run


def random_start(rng):
    """The two would reach the crossing within about two seconds of each other."""
    cruise, agent_mps = rng.uniform(5, 13), rng.uniform(3, 14)
    speed = rng.choice([cruise, rng.uniform(0, cruise), 0.0], p=[0.7, 0.2, 0.1])
    ego_m = 8 + speed * CONFIG.fallback_delay_s + speed**2 / 8 + rng.uniform(0, 20)
    ramp_m = (cruise**2 - speed**2) / (2 * ACCELERATION)
    peak = math.sqrt(speed**2 + 2 * ACCELERATION * min(ego_m, ramp_m))
    arrival_s = (peak - speed) / ACCELERATION + max(ego_m - ramp_m, 0) / cruise
    agent_m = agent_mps * max(arrival_s + rng.uniform(-1.0, 2.5), 0.5)
    role = rng.choice(["yielding", "equal", "priority"], p=[0.7, 0.2, 0.1])
    return Start(
        ego_m, speed, cruise, agent_m, agent_mps, math.radians(rng.uniform(50, 130)), str(role)
    )
