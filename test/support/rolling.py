"""A `Cycle` drives the quick vehicle along a straight road, with a planner that sees nobody."""

from typing import NamedTuple

import numpy as np

from carve_ros import Agents, Cycle, Decision, Ego, Scene, load_config
from search.certified import ordered
from search.geometry import Body, nearest
from search.vehicles import STEP_S, Motion, QuickVehicle

SIZE_M = (4.6, 1.9)


class Run(NamedTuple):
    x: np.ndarray
    speed: np.ndarray
    gap_m: float
    """The least, to the agents that are really there"""
    decisions: list[Decision]

    @property
    def braking(self):
        """The hardest that it kept up for 0.8 s."""
        return (self.speed[:-8] - self.speed[8:]).max() / 0.8

    @property
    def advice(self):
        return {decision.certificate.advice for decision in self.decisions}


def roll(profile, x, speed, seconds, real=lambda t: [], seen=None, lamps=lambda t: {}, **place):
    """`real(t)` are the agents, and `seen(t)` what the tracker makes of them. `place` has `map`,
    `y` and `z`.
    """
    cycle, vehicle, y = Cycle(load_config(profile)), QuickVehicle(x, speed), place.get("y", 0.0)
    rows, gap_m, decisions = [], np.inf, []
    for time_s in np.arange(0, seconds, STEP_S).round(1).tolist():
        ahead_m = np.linspace(0, 8 * speed, 60)
        speeds = np.minimum(np.sqrt(vehicle.speed**2 + 3 * ahead_m), max(speed, vehicle.speed))
        ego = Ego(*SIZE_M, vehicle.at_m + ahead_m, y + 0 * ahead_m, speeds, z=place.get("z"))
        scene = Scene(ego, Agents.of((seen or real)(time_s)), place.get("map"), lamps(time_s))
        decisions.append(cycle.step(time_s, scene))
        assert decisions[-1].certificate.category != "unverified", decisions[-1].reason
        ours = Body("", "car", complex(vehicle.at_m, y), 0.0, 0.0, *SIZE_M, 0.0)
        others = [
            Body(a.id, a.kind, complex(a.x, a.y), a.yaw, 0.0, a.length, a.width, 0.0)
            for a in real(time_s)
        ]
        gap_m = min(gap_m, nearest(ours, others)[0])
        rows.append((vehicle.at_m, vehicle.speed))
        vehicle.step(Motion(*ordered(decisions[-1].certificate)[:, (0, 4)].T))
    return Run(*np.array(rows).T, gap_m, decisions)
