"""How an agent moves along a route, left alone or asked to yield."""

import math
from typing import NamedTuple

import numpy as np

from carve_ros.jit import inner, kernel


class Drive(NamedTuple):
    """Speed up or keep the speed for `reaction_s`, then brake to `speed - amount` and hold that.

    With no amount there is no braking, and the speeding up ends only at `top`.
    """

    speed: float
    speed_up: float
    reaction_s: float
    braking: float
    amount: float
    top: float
    bend_m: float
    bend_mps: float
    """From `bend_m` on it is no faster than this."""


@kernel
def drive_in(
    zone: np.void, speed: float, reaction_s: float, braking: float, amount: float
) -> Drive:
    """An agent's motion on the route of one of its conflicts."""
    return Drive(
        speed,
        zone["speed_up"],
        reaction_s,
        braking,
        amount,
        zone["top"],
        zone["bend_m"],
        zone["bend_mps"],
    )


@inner
def furthest(speed: float, rise: float, top: float, time: float) -> tuple[float, float]:
    """Distance and speed after speeding up for this long, to no more than `top`."""
    rising_s = min(time, max(top - speed, 0.0) / rise) if rise > 0 else 0.0
    peak = speed + rise * rising_s
    return peak * time - (peak - speed) * rising_s / 2, peak


@inner
def _straight_s(drive: Drive, distance: float, earliest: bool) -> float:
    if distance <= 0:
        return 0.0
    if distance == math.inf:
        return math.inf
    speed, reaction = drive.speed, drive.reaction_s
    rise = drive.speed_up if earliest else 0.0
    reacted, peak = furthest(speed, rise, drive.top, reaction)
    if drive.amount == 0 or distance <= reacted:
        peak = min(math.sqrt(speed * speed + 2 * rise * distance), max(drive.top, speed))
        risen = (peak * peak - speed * speed) / (2 * rise) if peak > speed and rise > 0 else 0.0
        return (2 * risen / (speed + peak) if risen else 0.0) + (distance - risen) / peak
    held = max(speed - drive.amount, 0.0)
    braked = reacted + (peak * peak - held * held) / (2 * drive.braking)
    if distance <= braked:
        speed = math.sqrt(max(peak * peak - 2 * drive.braking * (distance - reacted), 0.0))
        return reaction + (peak - speed) / drive.braking
    return reaction + (peak - held) / drive.braking + (distance - braked) / held


@kernel
def time_to(drive: Drive, distance: float, earliest: bool) -> float:
    """When the agent has gone `distance`, at the earliest or the latest; infinite if never."""
    time = _straight_s(drive, distance, earliest)
    if distance <= drive.bend_m:
        return time
    in_bend_s = (distance - drive.bend_m) / drive.bend_mps
    return max(time, _straight_s(drive, drive.bend_m, earliest) + in_bend_s)


@inner
def state_at(drive: Drive, time: float) -> tuple[float, float]:
    """Distance and speed of the agent's latest motion."""
    shed = min(drive.amount, drive.speed, max(time - drive.reaction_s, 0.0) * drive.braking)
    speed = drive.speed - shed
    gained = shed * (drive.reaction_s + shed / (2 * drive.braking))
    gone = gained + (speed * time if speed > 0 else 0.0)
    if gone <= drive.bend_m:
        return gone, speed
    in_bend_s = time - _straight_s(drive, drive.bend_m, False)
    return min(gone, drive.bend_m + drive.bend_mps * in_bend_s), min(speed, drive.bend_mps)
