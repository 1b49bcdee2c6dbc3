"""The generated stress sets. Each scene's answer follows from how it is built."""

import cmath
import itertools
import math
import random
from collections.abc import Iterator
from typing import Any

import numpy as np

from carve_ros.core.certify import SOLVERS, certify
from carve_ros.model.config import Config
from carve_ros.model.declared import (
    DeclaredAgent,
    DeclaredLattice,
    DeclaredMargin,
    Operator,
    Option,
)
from carve_ros.model.lane_map import LaneMap, Precedence
from carve_ros.model.lanes import build_lanes
from carve_ros.model.scene import Agent, Agents, Ego, Role, Scene
from carve_ros.tools.evaluation.judging import amounts_asked, duty_pairs
from carve_ros.tools.evaluation.methods import AlphaOnly
from carve_ros.tools.evaluation.metrics import share

CASES = 200
_CONFIG = Config()
"""The scenes are built for the defaults, so they always run with them."""
_LENGTH_M, _WIDTH_M = 4.5, 1.8
_ZONE_M = (_LENGTH_M + _WIDTH_M) / 2 + _CONFIG.clearance_m
"""From the middle of a square crossing to a car's centre as it enters"""
_DUTIES: tuple[tuple[Role, ...], ...] = (
    ("yielding", "equal"),
    ("yielding", "equal", "priority"),
    ("yielding", "yielding", "equal"),
    ("yielding", "equal", "equal"),
)


def _ego(heading: float, before_m: float, speed: float) -> Ego:
    """Straight through the origin, at its speed limit."""
    line = np.array([-before_m, 60.0]) * cmath.rect(1, heading)
    x, y = line.real.copy(), line.imag.copy()
    return Ego(_LENGTH_M, _WIDTH_M, x, y, np.full(2, speed), speed_limit=speed)


def _car(heading: float, before_m: float, speed: float, role: Role | None) -> Agents:
    at = cmath.rect(-before_m, heading)
    car = Agent("a", "car", at.real, at.imag, heading, speed, _LENGTH_M, _WIDTH_M, role)
    return Agents.of([car])


def collisions() -> Iterator[Scene]:
    """Crashes that nobody can avert, although the other car must give way.

    It crosses, comes head on, or stands in the lane, closer than either can react and brake.
    """
    draw = random.Random(1).uniform
    for case in range(CASES):
        heading, ego_mps, time_s = draw(-math.pi, math.pi), draw(8, 14), draw(0.3, 0.6)
        turn, speed, ego_m, agent_m = (
            (draw(1.0, 2.1) * (-1) ** case, draw(8, 14), _ZONE_M, _ZONE_M),
            (math.pi, draw(8, 14), _LENGTH_M, 0.0),
            (0.0, 0.0, _LENGTH_M, 0.0),
        )[case % 3]
        ego = _ego(heading, ego_m + ego_mps * time_s, ego_mps)
        yield Scene(ego, _car(heading + turn, agent_m + speed * time_s, speed, "yielding"))


def priority_only() -> Iterator[Scene]:
    """The ego is too close to wait, and clears a crossing a little too late for a priority car.

    Half declare the role, and half leave it to a map's right of way.
    """
    draw = random.Random(2).uniform
    for case in range(CASES):
        heading, ego_mps, speed = draw(-math.pi, math.pi), draw(8, 12), draw(6, 10)
        entry_s, gap_s = draw(1.2, 1.6), draw(0.4, 0.8)
        across = heading + math.pi / 2 * (-1) ** (case // 2)
        agent_m = _ZONE_M + speed * (entry_s + 2 * _ZONE_M / ego_mps + gap_s)
        yield Scene(
            _ego(heading, _ZONE_M + ego_mps * entry_s, ego_mps),
            _car(across, agent_m, speed, None if case % 2 else "priority"),
            _side_road(heading, across) if case % 2 else None,
        )


def _side_road(*headings: float) -> LaneMap:
    """Two lanes through the origin. The first gives way."""
    lanes = build_lanes([np.outer((-80, 80), (math.cos(h), math.sin(h))) for h in headings])
    rules = {(0, 1): Precedence("regulatory", False), (1, 0): Precedence("regulatory", True)}
    return LaneMap(lanes, np.arange(2), rules, {}, [], [], "stress", "", "Local", [])


def distinct_duties() -> Iterator[DeclaredLattice]:
    """Agents of one speed whose requests gain alike on one margin, so they are exchangeable."""
    loads, gains, steps = (0.15, 0.3, 0.45, 0.6, 0.75, 0.9), (0.1, 0.25, 0.6), (0.25, 0.5, 1.0)
    grid = itertools.product(_DUTIES, (4.0, 8.0, 12.0), loads, gains, steps)
    for case, (roles, speed, load, gain, step) in enumerate(grid):
        names = "abc" if case % 2 else "cba"  # So that no tie is broken by the name
        agents = [DeclaredAgent(names[index], role, speed) for index, role in enumerate(roles)]
        capacity = sum(_CONFIG.envelope_mps(role, speed) // step * step for role in roles)
        amounts = (step * np.arange(1, speed / step + 1)).tolist()
        options = [Option(a, a / _CONFIG.yield_unit_mps, [gain * a]) for a in amounts]
        operators = [Operator(agent.id, "yield", options) for agent in agents]
        yield DeclaredLattice(
            [DeclaredMargin("time_gap", -gain * load * capacity)], agents, operators
        )


def _refused(scene: Scene) -> bool:
    return not any(certify(scene, _CONFIG, solver=solver).accepted for solver in SOLVERS)


def _ordered_pairs(lattice: DeclaredLattice) -> list[bool]:
    certificate = certify(lattice, _CONFIG, solver="exact")
    asked, roles = amounts_asked(certificate), {agent.id: agent.role for agent in lattice.agents}
    return [
        certificate.accepted and asked.get(lower, 0) <= asked.get(higher, 0)
        for lower, higher in duty_pairs(roles)
    ]


def run_stress() -> dict[str, Any]:
    """Each of these should hold in every case. A refusal counts if both solvers refuse."""
    scenes, alpha_only = list(priority_only()), AlphaOnly()
    blame = [_ordered_pairs(lattice) for lattice in distinct_duties()]
    return {
        "collisions_refused": share(map(_refused, collisions())),
        "priority_only_refused": share(map(_refused, scenes)),
        "priority_only_accepted_by_alpha_only": share(
            certify(scene, alpha_only).accepted for scene in scenes
        ),
        "blame_scenes_consistent": share(map(all, blame)),
        "blame_pairs_consistent": share(itertools.chain(*blame)),
    }
