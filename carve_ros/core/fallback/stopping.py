"""The stop fallback and its commit point."""

from typing import NamedTuple

import numpy as np

from carve_ros.core.fallback.emergency import emergency
from carve_ros.core.geometry.path import trajectory
from carve_ros.core.geometry.profile import S, V, stop_at
from carve_ros.core.geometry.sweep import LEAD
from carve_ros.core.rules.gaps import COLUMN
from carve_ros.core.situation import Situation, violated
from carve_ros.model.arrays import Floats
from carve_ros.model.certificate import Action
from carve_ros.model.lattice import TOLERANCE

_SHORT_OF_M = 0.01
_STAND_OFF_M = 1.0
"""A stop that is carried out aims this far short, so that a small overshoot does no harm."""
_NOSE_M = 2.0
"""With no more than this of it in a junction, the ego is still better off waiting where it is."""
_MAX_TRIES = 8
_KEPT_BY_A_STOP = [column for name, column in COLUMN.items() if name != "following_gap"]


class SafeStop(NamedTuple):
    """A motion that comes to rest in nobody's way."""

    motion: Floats
    commit_by_s: float


def is_safe(situation: Situation, stop: Floats, amounts: Floats) -> bool:
    """Whether a stop keeps its time gaps and rests in nobody's way, however much agents yield.

    It may cut into a following gap: stopping is what mends one.
    """
    zones, rest_m, config = situation.zones, stop[-1, S], situation.config
    if rest_m > situation.path.motion[-1, S] + TOLERANCE:
        return False
    if any(rest_m > line.at_m + TOLERANCE for _, line in situation.lines):
        return False
    inside = (zones["ego_in"] <= rest_m) & (rest_m <= zones["ego_out"]) & (zones["kind"] != LEAD)
    if inside.any():
        speed = situation.pace[zones["agent"], 0]
        horizon_s = config.look_ahead_s
        reach_m = (speed + config.agent_speed_up_mps2 * horizon_s / 2) * horizon_s
        if (inside & (zones["agent_in"] <= reach_m)).any():
            return False
    # An agent whose way the stop crosses may also yield only a part of what it is asked.
    most_mps = amounts[zones["agent"][zones["ego_in"] <= rest_m]].max(initial=0.0)
    for steps in range(round(most_mps / config.yield_step_mps) + 1):
        shed = np.minimum(amounts, steps * config.yield_step_mps)
        if violated(situation.margins(stop, shed)[~inside][:, _KEPT_BY_A_STOP]).any():
            return False
    return True


def last_stop(situation: Situation, motion: Floats, amounts: Floats) -> SafeStop | None:
    """The latest safe stop short of the first conflict that `motion` does not clear by itself.

    If it clears them all, this is the stop short of the first one that can still be stopped for.
    """
    zones, config = situation.zones, situation.config
    braking, lead = config.fallback_deceleration_mps2, zones["kind"] == LEAD
    behind_lead_m = max(config.following_gap_m - config.clearance_m, 0.0)
    rests = zones["ego_in"] - _SHORT_OF_M - behind_lead_m * lead
    shortest_m = motion[0, V] ** 2 / (2 * braking)
    rests[(rests < shortest_m) & (zones["ego_in"] > shortest_m)] = shortest_m

    unedited = motion is situation.path.motion
    failing = (
        situation.violated if unedited else violated(situation.margins(motion, situation.unasked))
    )
    limits = rests[failing].tolist()
    limits += [line.at_m for _, line in situation.lines if line.margin < -TOLERANCE]
    if limits:
        tries = sorted({min(limits), *rests[rests < min(limits)].tolist()}, reverse=True)
    else:
        tries = sorted(set(rests[~lead].tolist())) + sorted(set(rests[lead].tolist()))
    tries = [rest_m for rest_m in tries if rest_m >= shortest_m][:_MAX_TRIES]
    for rest_m in tries + [shortest_m] * bool(limits):
        stop = SafeStop(*stop_at(motion, rest_m, braking))
        if is_safe(situation, stop.motion, amounts):
            return stop
    return None


def gentle_stop(
    situation: Situation, motion: Floats, rest_m: float, amounts: Floats
) -> Action | None:
    """A safe stop by `rest_m` that brakes no harder than it must, if there is one."""
    config, speed = situation.config, motion[0, V]
    braking = config.fallback_deceleration_mps2
    if rest_m > 0:
        braking = min(max(speed**2 / (2 * rest_m), config.ego_deceleration_mps2), braking)
    stop, _ = stop_at(motion, rest_m, braking)
    if not is_safe(situation, stop, amounts):
        return None
    return Action("stop", trajectory(situation.path.poses, stop))


def halt(situation: Situation, motion: Floats, stop: SafeStop | None, amounts: Floats) -> Action:
    """Carry out the stop, early enough to make up for the delay; with none, the lesser evil."""
    config, speed = situation.config, motion[0, V]
    tries = [speed**2 / (2 * config.ego_deceleration_mps2)]
    if stop is not None:
        only_a_lead_car = (situation.zones["kind"][situation.violated] == LEAD).all()
        behind_a_lead_car = stop.commit_by_s == 0 and only_a_lead_car
        tries = tries if behind_a_lead_car else []
        last_m = stop.motion[-1, S]
        limits_m = [last_m] if only_a_lead_car else _limits_m(situation, last_m)
        tries += [_aim_m(situation, limit_m) for limit_m in limits_m]
    for rest_m in tries:
        action = gentle_stop(situation, motion, rest_m, amounts)
        if action is not None:
            return action
    if stop is not None:
        return Action("stop", trajectory(situation.path.poses, stop.motion))
    return emergency(situation)


def wait_short_of(
    situation: Situation, motion: Floats, zone_m: float, amounts: Floats
) -> Action | None:
    """A safe stop short of a place that is not a conflict's, if the ego can still make one."""
    if motion[0, V] ** 2 / (2 * situation.config.fallback_deceleration_mps2) >= zone_m:
        return None
    aims_m = (_aim_m(situation, limit_m) for limit_m in _limits_m(situation, zone_m))
    return next(filter(None, (gentle_stop(situation, motion, m, amounts) for m in aims_m)), None)


def _aim_m(situation: Situation, limit_m: float) -> float:
    late_m = situation.path.motion[0, V] * situation.config.fallback_delay_s
    return float(max(limit_m - _STAND_OFF_M - late_m, 0.0))


def _limits_m(situation: Situation, last_m: float) -> list[float]:
    """What to stop short of, best first: a junction around `last_m` if it still can, then that.

    A place in a junction is clear only of those who are in conflict now.
    """
    config, speed = situation.config, situation.path.motion[0, V]
    line_m = situation.road.junction_line_m(last_m)
    if line_m is None or speed**2 / (2 * config.fallback_deceleration_mps2) > line_m + _NOSE_M:
        return [last_m]
    return [line_m, last_m]
