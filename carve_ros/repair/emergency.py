"""What is left when there is no safe stop. None of it is certified."""

import numpy as np

from carve_ros.conflicts.sweep import CROSSING, MERGE
from carve_ros.model.arrays import Floats
from carve_ros.model.certificate import Action
from carve_ros.motion import edits
from carve_ros.motion.path import trajectory
from carve_ros.motion.profile import S, V, arrival_s
from carve_ros.repair.situation import Situation

_FLAT_OUT_MPS = 100.0
_SHORT_OF_M = 2.0


def emergency(situation: Situation) -> Action:
    """The hardest braking, unless the quickest way out leaves more room."""
    config, zones, (poses, motion) = situation.config, situation.zones, situation.path
    brake, _ = edits.stop_at(motion, 0.0, config.fallback_deceleration_mps2)
    braked = _room_s(situation, brake)
    # Resting within the clearance but short of the agent's own path touches nobody.
    grazes = (brake[-1, S] - zones["ego_in"] < config.clearance_m) & (zones["ego_in"] > 0)
    braked[grazes & (zones["kind"] == CROSSING)] = 0.0

    clear = _way_out(situation, brake[-1, S])
    cleared = _room_s(situation, clear)
    enough_s = max(config.time_gap_ego_first_s, config.time_gap_ego_second_s)
    braked_s, cleared_s = braked.min(initial=enough_s), cleared.min(initial=enough_s)
    # A crash is worse at speed, so clearing may not run into anyone whom braking would miss.
    harmless = ((cleared >= 0) | (cleared >= braked)).all()
    nearly_clear = cleared_s >= 0 or (braked_s == -np.inf and cleared_s > -enough_s)
    if cleared_s > braked_s and harmless and nearly_clear:
        return Action("clear", trajectory(poses, clear))
    return Action("brake", trajectory(poses, brake))


def _way_out(situation: Situation, braked_m: float) -> Floats:
    """As fast as the limits allow, and to rest short of anyone further on whom that would meet."""
    config, motion, entries = situation.config, situation.path.motion, situation.zones["ego_in"]
    clear = np.empty_like(motion)
    limits = config.ego_deceleration_mps2, config.ego_acceleration_mps2
    edits.speed_up(motion, _FLAT_OUT_MPS, situation.speed_ceiling, *limits, clear)
    met = (_room_s(situation, clear) < 0) & (entries > braked_m)
    if not met.any():
        return clear
    rest_m = entries[met].min() - _SHORT_OF_M - motion[0, V] * config.fallback_delay_s
    return edits.stop_at(clear, rest_m, config.fallback_deceleration_mps2)[0]


def _room_s(situation: Situation, motion: Floats) -> Floats:
    """Each `collision` margin. An agent that merges behind the ego counts only until it has: from
    there on it is a follower, and keeps its own distance.
    """
    zones, margins = situation.zones, situation.margins(motion, situation.unasked)
    room_s = margins[:, 0]
    for index in np.flatnonzero(zones["kind"] == MERGE).tolist():
        joined = situation.conflicts.slices[zones["joined"][index]]
        speed = float(situation.pace[zones["agent"][index], 0])
        if speed * arrival_s(motion, joined["end"]) < joined["behind"]:
            room_s[index] = margins[index, 1] + situation.config.time_gap_ego_first_s
    return room_s
