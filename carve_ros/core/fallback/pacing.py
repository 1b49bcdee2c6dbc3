"""The least braking that falls in behind those ahead, and keeps to the speed caps.

Behind a vehicle the ego needs room for the following gap and for its way out. It uses up spare
room, or regains missing room, with one time constant. So its speed settles and does not swing.
Before a merge it has until the lanes meet to regain room.
"""

import math
from typing import NamedTuple

import numpy as np

from carve_ros.core.fallback.way_out import Bounds
from carve_ros.core.geometry.profile import S, T, V, top_speed
from carve_ros.core.geometry.response import stop_of
from carve_ros.core.geometry.sweep import CROSSING, clear_ahead_m
from carve_ros.core.rules.meeting import Limits, drive_of, meet
from carve_ros.core.traffic.motion import state_at
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Floats, Records
from carve_ros.model.scene import HALT_MPS
from carve_ros.model.vehicle import Vehicle

_SETTLING_S = 2.0
_COARSE_S = 0.25
"""Beyond the settling time, an acceleration is kept for this long. That saves time."""
_RESERVE_M = 1.0
"""Room beyond the way out, so that noise does not take that away."""
_EARLY_S = 1.0
"""A cap is reached this much early, as the vehicle lags behind its orders."""
_PASSING_MPS = 1.0
"""With less of a difference in speed, the ego would be beside a cyclist for too long."""
_STEP = 0.1
"""For slopes, in m/s and in s"""


class Pacer(NamedTuple):
    """The ego, and how hard it may brake: as a rule, and to regain a way out."""

    vehicle: Vehicle
    limits: Limits
    bounds: Bounds
    firm: float
    rate: float


@inner
def _way_out_m(speed: float, lead_mps: float, pacer: Pacer) -> float:
    vehicle, bounds = pacer.vehicle, pacer.bounds
    stop_m = stop_of(vehicle, speed, 0.0, bounds.cycle_s + vehicle.delay_s, vehicle.hardest)[0]
    return stop_m - lead_mps**2 / (2 * bounds.agent_braking)


@inner
def _needed_m(speed: float, lead_mps: float, pacer: Pacer) -> float:
    """The room from which comfortable braking keeps the way out and both following gaps."""
    limits, rate = pacer.limits, pacer.vehicle.comfortable
    closing = max(speed - lead_mps, 0.0)
    braking_m, late = closing**2 / (2 * rate), max(closing - limits.following_s * rate, 0.0)
    return max(
        _way_out_m(speed, lead_mps, pacer)
        + _RESERVE_M
        + braking_m * (1 - rate / pacer.vehicle.hardest),
        limits.following_s * speed + late**2 / (2 * rate) - limits.clearance_m,
        limits.following_m + braking_m - limits.clearance_m,
    )


@inner
def _behind(
    lead: tuple[float, float, float, float], speed: float, step_m: float, pacer: Pacer
) -> float:
    """The highest squared speed one step further on.

    `lead` is the room to it, its speed and acceleration, and the time until the two lanes meet.
    """
    room_m, lead_mps, lead_rate, free_s = lead
    needed_m = _needed_m(speed, lead_mps, pacer)
    per_mps = max((_needed_m(speed + _STEP, lead_mps, pacer) - needed_m) / _STEP, 1.0)
    slower = max(lead_mps + lead_rate * _STEP, 0.0)
    opening = lead_mps - speed - (_needed_m(speed, slower, pacer) - needed_m) / _STEP
    spare_m, most = room_m - needed_m, pacer.vehicle.comfortable
    rate = (opening + spare_m / max(_SETTLING_S, free_s * (spare_m < 0))) / per_mps
    square = speed**2 + 2 * max(rate, -(most if free_s else pacer.firm)) * step_m
    if not free_s and room_m < _way_out_m(speed, lead_mps, pacer):
        matched = lead_mps**2 + 2 * lead_rate * step_m
        square = min(square, max(speed**2 - 2 * pacer.rate * step_m, matched))
    return square


@inner
def _beside(
    cap: np.void, at: float, speed: float, time: float, step_m: float, pacer: Pacer
) -> float:
    """The highest squared speed one step further on.

    Somebody whom the cap hardly lets the ego pass is followed, unless the ego is level with them.
    """
    its_mps, rate = cap["moves_mps"], pacer.vehicle.comfortable
    room_m, past_m = cap["from_m"] + its_mps * time - at, at - cap["to_m"] - its_mps * time
    if past_m >= 0:
        return math.inf
    if cap["excess"] > 0 and cap["speed"] < its_mps + _PASSING_MPS and room_m > past_m:
        return _behind((room_m, its_mps, 0.0, 0.0), speed, step_m, pacer)
    room_m = max(room_m - max(speed - its_mps, 0.0) * _EARLY_S, 0.0)
    most = its_mps + math.sqrt((cap["speed"] - its_mps) ** 2 + 2 * rate * room_m)
    return float(max(most**2, speed**2 - 2 * rate * step_m))


@inner
def _room_m(zone: np.void, slices: Records, at: float, agent_m: float) -> float:
    """Short of a merge, it counts along the ego's path. Infinite once the two have parted."""
    low, high = zone["joined"], zone["end"] - 1
    if at > slices[high]["end"] or agent_m > zone["agent_out"]:
        return math.inf
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if slices[middle]["end"] < at else (low, middle)
    from_m = max(at, slices[low]["begin"])
    return float(agent_m - clear_ahead_m(slices[low], from_m) + from_m - at)


@inner
def _behind_all(
    leads: Records,
    slices: Records,
    pace: Floats,
    rates: Floats,
    ego: tuple[float, float, float],
    step_m: float,
    pacer: Pacer,
) -> float:
    """The highest squared speed one step on from the ego's place, speed and time."""
    (at, speed, time), vehicle, square = ego, pacer.vehicle, math.inf
    halts_m = at + stop_of(vehicle, speed, 0.0, vehicle.delay_s, vehicle.comfortable)[0]
    for z in range(len(leads)):
        zone = leads[z]
        apart = zone["agent_in"] > 0
        if apart and halts_m < zone["ego_in"] - pacer.limits.following_m:
            continue
        rate = min(rates[zone["agent"]], 0.0)
        drive = drive_of(zone, pace, 0.0, pacer.limits)
        gone, lead_mps = state_at(drive, time)
        braking_s = min(time, -drive.speed / rate) if rate else time
        gone = min(gone, (drive.speed + rate * braking_s / 2) * braking_s)
        lead_mps = min(lead_mps, drive.speed + rate * braking_s)
        room_m, free_m = _room_m(zone, slices, at, gone), zone["ego_in"] - at
        if room_m < math.inf:
            free_s = free_m / max(speed, HALT_MPS) if apart and free_m > 0 else 0.0
            square = min(square, _behind((room_m, lead_mps, rate, free_s), speed, step_m, pacer))
    return square


@kernel
def paced(
    motion: Floats,
    leads: Records,
    slices: Records,
    pace: Floats,
    rates: Floats,
    caps: Records,
    pacer: Pacer,
) -> Floats:
    """The motion, nowhere faster. It ends early if it comes to rest behind somebody.

    `rates` are the agents' accelerations. Who is seen to brake is taken to go on braking.
    """
    out, vehicle, slope, due_s = motion.copy(), pacer.vehicle, math.inf, 0.0
    for i in range(1, len(motion)):
        at, speed, time = out[i - 1, S], out[i - 1, V], out[i - 1, T]
        step_m, planned = motion[i, S] - at, motion[i, V] ** 2
        gain = max(planned - motion[i - 1, V] ** 2, 2 * vehicle.speeding_up * step_m)
        square = speed**2 + gain
        if step_m > 0 and (time < _SETTLING_S or time >= due_s):
            behind = _behind_all(leads, slices, pace, rates, (at, speed, time), step_m, pacer)
            slope, due_s = (behind - speed**2) / step_m, time + _COARSE_S
        square = min(square, speed**2 + slope * step_m) if step_m > 0 else square
        for cap in caps:
            square = min(square, _beside(cap, at, speed, time, step_m, pacer))
        if step_m > 0 and square < min(HALT_MPS**2, planned):
            rest_m = step_m * speed**2 / (speed**2 - min(square, 0.0)) if speed else 0.0
            out[i, S], out[i, V] = at + rest_m, 0.0
            out[i, T] = time + (2 * rest_m / speed if speed else 0.0)
            return out[: i + 1]
        out[i, V] = min(math.sqrt(max(square, 0.0)), motion[i, V])
        old, new = motion[i - 1, V] + motion[i, V], speed + out[i, V]
        out[i, T] = time + (motion[i, T] - motion[i - 1, T]) * (old / new if new > 0 else 1.0)
    return out


@kernel
def gaps_behind_s(
    zones: Records, slices: Records, motion: Floats, pace: Floats, limits: Limits
) -> Floats:
    """The time gap in each conflict in which the ego comes to follow the agent; else NaN."""
    gaps_s, top_mps = np.full(len(zones), math.nan), top_speed(motion)
    for z in range(len(zones)):
        if zones[z]["kind"] != CROSSING:
            drive = drive_of(zones[z], pace, 0.0, limits)
            meeting = meet(zones[z], slices, motion, top_mps, drive, limits, False, True)
            gaps_s[z] = math.nan if meeting.ego_first else meeting.gap_s
    return gaps_s
