"""A straight road along x, a planner that sees nobody, the gate, and a vehicle."""

import math
from typing import NamedTuple

import numpy as np

from carve_ros.io.wire import topics
from search import autoware
from search.geometry import Body, nearest
from search.planner import Plan
from search.vehicles import STEP_S, VEHICLES, Pedal, Points
from support.rig import AUTOWARE, Rig

FRONT_M, CENTRE_M, SIZE_M = 3.79, 1.345, (4.89, 1.896)


class Moment(NamedTuple):
    time_s: float
    x: float
    """Of the rear axle, as are all places here"""
    speed: float
    gap_m: float
    action: str
    stop_x: float
    """Where a certified stop ends"""
    sent: Points
    category: str


def car(x, speed=0.0):
    return Body("car", "car", complex(x), 0.0, speed, 4.5, 1.8, 0.0, "car")


def appearing(ahead_m, speed, kind=car, length_m=4.5):
    """After a second, this far from the ego's front."""
    return lambda time_s: [kind(speed + FRONT_M + ahead_m + length_m / 2)] * (time_s > 0.95)


def gate_rig(profile, vehicle, declared=None, **settings):
    """Set up as the manual says for this vehicle."""
    kind = VEHICLES[vehicle]
    settings = {"controller": kind.CONTROLLER, **AUTOWARE, **settings}
    declared = kind.DECLARED if declared is None else declared
    return Rig(profile=profile, declared=declared, gate=True, **settings)


def drive(
    rig,
    vehicle,
    speed,
    seconds,
    others,
    *,
    cruise=None,
    stop_x=math.inf,
    spacing_m=0.5,
    blind=False,
):
    """Until a contact or the end of the time. With `blind`, a plan has no accelerations."""
    ego, order, moments = VEHICLES[vehicle](0.0, speed), Pedal(0.0), []
    for step in range(round(seconds / STEP_S)):
        time_s, bodies = step * STEP_S, others(step * STEP_S)
        x = np.arange(math.floor(ego.at_m) - 5, ego.at_m + 150, spacing_m)
        reachable = max(ego.speed, 0.25) ** 2 + 2 * np.maximum(x - ego.at_m, 0)
        square = np.minimum(np.clip(2 * (stop_x - x), 0, (cruise or speed) ** 2), reachable)
        plan = autoware.trajectory(rig.now_ns, x + 0j, 0 * x, 0 * x, Plan(x, np.sqrt(square)))
        odometry = autoware.odometry(rig.now_ns, complex(ego.at_m), 0.0, 0.0, ego.speed)
        rig.pipeline.receive("objects", autoware.objects(rig.now_ns, bodies))
        rig.pipeline.receive("odometry", odometry)
        rig.pipeline.receive("candidate", plan)
        (record,) = rig.step()
        places, *rates = autoware.read_trajectory(rig.raw(topics.GATE)[-1])
        order, made = Points(places.real, *rates), record.decision.certificate
        kind = made.fallback.action.kind if made.advice == "fall_back" else ""
        rest_x = made.fallback.action.trajectory[-1, 1] - CENTRE_M if kind == "stop" else math.inf
        body = Body("ego", "car", complex(ego.at_m + CENTRE_M), 0.0, ego.speed, *SIZE_M, 0.0, "ego")
        gap_m = nearest(body, bodies)[0]
        moments.append(
            Moment(time_s, ego.at_m, ego.speed, gap_m, kind, rest_x, order, made.category)
        )
        if gap_m == 0:
            break
        ego.step(
            order._replace(acceleration=0 * order.acceleration) if blind and not kind else order
        )
        rig.wait(STEP_S)
    return moments
