"""Stops along a motion: the last one, which sets the commit point, and those to carry out."""

import math
from itertools import compress
from typing import NamedTuple

import numpy as np

from carve_ros.core.fallback.constraints import SHORT_OF_M, STAND_OFF_M
from carve_ros.core.fallback.touches import TIME
from carve_ros.core.geometry.profile import S, stop_from
from carve_ros.core.geometry.response import hard_stop, stop_by
from carve_ros.core.geometry.sweep import LEAD
from carve_ros.core.rules.gaps import COLUMN
from carve_ros.core.situation import Situation
from carve_ros.model.arrays import Floats, Records
from carve_ros.model.lattice import TOLERANCE

_MAX_TRIES = 8


class Stopping(NamedTuple):
    """A motion that comes to rest, and when its braking starts."""

    motion: Floats
    braking_s: float


def is_safe(situation: Situation, driven: Floats, amounts: Floats) -> bool:
    """Whether a stop, as it is driven, passes no line, keeps its time gaps and is touched by nobody
    within the look-ahead, however much agents yield.

    It may cut into a following gap: stopping is what mends one.
    """
    config, zones, rest_m = situation.config, situation.zones, driven.item(-1, S)
    if situation.past_line(rest_m):
        return False
    entered, steps = zones.compress(zones["ego_in"] <= rest_m), 0
    if amounts is not situation.unasked:
        steps = round(amounts[entered["agent"]].max(initial=0.0) / config.yield_step_mps)
    for step in range(steps + 1):
        shed = np.minimum(amounts, step * config.yield_step_mps) if step else situation.unasked
        touches = situation.touches(driven, shed, config.look_ahead_s)
        if touches[:, TIME].min(initial=math.inf) < math.inf:
            return False
        if is_short_of_time(situation, entered, driven, shed):
            return False
    return True


def is_short_of_time(situation: Situation, zones: Records, driven: Floats, shed: Floats) -> bool:
    """Whether a motion breaks the time gap in any of these zones.

    One that gets to the resting ego only after the look-ahead is for a later cycle.
    """
    for only_sign in (True, False):  # The quick measure may find too many.
        if len(zones):
            margins = situation.margins(driven, shed, zones=zones, only_sign=only_sign)
            gaps_s = margins[:, COLUMN["time_gap"]].tolist()
            zones = zones.compress([-math.inf < gap_s < -TOLERANCE for gap_s in gaps_s])
    return bool(len(zones))


def last_stop(situation: Situation, motion: Floats, amounts: Floats) -> Stopping | None:
    """The latest safe stop short of the first conflict that `motion` does not clear by itself.

    If it clears them all, this is the stop short of the first one that can still be stopped for.
    """
    zones, config, vehicle = situation.zones, situation.config, situation.vehicle
    shortest_m = situation.road.shortest_m
    behind_lead_m = max(config.following_gap_m - config.clearance_m, 0.0)
    leads, rests = (zones["kind"] == LEAD).tolist(), []
    for entry_m, lead in zip(zones["ego_in"].tolist(), leads, strict=True):
        rest_m = entry_m - SHORT_OF_M - behind_lead_m * lead
        rests.append(max(rest_m, shortest_m) if entry_m > shortest_m else rest_m)

    limits = list(compress(rests, situation.violated_by(motion).tolist()))
    limits += [line.at_m for _, line in situation.lines if line.margin < -TOLERANCE]
    if limits:
        first_m = min(limits)
        tries = sorted({min(rest_m, first_m) for rest_m in (first_m, *rests)}, reverse=True)
    else:
        tries = [rest_m for _, rest_m in sorted(set(zip(leads, rests, strict=True)))]
    tries = [rest_m for rest_m in tries if rest_m >= shortest_m][:_MAX_TRIES]
    for rest_m in tries + [shortest_m] * bool(limits):
        stop = Stopping(*stop_by(motion, rest_m, vehicle, 0.0, vehicle.hardest))
        if is_safe(situation, situation.as_driven(stop.motion), amounts):
            return stop
    return None


def stop_at(situation: Situation, motion: Floats, aim_m: float) -> Floats:
    """Follow the motion until comfortable braking is due, and rest at a place.

    It never ends nearer than the vehicle can make it, unless the last order did: that braking is
    on its way already.
    """
    vehicle, shortest_m = situation.vehicle, situation.road.shortest_m
    rest_m = aim_m if aim_m >= shortest_m else min(shortest_m, situation.last_rest_m)
    rest_m = max(min(rest_m, motion.item(-1, S)), vehicle.braking_m(vehicle.hardest))
    if rest_m < vehicle.braking_m(vehicle.comfortable):
        return hard_stop(motion, rest_m, vehicle)
    return stop_by(motion, rest_m, vehicle, vehicle.delay_s, vehicle.comfortable)[0]


def stop_before(situation: Situation, motion: Floats, limit_m: float) -> Floats:
    """The stop that stays short of a limit. While the limit stays put, so does the stop.

    It gives up some of its stand-off to brake less, if the vehicle still stays short. A vehicle
    that is late overruns a constant rate by less than a hard stop that eases off.
    """
    vehicle, last_m, far_m = situation.vehicle, situation.last_rest_m, limit_m - STAND_OFF_M
    near_m = max(far_m, min(vehicle.comfortable_m, limit_m - situation.config.clearance_m))
    for aim_m in [last_m] if abs(last_m - far_m) <= STAND_OFF_M else dict.fromkeys((near_m, far_m)):
        stop = stop_at(situation, motion, aim_m)
        rest_m = stop.item(-1, S)
        gentle = rest_m >= vehicle.braking_m(vehicle.comfortable)
        if gentle or situation.as_driven(stop).item(-1, S) <= limit_m:
            return stop
    return stop_from(motion, 0.0, rest_m, 0.0)[0]


def comfortable_stop(situation: Situation, motion: Floats) -> Floats:
    """The order to brake comfortably at once."""
    return stop_at(situation, motion, situation.vehicle.braking_m(situation.vehicle.comfortable))
