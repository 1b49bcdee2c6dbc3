"""When gentle braking is due behind somebody, if the following gap is to be kept."""

import math

import numpy as np

from carve_ros.core.geometry.profile import S, T, V, top_speed
from carve_ros.core.geometry.sweep import CROSSING, clear_ahead_m
from carve_ros.core.rules.meeting import Limits, drive_of, meet
from carve_ros.core.traffic.motion import Drive, state_at
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Floats, Records

_OPENING_MPS = 0.25
"""A short gap that opens this fast needs no braking."""


@inner
def _rest_m(
    zone: np.void, slices: Records, motion: Floats, drive: Drive, braking: float, limits: Limits
) -> float:
    index, rest_m = zone["joined"], 0.0
    for row in range(len(motion)):
        at, speed = motion[row, S], motion[row, V]
        while index + 1 < zone["end"] and slices[index]["end"] < at:
            index += 1
        part = slices[index]
        if at > min(part["end"], limits.horizon_m):
            break
        from_m = max(at, part["begin"])  # Short of a merge, the gap counts along the ego's path.
        room_m = state_at(drive, motion[row, T])[0] - clear_ahead_m(part, from_m) + from_m - at
        faster = speed - drive.speed
        lost_m = max(faster - limits.following_s * braking, 0.0) ** 2 / (2 * braking)
        needed_m = max(
            limits.following_s * speed + lost_m,
            limits.following_m + max(faster, 0.0) ** 2 / (2 * braking),
        )
        halts_short = at + speed**2 / (2 * braking) < zone["ego_in"] - limits.following_m
        if room_m + limits.clearance_m < needed_m and faster > -_OPENING_MPS:  # noqa: SIM102
            if zone["agent_in"] <= 0 or not halts_short:
                return rest_m
        rest_m = at + speed**2 / (2 * braking)
    return math.inf


@kernel
def braking_due_m(
    zones: Records, slices: Records, motion: Floats, pace: Floats, braking: float, limits: Limits
) -> Floats:
    """For each conflict, where the ego comes to rest if it starts to brake when that is due.

    It is infinite if it never is, and NaN unless the ego gets to follow with its time gap kept.
    """
    rests_m, top_mps = np.empty(len(zones)), top_speed(motion)
    for z in range(len(zones)):
        zone, drive = zones[z], drive_of(zones[z], pace, 0.0, limits)
        meeting = meet(zone, slices, motion, top_mps, drive, limits, False, True)
        if zone["kind"] == CROSSING or meeting.ego_first or meeting.gap_s < limits.gap_second_s:
            rests_m[z] = math.nan
        else:
            rests_m[z] = _rest_m(zone, slices, motion, drive, braking, limits)
    return rests_m
