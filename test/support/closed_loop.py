"""The ego and one other driver meet at a crossing with no map, in the search's closed loop."""

import cmath
import math
from dataclasses import dataclass

from carve_ros import Config
from search.certified import product
from search.drive import Actor, Change, Compliance, Drive, Planner, Trip
from search.geometry import Way
from search.judge import MOVING_MPS, arrived
from search.loop import run
from search.vehicles import STEP_S

ACCELERATION = 1.5
GOAL_M, ARM_M, SIZE_M = 12.0, 300.0, (4.0, 2.0)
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

    def suffix(self, time_s, asked_s):
        lost_s = time_s - asked_s - self.new_id_after_s
        return "" if lost_s < 0 else None if lost_s < self.unseen_s else "2"


@dataclass(frozen=True)
class Start:
    ego_m: float
    ego_mps: float
    cruise_mps: float
    agent_m: float
    agent_mps: float
    angle_rad: float = math.pi / 2
    role: str = "yielding"


class Run:
    def __init__(self, drive, trace):
        self.decisions = [step.answer.decision for step in trace]
        self.ego_x = [step.view.ego.place.real for step in trace]
        self.collided, self.arrived = trace[-1].gap_m == 0, arrived(drive, trace)
        others = (step.others[0] for step in trace if step.view.ego.speed < MOVING_MPS)
        past_m = ((other.place * cmath.rect(1, -other.yaw)).real for other in others)
        self.idle_on_clear_road_s = STEP_S * sum(along_m > 8 for along_m in past_m)


def drive(start, driver, ego=product, **settings):
    planner = Planner(start.cruise_mps, 12.0, ACCELERATION)
    trip = Trip(
        Way([-ARM_M, ARM_M]), ARM_M - start.ego_m, start.ego_mps, planner, ARM_M + GOAL_M, SIZE_M
    )
    other = Actor(
        *("b", "car", Way.straight(0j, start.angle_rad, 1.0), -start.agent_m, start.agent_mps),
        changes=(Change(driver.moves_off_s, CONFIG.move_off_mps2, 10.0),),
        compliance=Compliance(driver.share, driver.reaction_s),
        size_m=SIZE_M,
        role=start.role,
        suffix=driver.suffix,
    )
    crossing = Drive(trip, (other,), settings=settings, verify=False)
    return Run(crossing, run(crossing, ego(crossing)))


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
