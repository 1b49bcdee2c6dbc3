"""What went wrong in a drive, by plain rectangles and recorded speeds.

It shares no code with the certifier or the verifier. Each check yields symptoms. A symptom of
driving is a fault only if the careful driver does better: see `faults.py`.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from search.drive import PEER, Drive
from search.loop import Step, Trace
from search.traffic import may_go
from search.vehicles import STEP_S, Points

MOVING_MPS, STANDING_MPS, REST_S = 0.1, 0.5, 1.0
HARD_MPS2, BRAKING_WINDOW_S = 3.0, 0.8
"""Braking is hard if its mean over the window is above this."""
CHATTER_COUNT, CHATTER_WINDOW_S = 3, 10.0
"""So many separate fallbacks within the window are chatter."""
_ROUNDING_M, _ROUNDING_MPS = 0.01, 0.1
_STUCK_M = 3.0
_SURPRISE_S, _JUMP_M = 3.0, 0.05
"""How long a cut-in or a step off the kerb goes on, and a move that no speed explains"""


class Symptom(NamedTuple):
    check: str
    subject: str
    """The encounter, the ground or the rule that it is about"""
    time_s: float
    text: str


Finding = tuple[str, Step, str]
"""The subject, the moment and the words of a symptom"""


def _spells(trace: Trace, key: Callable[[Step], object]) -> Iterator[tuple[object, Trace]]:
    """The unbroken runs of steps that have one value, other than a false one."""
    return ((value, list(steps)) for value, steps in groupby(trace, key) if value)


def subject_of(drive: Drive, name: str) -> str:
    """A road user's encounter. Other names stay."""
    encounters = {actor.name: actor.encounter for actor in drive.actors}
    return (encounters | {peer.name: PEER for peer in drive.peers}).get(name, name)


def own_light(drive: Drive, step: Step) -> str:
    """What the next light on the ego's way shows; empty if there is none."""
    ahead = (step.lamps.get(line.group) for line in drive.trip.lines if line.at_m > step.view.at_m)
    return "+".join(sorted(next(filter(None, ahead), ())))


def _blamed(drive: Drive, steps: Sequence[Step]) -> str:
    """What most of these answers name. A signal goes by what the ego's own light shows."""
    names = [step.answer.about for step in steps if step.answer.about]
    name = max(names, key=names.count, default="nobody")
    if name == "signal":
        return f"{own_light(drive, steps[-1]) or 'no'} light"
    return subject_of(drive, name)


def _ground_at(drive: Drive, at_m: float) -> str:
    grounds = [ground for ground, first, last, _ in drive.keep_clear if first <= at_m <= last]
    order = ("rails", "oncoming lane", "crossing lane", "next lane", "cycle track", "crosswalk")
    return min(grounds, key=order.index, default="")


def contacts(drive: Drive, trace: Trace) -> Iterator[Finding]:
    """Being hit at rest counts only on the ground of other traffic."""
    step = trace[-1]
    speed = step.view.ego.speed
    if step.gap_m == 0 and (speed > MOVING_MPS or _ground_at(drive, step.view.at_m)):
        yield subject_of(drive, step.nearest), step, f"touches {step.nearest} at {speed:.1f} m/s"


def close_passes(drive: Drive, trace: Trace) -> Iterator[Finding]:
    def too_near(step: Step) -> str:
        near = step.gap_m < drive.config.clearance_m - _ROUNDING_M
        return step.nearest * (near and step.view.ego.speed > MOVING_MPS)

    for name, steps in _spells(trace, too_near):
        step = min(steps, key=lambda step: step.gap_m)
        if step.gap_m > 0:
            text = f"comes within {step.gap_m:.2f} m of {name} at {step.view.ego.speed:.1f} m/s"
            yield subject_of(drive, name), step, text


def lights_passed(drive: Drive, trace: Trace) -> Iterator[tuple[Step, frozenset[str]]]:
    """Each time that the ego's front crosses the line of a light that does not let it go."""
    for line in drive.trip.lines:
        limit_m = line.at_m - drive.trip.size_m[0] / 2 + _ROUNDING_M
        step = next((step for step in trace if step.view.at_m > limit_m), trace[0])
        if line.kind == "signal" and step is not trace[0]:
            lit = step.lamps.get(line.group, frozenset({"green"}))
            if not may_go(lit, line.turn):
                yield step, lit


def red_lights(drive: Drive, trace: Trace) -> Iterator[Finding]:
    for step, lit in lights_passed(drive, trace):
        if "red" in lit:
            yield "signal", step, f"crosses the line on red at {step.view.ego.speed:.1f} m/s"


def rests(drive: Drive, trace: Trace) -> Iterator[Finding]:
    def ground(step: Step) -> str:
        return _ground_at(drive, step.view.at_m) if step.view.ego.speed < STANDING_MPS else ""

    for name, steps in _spells(trace, ground):
        if len(steps) * STEP_S >= REST_S and steps[0] is not trace[0]:
            yield name, steps[0], f"rests for {len(steps) * STEP_S:.1f} s on the {name}"


def braking_mps2(trace: Trace) -> np.ndarray:
    """The mean over the window that begins at each step."""
    speeds, width = (
        np.array([step.view.ego.speed for step in trace]),
        round(BRAKING_WINDOW_S / STEP_S),
    )
    return (
        np.append(speeds[:-width] - speeds[width:], np.zeros(width))[: len(trace)]
        / BRAKING_WINDOW_S
    )


def hard_braking(drive: Drive, trace: Trace) -> Iterator[Finding]:
    braking = braking_mps2(trace)
    for hard, numbers in groupby(
        range(len(trace)), lambda number: round(braking[number], 6) > HARD_MPS2
    ):
        if hard:
            first, last = (
                (numbers := list(numbers))[0],
                numbers[-1] + round(BRAKING_WINDOW_S / STEP_S),
            )
            before, after = (trace[number].view.ego.speed for number in (first, last))
            text = (
                f"brakes at {braking[numbers].max():.2f} m/s², from {before:.1f} to {after:.1f} m/s"
            )
            yield _blamed(drive, trace[max(first - 5, 0) : first + 3]), trace[first], text


def chatter(drive: Drive, trace: Trace) -> Iterator[Finding]:
    fallbacks = [steps for _, steps in _spells(trace, lambda s: s.answer.advice == "fall_back")]
    starts = [steps[0] for steps in fallbacks]
    for first in range(len(starts) - CHATTER_COUNT + 1):
        steps = starts[first : first + CHATTER_COUNT]
        seconds = steps[-1].view.time_s - steps[0].view.time_s
        if seconds <= CHATTER_WINDOW_S and len({step.answer.about for step in steps}) == 1:
            text = f"falls back {CHATTER_COUNT} separate times in {seconds:.1f} s"
            yield _blamed(drive, steps), steps[-1], text
            return


def arrived(drive: Drive, trace: Trace) -> bool:
    return trace[-1].view.at_m >= drive.trip.goal_m


def not_through(drive: Drive, trace: Trace) -> Iterator[Finding]:
    """The moment is that at which the ego comes near the place where it ends."""
    last = trace[-1]
    if not arrived(drive, trace) and last.gap_m > 0 and last.answer.error != "exception":
        stuck = next(step for step in trace if step.view.at_m > last.view.at_m - _STUCK_M)
        text = f"gets stuck, and at {last.view.time_s:.1f} s is still "
        text += f"{drive.trip.goal_m - last.view.at_m:.2f} m short of its goal"
        yield _blamed(drive, [step for step in trace if step.answer.about][-30:]), stuck, text


def stops_not_made(drive: Drive, trace: Trace) -> Iterator[Finding]:
    """The ego passes the end of the last certified stop, and was never released from it."""
    stop = None
    for before, step in pairwise([trace[0], *trace]):
        if not math.isnan(step.answer.stop_m):
            stop = step
        elif stop and (_released(step) or _left_the_bounds(drive, before, step)):
            stop = None
        if stop and step.view.at_m - stop.answer.stop_m > drive.config.clearance_m:
            text = f"passes the stop that was certified at {stop.view.time_s:.1f} s"
            text += f", at {step.view.ego.speed:.1f} m/s"
            yield "too late" if step.answer.action in ("stop", "brake") else "given up", step, text
            stop = None


def _released(step: Step) -> bool:
    return step.answer.advice != "fall_back" or step.answer.action == "ego_repair"


def _left_the_bounds(drive: Drive, before: Step, now: Step) -> bool:
    """Whether somebody has just done so, or seems to by appearing, vanishing or jumping."""
    if any(0 <= now.view.time_s - actor.surprise_s < _SURPRISE_S for actor in drive.actors):
        return True
    old, new = ({body.source: body for body in s.view.report.objects} for s in (before, now))
    if old.keys() != new.keys():
        return True
    config = drive.config
    for then, body in ((old[source], new[source]) for source in new):
        rate = round((body.speed - then.speed) / STEP_S, 6)
        jump_m = abs(abs(body.place - then.place) - abs(body.speed + then.speed) / 2 * STEP_S)
        if (
            jump_m > _JUMP_M
            or not -config.agent_braking_mps2 <= rate <= config.agent_acceleration_mps2
        ):
            return True
    return False


def refusals(drive: Drive, trace: Trace) -> Iterator[Finding]:
    """Every input of the search is sound, so each refusal or exception is a fault."""
    for error, steps in _spells(trace, lambda step: step.answer.error):
        yield error, steps[0], steps[0].answer.text


def unlawful_requests(drive: Drive, trace: Trace) -> Iterator[Finding]:
    protected = {actor.name for actor in drive.actors if actor.has_priority}
    for step in trace:
        for name, reduction_mps in step.answer.requests:
            if name in protected:
                protected.remove(name)
                text = f"asks {name}, who has priority, to slow by {reduction_mps:g} m/s"
                yield subject_of(drive, name), step, text


def faster_than_planned(drive: Drive, trace: Trace) -> Iterator[Finding]:
    """A plan holds limits that the gate cannot see."""

    def excess_mps(step: Step) -> float:
        order, view = step.answer.order, step.view
        if not isinstance(order, Points):
            return 0.0
        allowed = np.maximum(
            view.plan.speed_at(order.at_m - 0.05), view.plan.speed_at(order.at_m + 0.05)
        )
        return (order.speed - np.maximum(allowed, view.ego.speed))[order.at_m > view.at_m].max(
            initial=0
        )

    for _, steps in _spells(trace, lambda step: excess_mps(step) > _ROUNDING_MPS):
        yield (
            "gate",
            steps[0],
            f"orders {max(map(excess_mps, steps)):.1f} m/s more than the plan has",
        )


DRIVING = {
    "contact": contacts,
    "close pass": close_passes,
    "red light": red_lights,
    "rest": rests,
    "hard braking": hard_braking,
    "not through": not_through,
    "chatter": chatter,
}
"""Checks that any driver can fail, the gravest first"""
PROMISES = {
    "stop not made": stops_not_made,
    "refusal": refusals,
    "unlawful request": unlawful_requests,
    "faster than planned": faster_than_planned,
}
"""Checks on what only the product says. The careful driver always passes them."""


def symptoms(drive: Drive, trace: Trace, *checks: str) -> list[Symptom]:
    """Of the named checks, or of all."""
    every = DRIVING | PROMISES
    return [
        Symptom(check, subject, step.view.time_s, text)
        for check in checks or every
        for subject, step, text in every[check](drive, trace)
    ]
