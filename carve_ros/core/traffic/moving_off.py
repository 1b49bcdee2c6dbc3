"""What would happen if a slow vehicle with right of way moved off now, and where to wait for it.

A certificate takes such a vehicle to keep its speed. Nothing here changes what is certified.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from carve_ros.core.geometry.conflicts import find_conflicts
from carve_ros.core.geometry.profile import V
from carve_ros.core.geometry.sweep import CROSSING
from carve_ros.core.rules.gaps import all_margins
from carve_ros.core.situation import Situation, violated
from carve_ros.core.traffic.assumptions import HALTED_MPS, LATE_S, NEAR_M, SLOW_MPS
from carve_ros.core.traffic.roles import RightOfWay, Roles
from carve_ros.model.arrays import Floats
from carve_ros.model.scene import MOTOR_KINDS

_JUNCTION_M = 30.0
"""How far beyond the place to wait a zone may lie"""
_RULES = ("declared", "signal", "regulatory", "partial_regulatory")
"""Not `all_way_stop`: a vehicle that stands at its line there is as often waiting for the ego."""


class Threat(NamedTuple):
    """Vehicles that would break a rule by moving off, and how far the ego may go."""

    ids: tuple[str, ...]
    limit_m: float


def slow_vehicles(situation: Situation) -> list[int]:
    """Those for which the ego might soon have to brake, by their distance alone."""
    scene, config = situation.scene, situation.config
    if not config.move_off_mps2 or (scene.map is None and not scene.agents.roles):
        return []
    x, y, _, speeds = scene.agents.state[:, :4].T
    near = np.hypot(x - scene.ego.x[0], y - scene.ego.y[0]) < _range_m(situation) + NEAR_M
    rows = np.flatnonzero(near & (speeds > -HALTED_MPS) & (speeds < SLOW_MPS)).tolist()
    return [row for row in rows if scene.agents.kinds[row] in MOTOR_KINDS]


def threat(situation: Situation, motion: Floats, rows: Sequence[int]) -> Threat | None:
    """Hold `motion` against the agents `rows`, each speeding up at `move_off_mps2`.

    Only crossings count. One that stands short of a merge is mostly in a queue or letting the ego
    in, and moves off with the ego ahead of it.
    """
    config, agents = situation.config, situation.scene.agents.take(rows)
    agents.state[:, 3] = np.maximum(agents.state[:, 3], 0.0)
    scene = replace(situation.scene, agents=agents)
    # Just enough speeding up that a standing vehicle's routes are followed for NEAR_M
    reaching = {"agent_speed_up_mps2": 2 * NEAR_M / (config.look_ahead_s + LATE_S) ** 2}
    conflicts = find_conflicts(scene, situation.path, config.model_copy(update=reaching))
    zones = conflicts.zones
    ahead = (zones["ego_in"] > 0) & (zones["ego_in"] <= _range_m(situation))
    zones = zones[ahead & (zones["kind"] == CROSSING) & (zones["agent_in"] <= NEAR_M)]
    if not len(zones):
        return None
    pace = np.column_stack((agents.state[:, 3], np.zeros(len(rows))))
    limits = situation.limits._replace(speed_up=config.move_off_mps2)
    unasked, unmended = np.zeros(len(rows)), np.zeros(len(zones), np.bool_)
    failing = violated(
        all_margins(zones, conflicts.slices, motion, pace, unasked, limits, unmended)
    )
    roles = Roles(situation.road, scene, conflicts)
    theirs = [zone for zone in zones[failing] if _entitled(roles.in_conflict(zone))]
    if not theirs:
        return None
    ids = dict.fromkeys(agents.ids[zone["agent"]] for zone in theirs)
    return Threat(tuple(ids), min(float(zone["ego_in"]) for zone in theirs))


def _range_m(situation: Situation) -> float:
    """How far ahead a zone may lie for which gentle braking is due within a second."""
    speed = float(situation.path.motion[0, V])
    return speed**2 / (2 * situation.config.ego_deceleration_mps2) + speed + _JUNCTION_M


def _entitled(right: RightOfWay) -> bool:
    return right.role == "priority" and right.source in _RULES
