"""Certified stops: the last one, which sets the commit point, and the gentle one to carry out."""

import math
from collections.abc import Iterator
from itertools import chain, compress
from typing import NamedTuple

import numpy as np

from carve_ros.core.fallback.judge import TIME
from carve_ros.core.fallback.limits import SHORT_OF_M, STAND_OFF_M, Limit
from carve_ros.core.geometry.profile import S, stop_from
from carve_ros.core.geometry.response import hard_stop, stop_by
from carve_ros.core.geometry.sweep import LEAD
from carve_ros.core.rules.gaps import COLUMN
from carve_ros.core.situation import Situation
from carve_ros.model.arrays import Floats, Records
from carve_ros.model.lattice import TOLERANCE

_NOSE_M = 2.0
"""With no more than this of it in a junction, the ego is still better off waiting where it is."""
_MAX_TRIES = 8


class Stopping(NamedTuple):
    """A motion that comes to rest, and when its braking starts."""

    motion: Floats
    braking_s: float


def is_safe(situation: Situation, stop: Floats, amounts: Floats) -> bool:
    """Whether a stop, as it would be driven, passes no line, keeps its time gaps and is touched by
    nobody within the look-ahead, however much agents yield.

    It may cut into a following gap: stopping is what mends one.
    """
    config, zones, driven = situation.config, situation.zones, situation.as_driven(stop)
    rest_m = driven.item(-1, S)
    if any(rest_m > line.at_m + TOLERANCE for _, line in situation.lines):
        return False
    entered, steps = zones.compress(zones["ego_in"] <= rest_m), 0
    if amounts is not situation.unasked:
        steps = round(amounts[entered["agent"]].max(initial=0.0) / config.yield_step_mps)
    for step in range(steps + 1):
        shed = np.minimum(amounts, step * config.yield_step_mps) if step else situation.unasked
        touches = situation.touches(driven, shed, config.look_ahead_s)
        if touches[:, TIME].min(initial=math.inf) < math.inf:
            return False
        short = _short_of_time(situation, entered, driven, shed, only_sign=True)
        if len(_short_of_time(situation, short, driven, shed, only_sign=False)):
            return False
    return True


def _short_of_time(
    situation: Situation, zones: Records, stop: Floats, shed: Floats, only_sign: bool
) -> Records:
    """The zones in which a stop breaks the time gap; with `only_sign`, perhaps some more.

    One that gets to the resting ego only after the look-ahead is for a later cycle.
    """
    if not len(zones):
        return zones
    gaps = situation.margins(stop, shed, zones=zones, only_sign=only_sign)[:, COLUMN["time_gap"]]
    return zones.compress([-math.inf < gap < -TOLERANCE for gap in gaps.tolist()])


def last_stop(situation: Situation, motion: Floats, amounts: Floats) -> Stopping | None:
    """The latest safe stop short of the first conflict that `motion` does not clear by itself.

    If it clears them all, this is the stop short of the first one that can still be stopped for.
    """
    zones, config, vehicle = situation.zones, situation.config, situation.vehicle
    shortest_m = vehicle.shortest_m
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
        if is_safe(situation, stop.motion, amounts):
            return stop
    return None


def stop_to(
    situation: Situation, motion: Floats, aim_m: float, *, firm: bool = True, holds: bool = True
) -> Stopping:
    """Follow the motion until comfortable braking is due, and rest at a place.

    It never ends nearer than the vehicle can make it, unless the last order did: that braking is
    on its way already. Hard braking may reach a `firm` place, and keep to one that it `holds`.
    """
    vehicle = situation.vehicle
    hard_m, gentle_m = vehicle.braking_m(vehicle.hardest), vehicle.braking_m(vehicle.comfortable)
    nearest_m = max(vehicle.shortest_m, hard_m if firm else gentle_m)
    rest_m = aim_m if aim_m >= nearest_m else min(nearest_m, situation.last_rest_m)
    rest_m = max(min(rest_m, motion.item(-1, S)), hard_m if holds else gentle_m)
    if rest_m < gentle_m:
        return Stopping(hard_stop(motion, rest_m, vehicle), 0.0)
    return Stopping(*stop_by(motion, rest_m, vehicle, vehicle.delay_s, vehicle.comfortable))


def stop_for(situation: Situation, motion: Floats, limit: Limit) -> Stopping:
    """The stop that stays short of a limit. While the limit stays put, so does the stop."""
    aim_m = limit.at_m - STAND_OFF_M * limit.firm
    if not limit.moving and abs(situation.last_rest_m - aim_m) <= STAND_OFF_M:
        aim_m = situation.last_rest_m
    return stop_to(situation, motion, aim_m, firm=limit.firm, holds=limit.firm or not limit.moving)


def comfortable_stop(situation: Situation, motion: Floats, aim_m: float) -> Floats:
    """At a place, or as soon after it as comfortable braking allows."""
    return stop_to(situation, motion, aim_m, firm=False, holds=False).motion


def safe_stop(
    situation: Situation, motion: Floats, limit: Limit, amounts: Floats
) -> Stopping | None:
    """The best safe stop by a limit: outside a junction around it, at it, or short of a zone.

    A place in a junction is clear only of those who are in conflict now.
    """
    vehicle, tries = situation.vehicle, [limit]
    line_m = None if limit.moving or limit.line else situation.road.junction_line_m(limit.at_m)
    if line_m is not None and vehicle.braking_m(vehicle.comfortable) <= line_m + _NOSE_M:
        tries.insert(0, Limit(line_m))
    soonest_m = vehicle.shortest_m if limit.firm else vehicle.comfortable_m
    places = chain(tries, _short_of_zones(situation.zones, soonest_m, limit.at_m))
    stops = (stop for place in places for stop in _stops_for(situation, motion, place))
    return next((stop for stop in stops if is_safe(situation, stop.motion, amounts)), None)


def _stops_for(situation: Situation, motion: Floats, limit: Limit) -> Iterator[Stopping]:
    """A hard stop also at a constant rate, which a vehicle that is late overruns by less."""
    vehicle, stop = situation.vehicle, stop_for(situation, motion, limit)
    yield stop
    if (rest_m := stop.motion.item(-1, S)) < vehicle.braking_m(vehicle.comfortable):
        yield Stopping(*stop_from(motion, 0.0, rest_m, 0.0))


def _short_of_zones(zones: Records, from_m: float, until_m: float) -> Iterator[Limit]:
    """The last few places between these, the furthest first."""
    entries = zones["ego_in"][zones["kind"] != LEAD] - SHORT_OF_M
    between = {entry_m for entry_m in entries.tolist() if from_m <= entry_m < until_m}
    yield from map(Limit, sorted(between, reverse=True)[:_MAX_TRIES])
