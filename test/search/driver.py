"""What a driver is given in each cycle, and what it answers."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from carve_ros import Decision
from search.geometry import Body
from search.perception import Report
from search.planner import Plan
from search.vehicles import Motion, Order


class View(NamedTuple):
    time_s: float
    ego: Body
    at_m: float
    plan: Plan
    report: Report


class Answer(NamedTuple):
    order: Order
    advice: str = "proceed"
    action: str = ""
    """Of the fallback"""
    stop_m: float = math.nan
    """Where a certified stop ends"""
    about: str = ""
    """The road user or the rule that the advice names. It only labels a fault."""
    text: str = ""
    error: str = ""
    """Why the cycle was refused, or what was raised"""
    requests: tuple[tuple[str, float], ...] = ()
    """Who is asked to slow, and by how much"""
    decision: Decision | None = None


class Driver(Protocol):
    def answer(self, view: View) -> Answer: ...


class PlannerAlone:
    """Drives the plan, whatever happens."""

    def answer(self, view: View) -> Answer:
        at_m = np.append(view.at_m, view.plan.at_m[view.plan.at_m > view.at_m])
        speed = view.plan.speed_at(at_m)
        steps_s = 2 * np.diff(at_m) / np.maximum(speed[1:] + speed[:-1], 1e-6)
        return Answer(Motion(np.append(0.0, steps_s.cumsum()), speed))
