"""The rules' margins for one conflict, from the ego's motion and the agent's."""

import math
from typing import NamedTuple

import numpy as np

from carve_ros.conflicts.sweep import CROSSING, LEAD
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Bools, Floats, Records
from carve_ros.model.config import Config
from carve_ros.motion.agent import Drive, state_at, time_to
from carve_ros.motion.profile import S, V, arrival_s, departure_s, passing, row_before

_SAMPLE_S = 0.3
_MAX_SAMPLES = 16
_LONG_S = _SAMPLE_S * _MAX_SAMPLES
_CLOSING_MPS = 1e-6
_TOLERANCE = 1e-9


class Rules(NamedTuple):
    """The part of the configuration that the kernels read."""

    clearance_m: float
    gap_first_s: float
    gap_second_s: float
    following_s: float
    following_m: float
    look_ahead_s: float
    speed_up: float
    yield_braking: float
    yield_step: float

    @classmethod
    def of(cls, config: Config) -> "Rules":
        """Pick the values from a configuration."""
        return cls(
            config.clearance_m,
            config.time_gap_ego_first_s,
            config.time_gap_ego_second_s,
            config.following_gap_s,
            config.following_gap_m,
            config.look_ahead_s,
            config.agent_speed_up_mps2,
            config.yield_deceleration_mps2,
            config.yield_step_mps,
        )


@inner
def drive_of(pace: Floats, agent: int, amount: float, rules: Rules) -> Drive:
    """An agent's motion if asked for `amount`. `pace` has rows of speed and reaction time."""
    return Drive(pace[agent, 0], rules.speed_up, pace[agent, 1], rules.yield_braking, amount)


@inner
def _lead(entry_s: float, exit_s: float) -> float:
    """How long after one party's exit the other enters. One that never enters is always late."""
    return math.inf if entry_s == math.inf else entry_s - exit_s


@inner
def _gaps(
    motion: Floats, drive: Drive, ego_in: float, ego_out: float, agent_in: float, agent_out: float
) -> tuple[float, float]:
    """The time gaps in a zone if the ego goes first, and if it goes second."""
    return (
        _lead(time_to(drive, agent_in, True), departure_s(motion, ego_out)),
        _lead(arrival_s(motion, ego_in), time_to(drive, agent_out, False)),
    )


@inner
def _joining(zone: np.void, slices: Records, motion: Floats, drive: Drive) -> tuple[bool, float]:
    """Whether the ego merges first, and the least time gap at any point up to where they align."""
    first_gap = second_gap = math.inf
    for index in range(zone["first"], zone["joined"] + 1):
        part = slices[index]
        for at in (part["begin"], part["end"]):
            behind, ahead = _bound(part, at, True), _bound(part, at, False)
            first, second = _gaps(motion, drive, at, at, behind, ahead)
            first_gap, second_gap = min(first_gap, first), min(second_gap, second)
    return first_gap > second_gap, max(first_gap, second_gap)


@inner
def _bound(part: np.void, at: float, behind: bool) -> float:
    """Where on its route an agent is just clear of an ego at `at`, behind it or ahead of it."""
    if behind:
        return float(part["behind"] + part["behind_slope"] * (at - part["begin"]))
    return float(part["ahead"] + part["ahead_slope"] * (at - part["begin"]))


@inner
def _instant(motion: Floats, at: float, row: int, leaving: bool) -> tuple[float, float, int]:
    """When the ego gets to `at` or leaves it, its speed then, and the row to search on from."""
    row = row_before(motion, at + 1e-9 if leaving else at, row if motion[row, S] < at else 0)
    time, speed = passing(motion, at, row)
    return math.inf if leaving and at >= motion[-1, S] and speed == 0 else time, speed, row


@inner
def _following(
    zone: np.void,
    slices: Records,
    motion: Floats,
    drive: Drive,
    rules: Rules,
    ego_first: bool,
    until_violated: bool,
) -> tuple[float, float]:
    """On the shared lane: the follower's least headway, and the `following_gap` margin.

    An agent never goes back, so with the slices taken in the right order, its last known position
    shows without any more timing that most of them hold.
    """
    fastest = 0.0
    for row in range(len(motion)):
        fastest = max(fastest, motion[row, V])
    fastest = drive.speed if ego_first else fastest
    least_m = max(rules.following_m, rules.clearance_m) - rules.clearance_m
    most_m = max(least_m, rules.following_s * fastest - rules.clearance_m)
    sign, end_m, row = -1.0 if ego_first else 1.0, motion[-1, S], 0
    headway, margin, position = math.inf, math.inf, -sign * math.inf
    for step in range(zone["end"] - zone["joined"]):
        part = slices[zone["end"] - 1 - step if ego_first else zone["joined"] + step]
        begin, end = part["begin"], min(part["end"], end_m)
        surely_m = sign * (position - _bound(part, begin if ego_first else end, ego_first))
        no_narrower = surely_m >= max(most_m + margin, headway * max(fastest, 1.0), 0.0)
        if begin > end_m or no_narrower or (until_violated and surely_m >= most_m):
            continue
        begin_s, begin_mps, row = _instant(motion, begin, row, ego_first)
        time, speed, _ = _instant(motion, end, row, ego_first)
        parts = (
            math.ceil((time - begin_s) / _SAMPLE_S) if time - begin_s < _LONG_S else _MAX_SAMPLES
        )
        for sample in range(max(parts, 1) + 1):
            at = end - (end - begin) * sample / max(parts, 1)
            if sample >= parts and sample > 0:
                time, speed = begin_s, begin_mps
            elif sample > 0:
                time, speed, _ = _instant(motion, at, row, ego_first)
            position, agent_speed = state_at(drive, time)
            room = sign * (position - _bound(part, at, ego_first))
            follower = agent_speed if ego_first else speed
            margin = min(
                margin, room - max(least_m, rules.following_s * follower - rules.clearance_m)
            )
            headway = min(headway, room / max(follower, 1.0))
        if until_violated and margin < -_TOLERANCE:
            break
    return headway, margin


@inner
def conflict_margins(
    zone: np.void,
    slices: Records,
    motion: Floats,
    drive: Drive,
    rules: Rules,
    mending: bool,
    until_violated: bool,
) -> tuple[float, float, float]:
    """`collision`, `time_gap` and `following_gap`; infinite where a rule does not apply.

    `mending` says that an edit is meant to repair this conflict. It has not, if it leaves the ego
    standing in the zone, or the follower still closing in where the trajectory ends.
    With `until_violated`, only the sign of the least margin is exact.
    """
    if zone["kind"] == CROSSING:
        first, second = _gaps(
            motion, drive, zone["ego_in"], zone["ego_out"], zone["agent_in"], zone["agent_out"]
        )
        time_gap = first - rules.gap_first_s if first > second else second - rules.gap_second_s
        if mending and motion[-1, V] == 0 and zone["ego_in"] < motion[-1, S] <= zone["ego_out"]:
            time_gap = -math.inf
        return max(first, second), time_gap, math.inf

    ego_first, gap = False, math.inf
    if zone["kind"] != LEAD:
        ego_first, gap = _joining(zone, slices, motion, drive)
    time_gap = gap - (rules.gap_first_s if ego_first else rules.gap_second_s)
    closing = (motion[-1, V] - max(drive.speed - drive.amount, 0.0)) * (-1 if ego_first else 1)
    pushed_off = mending and zone["endless"] and closing > _CLOSING_MPS
    if until_violated and (time_gap < -_TOLERANCE or pushed_off):
        return gap, time_gap, -math.inf if pushed_off else math.inf
    headway, following = _following(zone, slices, motion, drive, rules, ego_first, until_violated)
    return min(gap, headway), time_gap, -math.inf if pushed_off else following


@kernel
def all_margins(
    zones: Records,
    slices: Records,
    motion: Floats,
    pace: Floats,
    amounts: Floats,
    rules: Rules,
    mending: Bools,
) -> Floats:
    """A row of `conflict_margins` for each conflict, with each agent asked for its amount."""
    margins = np.empty((len(zones), 3))
    for index in range(len(zones)):
        zone = zones[index]
        drive = drive_of(pace, zone["agent"], amounts[zone["agent"]], rules)
        found = conflict_margins(zone, slices, motion, drive, rules, mending[index], False)
        for rule in range(3):
            margins[index, rule] = found[rule]
    return margins
