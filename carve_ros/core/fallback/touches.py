"""Whom does a motion touch, when, and how fast?

It times the ego through each slice of each conflict, and holds that against the stretch of its
route on which the agent can be by then.
"""

import math
from typing import NamedTuple

import numpy as np

from carve_ros.core.geometry.profile import S, T, V, passing, row_before
from carve_ros.core.geometry.sweep import LEAD, MERGE, clear_ahead_m, clear_behind_m
from carve_ros.core.rules.meeting import Limits, drive_of
from carve_ros.core.traffic.motion import Drive, furthest, state_at
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Floats, Records

TIME, EGO_SPEED, ALIGNMENT = range(3)
"""The columns of a touch. Its time is infinite if there is none."""
ONCOMING = -math.cos(math.radians(45))


class Braking(NamedTuple):
    """From this place, speed and time on, the ego leaves its motion and brakes to rest.

    It keeps that speed for `held_m` first.
    """

    from_m: float
    speed: float
    time_s: float
    rate: float
    held_m: float


class Span(NamedTuple):
    """Where an agent can be: as `drive` says until `from_s`, then between two accelerations."""

    drive: Drive
    from_s: float
    least: float
    most: float
    early_s: float
    late_s: float
    """It may be this much earlier or later than that."""


@inner
def rest_m(motion: Floats, braking: Braking) -> float:
    """Where the motion ends."""
    if braking.from_m == math.inf:
        return float(motion[-1, S])
    return braking.from_m + braking.held_m + braking.speed**2 / (2 * braking.rate)


@inner
def braking_s(braking: Braking) -> float:
    """How long it takes."""
    return braking.held_m / max(braking.speed, 1e-9) + braking.speed / braking.rate


@inner
def _ego_at(motion: Floats, braking: Braking, at: float, row: int) -> tuple[float, float, int]:
    if at > braking.from_m:
        held_m = min(at - braking.from_m, braking.held_m)
        braked_m, held_s = at - braking.from_m - held_m, held_m / max(braking.speed, 1e-9)
        speed = math.sqrt(max(braking.speed**2 - 2 * braking.rate * braked_m, 0.0))
        return braking.time_s + held_s + (braking.speed - speed) / braking.rate, speed, row
    row = row_before(motion, at, row)
    time, speed = passing(motion, at, row)
    return time, speed, row


@inner
def _agent_m(span: Span, rate: float, time: float) -> float:
    gone, speed = state_at(span.drive, min(time, span.from_s))
    if time <= span.from_s:
        return gone
    time -= span.from_s
    if rate >= 0:
        return gone + furthest(speed, rate, span.drive.top, time)[0]
    time = min(time, -speed / rate)
    return gone + (speed + rate * time / 2) * time


@inner
def _is_behind(part: np.void, span: Span, ego_m: float, time: float) -> bool:
    return _agent_m(span, span.most, time + span.early_s) < clear_behind_m(part, ego_m)


@inner
def _is_ahead(part: np.void, span: Span, ego_m: float, time: float) -> bool:
    return _agent_m(span, span.least, max(time - span.late_s, 0.0)) > clear_ahead_m(part, ego_m)


@inner
def touch(
    zone: np.void,
    slices: Records,
    motion: Floats,
    braking: Braking,
    span: Span,
    until_s: float,
    limits: Limits,
) -> tuple[float, float, float]:
    """The first touch in one conflict up to `until_s`.

    Once the ego has merged ahead of an agent, that is a follower: it is expected to react and
    brake, and within the bounds it keeps its own distance.

    An agent never goes back. So a slice needs no timing if the agent is behind it to the last, or
    was ahead of it already.
    """
    end_m, row, joins = rest_m(motion, braking), 0, zone["kind"] == MERGE
    if slices[zone["first"]]["begin"] > end_m:
        return math.inf, 0.0, 0.0
    stays = braking.from_m < math.inf or motion[-1, V] == 0
    last_s = max(until_s, motion[-1, T])
    if braking.from_m < math.inf:
        last_s = max(until_s, braking.time_s + braking_s(braking))
    least_m, most_m = -math.inf, _agent_m(span, span.most, last_s + span.early_s)
    for index in range(zone["first"], zone["end"]):
        part, merging = slices[index], joins and index >= zone["joined"]
        begin, end = part["begin"], min(part["end"], end_m)
        if begin > end_m:
            break
        if least_m > clear_ahead_m(part, end) or (most_m < part["behind"] and not merging):
            continue
        begin_s, begin_mps, row = _ego_at(motion, braking, begin, row)
        if begin_s > until_s:
            break
        end_s, end_mps, _ = _ego_at(motion, braking, end, row)
        behind = _is_behind(part, span, begin, begin_s) and _is_behind(part, span, end, end_s)
        least_m = _agent_m(span, span.least, max(begin_s - span.late_s, 0.0))
        ahead = least_m > clear_ahead_m(part, begin) and _is_ahead(part, span, end, end_s)
        if not (behind or ahead):
            return begin_s, max(begin_mps, end_mps), part["alignment"]
        if behind and merging:
            if span.from_s < math.inf:
                break
            rate = -limits.yield_braking
            joins, span = False, Span(span.drive, end_s + limits.reaction_s, rate, rate, 0.0, 0.0)
            most_m = _agent_m(span, rate, last_s)
        if behind and stays and end == end_m and not _is_behind(part, span, end, until_s):
            return max(end_s, motion[0, T]), 0.0, part["alignment"]
    return math.inf, 0.0, 0.0


@kernel
def expected_touches(
    zones: Records,
    slices: Records,
    motion: Floats,
    pace: Floats,
    amounts: Floats,
    doubts: Floats,
    until_s: float,
    limits: Limits,
) -> Floats:
    """A touch for each conflict, every agent shedding its amount.

    `doubts` has a row for each agent: how much earlier and later it may be, and an
    acceleration that it may keep up on its way into a zone. A lead is in its zone already, and the
    way out covers what it may do.
    """
    out, none = np.zeros((len(zones), 3)), Braking(math.inf, 0.0, 0.0, 1.0, 0.0)
    for z in range(len(zones)):
        zone, agent = zones[z], zones[z]["agent"]
        out[z, TIME] = math.inf
        if not zone["bound"]:
            drive = drive_of(zone, pace, amounts[agent], limits)
            early_s, late_s, rate = doubts[agent, 0], doubts[agent, 1], doubts[agent, 2]
            if zone["kind"] == LEAD:
                late_s = rate = 0.0
            from_s = 0.0 if rate != 0 and amounts[agent] == 0 else math.inf
            span = Span(drive, from_s, min(rate, 0.0), max(rate, 0.0), early_s, late_s)
            found = touch(zone, slices, motion, none, span, until_s, limits)
            out[z, TIME], out[z, EGO_SPEED], out[z, ALIGNMENT] = found
    return out
