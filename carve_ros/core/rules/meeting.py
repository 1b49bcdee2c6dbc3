"""Times the ego and one agent through one conflict. The gap rules judge what this measures."""

import math
from typing import NamedTuple

import numpy as np

from carve_ros.core.geometry.profile import (
    PAST_M,
    S,
    V,
    arrival_near,
    arrival_s,
    departure_s,
    passing,
    row_before,
)
from carve_ros.core.geometry.sweep import CROSSING, LEAD, clear_ahead_m, clear_behind_m
from carve_ros.core.traffic.assumptions import SLOW_MPS
from carve_ros.core.traffic.motion import Drive, drive_in, state_at, time_to
from carve_ros.jit import inner
from carve_ros.model.arrays import Floats, Records
from carve_ros.model.config import Config
from carve_ros.model.lattice import TOLERANCE
from carve_ros.model.scene import HALT_MPS

_SAMPLE_S = 0.3
_MOST_STEPS = 16
"""A slice is at most a metre long, and is sampled every `_SAMPLE_S`. Between two samples the room
dips by at most a x 0.3^2 / 8, which is 8 cm at a relative acceleration of 7 m/s^2. An ego that
takes longer than `_MOST_STEPS` samples is sampled by distance instead. Neither party goes back,
so the error is then at most the ego's step of 1/16 m.
"""
_CLOSING_MPS = 1e-6
_SLOWEST_MPS = 1.0
"""A headway is taken at no less than this speed, to stay finite."""


class Limits(NamedTuple):
    """The part of the configuration that the kernels read."""

    clearance_m: float
    gap_first_s: float
    gap_second_s: float
    following_s: float
    following_m: float
    horizon_m: float
    reaction_s: float
    yield_braking: float
    yield_step: float
    catching_up: float

    @classmethod
    def of(cls, config: Config, horizon_m: float) -> "Limits":
        """Pick the values from a configuration."""
        return cls(
            config.clearance_m,
            config.time_gap_ego_first_s,
            config.time_gap_ego_second_s,
            config.following_gap_s,
            config.following_gap_m,
            horizon_m,
            config.yield_reaction_s,
            config.yield_deceleration_mps2,
            config.yield_step_mps,
            max(config.ego_acceleration_mps2, config.agent_acceleration_mps2),
        )


class Meeting(NamedTuple):
    """How the two pass each other. What does not apply is infinite."""

    ego_first: bool
    gap_s: float
    """From the first leaving to the second entering; at a merge, the least until they align"""
    shares_lane: bool
    headway_s: float
    """On the shared lane, the follower's least time to the clearance"""
    spare_m: float
    """On the shared lane, the least room beyond the following gap"""
    put_off: bool
    """An edit that was meant to repair it leaves the ego standing in the zone, or the follower
    still closing in where the trajectory ends."""


@inner
def drive_of(zone: np.void, pace: Floats, amount: float, limits: Limits) -> Drive:
    """An agent's motion if asked for `amount`. `pace` has rows of speed and reaction time."""
    speed, reaction_s = pace[zone["agent"], 0], pace[zone["agent"], 1]
    return drive_in(zone, speed, reaction_s, limits.yield_braking, amount)


@inner
def _gap_s(entry_s: float, exit_s: float) -> float:
    """How long after one party's exit the other enters. One that never enters is always late."""
    return math.inf if entry_s == math.inf else entry_s - exit_s


@inner
def _gaps_s(
    ego_in_s: float, ego_out_s: float, drive: Drive, agent_in: float, agent_out: float
) -> tuple[float, float]:
    """The time gaps in a zone if the ego goes first, and if it goes second."""
    return (
        _gap_s(time_to(drive, agent_in, True), ego_out_s),
        _gap_s(ego_in_s, time_to(drive, agent_out, False)),
    )


@inner
def _joining(
    zone: np.void, slices: Records, motion: Floats, drive: Drive, limits: Limits, only_sign: bool
) -> tuple[float, float]:
    """The least of `_gaps_s` at any point of a merge up to where the two align.

    No point has a shorter gap than all of that stretch has, taken as one zone.
    """
    parts = slices[zone["first"] : zone["joined"] + 1]
    if only_sign:
        agent_in, agent_out = math.inf, -math.inf
        for part in parts:
            agent_in = min(agent_in, part["behind"])
            agent_out = max(agent_out, clear_ahead_m(part, part["end"]))
        in_s, out_s = arrival_s(motion, parts[0]["begin"]), departure_s(motion, parts[-1]["end"])
        gaps = _gaps_s(in_s, out_s, drive, agent_in, agent_out)
        if gaps[0] > limits.gap_first_s or gaps[1] > limits.gap_second_s:
            return gaps
    first_s, second_s, row, timed_m, in_s, out_s = math.inf, math.inf, 0, -1.0, 0.0, 0.0
    for part in parts:
        for at in (part["begin"], part["end"]):
            if at != timed_m:  # One slice begins where the last one ends.
                row, timed_m = row_before(motion, at, row), at
                in_s, out_s = arrival_near(motion, at, row), arrival_near(motion, at + PAST_M, row)
            behind, ahead = clear_behind_m(part, at), clear_ahead_m(part, at)
            first, second = _gaps_s(in_s, out_s, drive, behind, ahead)
            first_s, second_s = min(first_s, first), min(second_s, second)
        spare_s = max(first_s - limits.gap_first_s, second_s - limits.gap_second_s)
        if only_sign and spare_s < -TOLERANCE:
            break
    return first_s, second_s


@inner
def _instant(motion: Floats, at: float, row: int, leaving: bool) -> tuple[float, float, int]:
    """When the ego gets to `at` or leaves it, its speed then, and the row to search on from."""
    row = row_before(motion, at + PAST_M if leaving else at, row)
    time, speed = passing(motion, at, row)
    return math.inf if leaving and at >= motion[-1, S] and speed == 0 else time, speed, row


@inner
def _room_m(part: np.void, ego_m: float, agent_m: float, ego_first: bool) -> float:
    """How far the follower is from coming within the clearance."""
    if ego_first:
        return clear_behind_m(part, ego_m) - agent_m
    return agent_m - clear_ahead_m(part, ego_m)


@inner
def _needed_m(follower_mps: float, least_m: float, limits: Limits) -> float:
    """The following gap, beyond the clearance."""
    gap_m = max(least_m, limits.following_s * follower_mps)
    return max(gap_m - limits.clearance_m, 0.0)


@inner
def _begun_by(parts: Records, at: float) -> int:
    """How many of the slices, which are in order."""
    low, high = 0, len(parts)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if parts[middle]["begin"] <= at else (low, middle)
    return low


@inner
def _following(
    zone: np.void,
    slices: Records,
    motion: Floats,
    drive: Drive,
    limits: Limits,
    ego_first: bool,
    fastest: float,
    only_sign: bool,
) -> tuple[float, float]:
    """On the shared lane: the least headway and the least room to spare of a follower that is
    never faster than `fastest`.

    An agent never goes back. So slices are taken from the far end if it follows, and from the near
    end if it leads: the place found for it last then bounds the room on the next slice, and most
    slices need no timing. Fewer still do as the other end, often the narrowest, is timed first.
    """
    parks = motion[-1, V] == 0 and drive.speed < HALT_MPS and fastest <= SLOW_MPS and not ego_first
    gap_m = 0.0 if parks else limits.following_m  # At parking speed it may stop nearer.
    most_needed_m = _needed_m(fastest, gap_m, limits)
    end_m, row = min(motion[-1, S], limits.horizon_m), 0
    parts = slices[zone["joined"] : zone["end"]]
    count = _begun_by(parts, end_m)
    headway_s, spare_m, agent_m, narrowest_m = math.inf, math.inf, 0.0, math.inf
    for turn in range(count):
        step = turn - 1 if turn else count - 1
        part = parts[count - 1 - step if ego_first else step]
        begin, end = part["begin"], min(part["end"], end_m)
        least_m = _room_m(part, begin if ego_first else end, agent_m, ego_first)
        if turn > 1 and least_m >= narrowest_m:
            continue
        begin_s, begin_mps, row = _instant(motion, begin, row, ego_first)
        time, ego_mps, _ = _instant(motion, end, row, ego_first)
        steps = _MOST_STEPS
        if time - begin_s < _SAMPLE_S * _MOST_STEPS:
            steps = max(math.ceil((time - begin_s) / _SAMPLE_S), 1)
        for sample in range(steps + 1):
            at = end - (end - begin) * sample / steps
            if sample == steps:
                at, time, ego_mps = begin, begin_s, begin_mps
            elif sample:
                time, ego_mps, _ = _instant(motion, at, row, ego_first)
            agent_m, agent_mps = state_at(drive, time)
            room_m = _room_m(part, at, agent_m, ego_first)
            follower_mps = agent_mps if ego_first else ego_mps
            spare_m = min(spare_m, room_m - _needed_m(follower_mps, gap_m, limits))
            headway_s = min(headway_s, room_m / max(follower_mps, _SLOWEST_MPS))
        narrowest_m = max(most_needed_m + spare_m, headway_s * max(fastest, _SLOWEST_MPS), 0.0)
        if only_sign:
            if spare_m < -TOLERANCE:
                break
            narrowest_m = min(narrowest_m, most_needed_m)
    return headway_s, spare_m


@inner
def _spare_beyond_m(
    zone: np.void, slices: Records, motion: Floats, drive: Drive, limits: Limits
) -> float:
    """The room to spare ahead of a faster follower, once the ego has got up to its speed.

    A candidate that ends in motion does not show that. It is taken to speed up like any vehicle,
    from the horizon or from where the two align.
    """
    at = min(max(limits.horizon_m, slices[zone["joined"]]["begin"]), motion[-1, S])
    time, ego_mps, _ = _instant(motion, at, 0, False)
    for index in range(zone["joined"], zone["end"]):
        if slices[index]["begin"] <= at <= slices[index]["end"] and ego_mps > 0:
            agent_m, agent_mps = state_at(drive, time)
            lost_m = max(agent_mps - ego_mps, 0.0) ** 2 / (2 * limits.catching_up)
            room_m = _room_m(slices[index], at, agent_m, True)
            return room_m - lost_m - _needed_m(agent_mps, limits.following_m, limits)
    return math.inf


@inner
def meet(
    zone: np.void,
    slices: Records,
    motion: Floats,
    top_mps: float,
    drive: Drive,
    limits: Limits,
    mending: bool,
    only_sign: bool,
) -> Meeting:
    """`top_mps` is the motion's top speed. `mending` says that an edit is meant to repair this
    conflict. With `only_sign`, measuring ends as soon as it is clear whether any gap is short.
    """
    rest_m, last_mps = motion[-1, S], motion[-1, V]
    if zone["kind"] == CROSSING:
        in_s, out_s = arrival_s(motion, zone["ego_in"]), departure_s(motion, zone["ego_out"])
        first_s, second_s = _gaps_s(in_s, out_s, drive, zone["agent_in"], zone["agent_out"])
        put_off = mending and last_mps == 0 and zone["ego_in"] < rest_m <= zone["ego_out"]
        gap_s = max(first_s, second_s)
        return Meeting(first_s > second_s, gap_s, False, math.inf, math.inf, put_off)

    first_s, second_s = -math.inf, math.inf
    if zone["kind"] != LEAD:
        first_s, second_s = _joining(zone, slices, motion, drive, limits, only_sign)
    ego_first, gap_s = first_s > second_s, max(first_s, second_s)
    faster_mps = last_mps - max(drive.speed - drive.amount, 0.0)
    if ego_first:
        faster_mps = max(faster_mps, last_mps - drive.bend_mps)
    closing = (-faster_mps if ego_first else faster_mps) > _CLOSING_MPS
    put_off = mending and zone["endless"] != 0 and closing
    short = gap_s - (limits.gap_first_s if ego_first else limits.gap_second_s) < -TOLERANCE
    headway_s = spare_m = math.inf
    if not (only_sign and (short or put_off)):
        fastest = drive.speed if ego_first else top_mps
        headway_s, spare_m = _following(
            zone, slices, motion, drive, limits, ego_first, fastest, only_sign
        )
        if ego_first and limits.horizon_m < math.inf:
            spare_m = min(spare_m, _spare_beyond_m(zone, slices, motion, drive, limits))
    return Meeting(ego_first, gap_s, True, headway_s, spare_m, put_off)
