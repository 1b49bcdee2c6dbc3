"""Is there a way out? After one more cycle and the delay, the ego must be able to come to rest,
short of each zone or beyond it, without touching anybody who stays within the bounds.

That is asked of this instant, and of later ones at which everybody has moved as expected. So a way
out that is about to be lost is seen while comfortable braking can still keep it.
"""

import math
from typing import NamedTuple

import numpy as np

from carve_ros.core.fallback.touches import ONCOMING, Braking, Span, braking_s, rest_m, touch
from carve_ros.core.geometry.profile import S, T, V, passing, row_before
from carve_ros.core.geometry.response import due_m, rate_on, stop_of
from carve_ros.core.geometry.sweep import CROSSING, LEAD
from carve_ros.core.rules.meeting import Limits, drive_of
from carve_ros.core.traffic.motion import state_at
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Floats, Ints, Records
from carve_ros.model.vehicle import Vehicle

CLEAR, THREAT, PAST_HELP = range(3)
"""A conflict takes the way out away unless the ego stops in time, or has taken it already."""
_STEP_S = 0.2
_JUST_M = 0.01
_MOST_STOPS = 7
_HORIZONS = 2
"""Instants are tried for this many horizons, so that an ego which sets off covers the range."""


class Bounds(NamedTuple):
    """From the configuration"""

    cycle_s: float
    agent_braking: float
    horizon_s: float


class _Case(NamedTuple):
    zones: Records
    slices: Records
    motion: Floats
    pace: Floats
    amounts: Floats
    verdicts: Ints
    limits: Limits
    bounds: Bounds
    vehicle: Vehicle


@inner
def _braking(
    vehicle: Vehicle, at: float, speed: float, acceleration: float, time: float, delay_s: float
) -> Braking:
    """The hardest stop from a state, with its braking as late as it can come."""
    rate = vehicle.hardest
    length_m, peak = stop_of(vehicle, speed, acceleration, delay_s, rate)
    return Braking(at, peak, time, rate, max(length_m - peak * peak / (2 * rate), 0.0))


@inner
def _brake_at_time(motion: Floats, time: float, vehicle: Vehicle) -> Braking:
    row = 1
    while row + 1 < len(motion) and motion[row, T] < time:
        row += 1
    taken_s, first, last = motion[row, T] - motion[row - 1, T], motion[row - 1, V], motion[row, V]
    share = min((time - motion[row - 1, T]) / taken_s, 1.0) if taken_s > 0 else 1.0
    speed, time = first + share * (last - first), motion[row - 1, T] + share * taken_s
    share *= (first + speed) / (first + last) if first + last > 0 else 1.0
    at = motion[row - 1, S] + share * (motion[row, S] - motion[row - 1, S])
    return _braking(vehicle, at, speed, rate_on(motion, row - 1), time, 0.0)


@inner
def _brake_at_place(motion: Floats, at: float, vehicle: Vehicle) -> Braking:
    at = min(at, motion[-1, S])
    row = row_before(motion, at, 0)
    time, speed = passing(motion, at, row)
    return _braking(vehicle, at, speed, rate_on(motion, row), time, 0.0)


@inner
def _touches(case: _Case, z: int, braking: Braking, now_s: float) -> bool:
    """An agent that is in the ego's way may brake hard. For one that comes head on where the ego
    already is, all that the ego can do is to be at rest."""
    zone, bounds = case.zones[z], case.bounds
    if case.verdicts[z] == PAST_HELP or zone["ego_in"] > rest_m(case.motion, braking):
        return False
    drive = drive_of(zone, case.pace, case.amounts[zone["agent"]], case.limits)
    in_the_way = state_at(drive, now_s)[0] >= zone["agent_in"] and zone["ego_in"] > 0
    least = -bounds.agent_braking if in_the_way or zone["kind"] == LEAD else 0.0
    stop_s = bounds.cycle_s + case.vehicle.delay_s + braking_s(braking)
    until_s = now_s + max(bounds.horizon_s, stop_s)
    span = Span(drive, now_s, least, zone["rise"], 0.0, 0.0)
    time, speed, alignment = touch(
        zone, case.slices, case.motion, braking, span, until_s, case.limits
    )
    return time < math.inf and not (speed == 0 and alignment < ONCOMING and zone["ego_in"] <= 0)


@inner
def _first_touched(case: _Case, braking: Braking, now_s: float) -> int:
    """The nearest conflict in which this stop touches somebody, or -1."""
    first = -1
    for z in range(len(case.zones)):
        nearer = first < 0 or case.zones[z]["ego_in"] < case.zones[first]["ego_in"]
        if nearer and _touches(case, z, braking, now_s):
            first = z
    return first


@inner
def _gets_beyond(case: _Case, braking: Braking, z: int, now_s: float) -> bool:
    """Whether a later stop is clear, if this one touches in conflict `z`."""
    motion, vehicle = case.motion, case.vehicle
    for _ in range(_MOST_STOPS):
        zone = case.zones[z]
        exit_m = zone["ego_out"] if zone["kind"] == CROSSING else case.slices[zone["joined"]]["end"]
        if rest_m(motion, braking) <= exit_m:
            exit_m = due_m(motion, exit_m + _JUST_M, vehicle, 0.0, vehicle.hardest)
        later = _brake_at_place(motion, exit_m, vehicle)
        if zone["kind"] == LEAD or later.from_m <= braking.from_m:
            return False
        braking, z = later, _first_touched(case, later, now_s)
        if z < 0:
            return True
    return False


@kernel
def keep_way_out(
    zones: Records,
    slices: Records,
    motion: Floats,
    pace: Floats,
    amounts: Floats,
    range_m: float,
    is_stop: bool,
    limits: Limits,
    bounds: Bounds,
    vehicle: Vehicle,
) -> tuple[float, int, Ints]:
    """How far the ego may go and keep a way out, the conflict that says so, and each one's verdict.

    The distance is infinite if the way out is kept all along, as far as `range_m`. A motion that
    `is_stop` is being carried out, so it is a way out in itself.
    """
    verdicts = np.zeros(len(zones), np.int64)
    case = _Case(zones, slices, motion, pace, amounts, verdicts, limits, bounds, vehicle)
    at_once = _braking(vehicle, 0.0, vehicle.speed, vehicle.acceleration, 0.0, vehicle.delay_s)
    now_s, safe_m, limit_m = 0.0, -1.0, -1.0
    while now_s <= _HORIZONS * bounds.horizon_s and safe_m <= range_m:
        if now_s == 0:
            safe_m = rest_m(motion, at_once) if _first_touched(case, at_once, 0.0) < 0 else -1.0
            limit_m = -1.0
        shortest = _brake_at_time(motion, now_s + bounds.cycle_s + vehicle.delay_s, vehicle)
        if is_stop and rest_m(motion, shortest) > motion[-1, S]:
            shortest = Braking(math.inf, 0.0, 0.0, 1.0, 0.0)
        z = _first_touched(case, shortest, now_s)
        if z < 0:
            safe_m, limit_m = rest_m(motion, shortest), -1.0
        else:
            if limit_m < 0 <= safe_m:
                limit_m = max(safe_m, zones[z]["ego_in"] - _JUST_M)
            if not _gets_beyond(case, shortest, z, now_s):
                if limit_m >= 0:
                    going_on = _brake_at_place(motion, math.inf, vehicle)
                    for other in range(len(zones)):
                        if other == z or _touches(case, other, going_on, now_s):
                            verdicts[other] = THREAT
                    return limit_m, z, verdicts
                if now_s == 0:
                    verdicts[_first_touched(case, at_once, 0.0)] = PAST_HELP
                    continue
        now_s += _STEP_S
    return math.inf, -1, verdicts
