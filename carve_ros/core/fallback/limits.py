"""How far a motion may be followed: up to each rule that it breaks, and while a way out is kept."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from carve_ros.core.fallback.way_out import PAST_HELP, THREAT, Bounds, keep_way_out
from carve_ros.core.geometry.junction import DEEPEST_M
from carve_ros.core.geometry.profile import V
from carve_ros.core.geometry.response import as_released
from carve_ros.core.geometry.sweep import CROSSING
from carve_ros.core.rules.closing import braking_due_m
from carve_ros.core.situation import Situation
from carve_ros.core.traffic import search
from carve_ros.core.traffic.assumptions import CHANGING_MPS2, HALTED_MPS
from carve_ros.model.arrays import Floats
from carve_ros.model.lattice import TOLERANCE
from carve_ros.model.scene import HALT_MPS, MOTOR_KINDS

SHORT_OF_M = 0.01
STAND_OFF_M = 1.0
"""A stop that is carried out aims this far short, so that a small overshoot does no harm."""
_MAY = {search.MOVING_OFF: "move off", search.DRIFTING: "drift on", search.STEPPING: "step out"}


class Limit(NamedTuple):
    """A place on the path by which the ego should be at rest."""

    at_m: float
    firm: bool = True
    """Worth hard braking. A gap that is merely short is not."""
    moving: bool = False
    """It is set by somebody ahead, and moves on with them."""
    line: bool = False
    """It is a rule of the road, which no other conflict lets the ego pass."""


class Threat(NamedTuple):
    """Who would take the way out away, the nearest first, and what that one may do."""

    ids: tuple[str, ...]
    may: str


class WayOut(NamedTuple):
    """What the bounds say of a motion."""

    limits: Sequence[Limit] = ()
    lost: bool = False
    """There is no way out now."""
    threat: Threat | None = None


def rule_limits(situation: Situation, motion: Floats) -> list[Limit]:
    """One for each rule that the motion breaks if nobody yields."""
    limits = [
        Limit(line.at_m, line=True) for _, line in situation.lines if line.margin < -TOLERANCE
    ]
    zones, vehicle = situation.zones.compress(situation.violated_by(motion)), situation.vehicle
    slices, pace = situation.conflicts.slices, situation.pace
    motion = as_released(motion, vehicle)
    rests_m = braking_due_m(zones, slices, motion, pace, vehicle.comfortable, situation.limits)
    behind_m = max(situation.config.following_gap_m - situation.config.clearance_m, 0.0)
    for (entry_m, agent), rest_m in zip(
        zones[["ego_in", "agent"]].tolist(), rests_m.tolist(), strict=True
    ):
        if math.isnan(rest_m):
            limits.append(Limit(entry_m - SHORT_OF_M))
        elif rest_m < math.inf:
            moving = pace.item(agent, 0) >= HALT_MPS
            limits.append(Limit(rest_m if moving else entry_m - behind_m, False, moving))
    return limits


def way_out(situation: Situation, motion: Floats, amounts: Floats) -> WayOut:
    """Hold a motion, as the vehicle would drive it, against the bounds."""
    config, conflicts, speed = situation.config, situation.conflicts, motion.item(0, V)
    zones, slices = conflicts.every, conflicts.slices
    if not len(zones):
        return WayOut()
    bounds = Bounds(config.cycle_s, config.agent_braking_mps2, config.way_out_horizon_s)
    range_m = situation.vehicle.at(speed + 1).search_m(1.0) - 1 + DEEPEST_M
    driven, pace = situation.as_driven(motion), situation.pace
    limit_m, first, verdicts = keep_way_out(
        zones, slices, driven, pace, amounts, range_m, situation.limits, bounds, situation.vehicle
    )
    if not any(found := verdicts.tolist()):
        return WayOut()
    past_help = [z for z, verdict in enumerate(found) if verdict == PAST_HELP]
    limits = [limit for z in past_help if (limit := _too_close(situation, zones[z], speed))]
    if first >= 0:
        limits.append(Limit(limit_m, moving=_is_ahead(situation, zones[first], limit_m)))
    order = [
        *past_help,
        *[first] * (first >= 0),
        *(z for z, verdict in enumerate(found) if verdict == THREAT),
    ]
    ids = dict.fromkeys(
        situation.scene.agents.ids[agent] for agent in zones["agent"].take(order).tolist()
    )
    return WayOut(limits, bool(past_help), Threat(tuple(ids), _may(situation, zones[order[0]])))


def _is_ahead(situation: Situation, zone: np.void, limit_m: float) -> bool:
    moves = situation.pace[zone["agent"], 0] >= HALTED_MPS
    return bool(zone["kind"] != CROSSING and limit_m > zone["ego_in"] and moves)


def _too_close(situation: Situation, zone: np.void, speed: float) -> Limit | None:
    """With no way out left, braking still helps against a person, and against whoever is ahead.

    It is gentle while that one is neither slower nor seen to brake.
    """
    agents, agent = situation.scene.agents, int(zone["agent"])
    ahead = zone["kind"] != CROSSING and zone["agent_in"] <= 0
    if not ahead and (agents.kinds[agent] in MOTOR_KINDS or zone["ego_in"] <= 0):
        return None
    brakes = situation.scene.accelerations.get(agents.ids[agent], 0.0) <= -CHANGING_MPS2
    firm = not ahead or brakes or situation.pace[agent, 0] < speed - HALT_MPS
    return Limit(situation.vehicle.shortest_m, bool(firm), moving=True)


def _may(situation: Situation, zone: np.void) -> str:
    moves = situation.pace[zone["agent"], 0] >= HALTED_MPS
    if zone["bound"] and not (moves and zone["bound"] == search.MOVING_OFF):
        return _MAY[int(zone["bound"])]
    if zone["agent_in"] <= 0:
        return "brake hard" if moves else "stay in the way"
    return "speed up" if zone["rise"] > 0 else "come on"
