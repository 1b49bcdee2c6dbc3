"""What is left when there is no safe stop. None of it is certified."""

import numpy as np

from carve_ros.core.geometry.path import trajectory
from carve_ros.core.geometry.profile import S, V, arrival_s, stop_at
from carve_ros.core.geometry.sweep import CROSSING, MERGE
from carve_ros.core.operators.speed_up import speed_up
from carve_ros.core.rules.gaps import COLUMN
from carve_ros.core.situation import Situation
from carve_ros.model.arrays import Bools, Floats, Ints
from carve_ros.model.certificate import Action

_FLAT_OUT_MPS = 100.0
_SHORT_OF_M = 2.0


def emergency(situation: Situation) -> Action:
    """The hardest braking, unless the quickest way out leaves more room."""
    config, zones, (poses, motion) = situation.config, situation.zones, situation.path
    brake, _ = stop_at(motion, 0.0, config.fallback_deceleration_mps2)
    braked = situation.margins(brake, situation.unasked)[:, COLUMN["collision"]]
    # Resting within the clearance but short of the agent's own path touches nobody.
    grazes = (brake[-1, S] - zones["ego_in"] < config.clearance_m) & (zones["ego_in"] > 0)
    braked[grazes & (zones["kind"] == CROSSING)] = 0.0

    clear = np.empty_like(motion)
    limits = config.ego_deceleration_mps2, config.ego_acceleration_mps2
    speed_up(motion, _FLAT_OUT_MPS, situation.road.speed_ceiling, *limits, clear)
    beyond_m = _stops_beyond_m(situation, clear)
    in_the_way = np.isfinite(beyond_m) & (braked < 0)
    if in_the_way.any():
        in_the_way &= np.isin(zones["agent"], _struck_by(situation, brake))
    behind = in_the_way & (beyond_m < 0)
    cleared = _room_s(situation, clear, behind)
    if (later := (cleared < 0) & (zones["ego_in"] > brake[-1, S])).any():
        rest_m = zones["ego_in"][later].min() - _SHORT_OF_M - motion[0, V] * config.fallback_delay_s
        clear, _ = stop_at(clear, rest_m, config.fallback_deceleration_mps2)
        # One whom the ego stays ahead of until that stop need only be able to stop behind it there.
        joined_m = situation.conflicts.slices["end"][zones["joined"] * in_the_way]
        behind |= in_the_way & (cleared >= 0) & (joined_m + beyond_m < clear[-1, S])
        cleared = _room_s(situation, clear, behind)

    enough_s = max(config.time_gap_ego_first_s, config.time_gap_ego_second_s)
    braked_s, cleared_s = braked.min(initial=enough_s), cleared.min(initial=enough_s)
    # A crash is worse at speed, so clearing may not run into anyone whom braking would miss.
    harmless = ((cleared >= 0) | (cleared >= braked)).all()
    nearly_clear = cleared_s >= 0 or (braked_s == -np.inf and cleared_s > -enough_s)
    if cleared_s > braked_s and harmless and nearly_clear:
        return Action("clear", trajectory(poses, clear))
    return Action("brake", trajectory(poses, brake))


def _stops_beyond_m(situation: Situation, motion: Floats) -> Floats:
    """How far past each merge the ego must get, for an agent that sees it join to stop behind it.

    Infinite for the other conflicts.
    """
    config, zones = situation.config, situation.zones
    beyond_m = np.full(len(zones), np.inf)
    for index in np.flatnonzero(zones["kind"] == MERGE).tolist():
        joined = situation.conflicts.slices[zones["joined"][index]]
        speed = float(situation.pace[zones["agent"][index], 0])
        seen_s = arrival_s(motion, joined["end"]) + config.yield_reaction_s
        stopping_m = speed * seen_s + speed**2 / (2 * config.yield_deceleration_mps2)
        beyond_m[index] = stopping_m - joined["behind"]
    return beyond_m


def _struck_by(situation: Situation, motion: Floats) -> Ints:
    """The agents whose footprint would meet the ego's, and not merely come within the clearance."""
    bare = Situation(situation.scene, situation.config.model_copy(update={"clearance_m": 0.0}))
    return np.asarray(
        bare.zones["agent"][bare.margins(motion, bare.unasked)[:, COLUMN["collision"]] < 0]
    )


def _room_s(situation: Situation, motion: Floats, behind: Bools) -> Floats:
    """Each `collision` margin. An agent that merges `behind` counts only until it has: from there
    on it is a follower, and keeps its own distance.
    """
    margins = situation.margins(motion, situation.unasked)
    collision, time_gap = margins[:, COLUMN["collision"]], margins[:, COLUMN["time_gap"]]
    return np.asarray(np.where(behind, time_gap + situation.config.time_gap_ego_first_s, collision))
