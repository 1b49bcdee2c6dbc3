"""Closed-loop scenarios after the families of Euro NCAP and UN R157.

The planner sees no hazard, and the vehicle does as advised 0.3 s late. `./run python
test/support/scenarios.py` prints the table of docs/guarantees.md.
"""

import math
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from carve_ros.tools.demo.junction import ARM_M, route
from search.certified import product as certifier
from search.drive import Actor, Change, Drive, Planner, Trip
from search.driver import Answer, PlannerAlone
from search.geometry import Way
from search.judge import MOVING_MPS, contacts, lights_passed
from search.loop import run
from search.road import Line, Road
from search.vehicles import BRAKING_MPS2, Pedal
from support.maps import OsmFile
from support.streets import junction_file, signal_of

KMH, LENGTH_M, WIDTH_M, HORIZON_S = 1 / 3.6, 4.6, 1.8, 6.0
ROAD = np.array([[0.0, 0.0], [2000.0, 0.0]])
LINE_M = ARM_M - 8 - LENGTH_M / 2
"""Where the ego's front is at the junction's stop line"""


@dataclass(frozen=True)
class Other:
    """Goes along a line. From `from_s` on it changes its speed, and moves across by `aside_m`."""

    kind: str
    line: np.ndarray
    at_m: float
    speed: float
    from_s: float = math.inf
    rate: float = 0.0
    to_mps: float = 0.0
    left_m: float = 0.0
    aside_m: float = 0.0
    aside_mps: float = 1.0
    seen_s: float = 0.0
    lost_s: tuple[float, float] = (0.0, 0.0)

    def suffix(self, time_s, _asked_s):
        return (
            "" if self.seen_s <= time_s and not self.lost_s[0] < time_s < self.lost_s[1] else None
        )

    def actor(self, name):
        way, changes = Way(self.line @ (1, 1j)), ()
        if self.rate:
            changes = (Change(self.from_s, abs(self.rate), self.to_mps),)
        left_m = self.left_m
        if self.aside_m:
            since_s = (way.s - self.at_m) / self.speed - self.from_s
            moved_m = np.clip(since_s * self.aside_mps, 0, abs(self.aside_m))
            left_m = left_m + np.copysign(moved_m, self.aside_m)
        way = way.shifted(left_m)
        return Actor(
            name, self.kind, way, self.at_m, self.speed, changes=changes, suffix=self.suffix
        )


@dataclass(frozen=True)
class Scenario:
    family: str
    title: str
    speed: float
    cue_s: float
    """When the hazard first shows"""
    others: Sequence[Other] = ()
    line: np.ndarray = field(default_factory=lambda: ROAD)
    at_m: float = 0.0
    control: str | None = None
    lamps: Callable[[float], str] | None = None
    seconds: float = 11.0


def across(x, from_y):
    return np.array([[x, from_y], [x, from_y + 200.0]])


def car_ahead():
    for kmh in (10, 30, 50, 80):
        v = kmh * KMH
        yield Scenario("stopped car", f"{kmh} km/h", v, 0, [Other("car", ROAD, 6 + 4 * v, 0)])
    for kmh in (30, 50, 80):
        slow = Other("car", ROAD, 6 + 4 * (kmh - 20) * KMH, 20 * KMH)
        yield Scenario("slower car", f"{kmh} km/h", kmh * KMH, 0, [slow])
    for kmh, braking, gap_s in product((10, 30, 50, 80), (2, 4, 6, 8), (1, 2)):
        v = kmh * KMH
        lead = Other("car", ROAD, 6 + gap_s * v, v, from_s=1.0, rate=-braking)
        yield Scenario("braking car", f"{kmh} km/h, {braking} m/s², {gap_s} s", v, 1.0, [lead])


def cutting():
    for kmh, slower, sideways, reach_s in product((50, 80), (15, 30), (0.5, 1.5), (2, 3.5)):
        v, closing = kmh * KMH, slower * KMH
        ahead_m = LENGTH_M + closing * (1 + reach_s)
        moves = {"from_s": 1.0, "left_m": 3.5, "aside_m": -3.5, "aside_mps": sideways}
        title = f"{kmh} km/h, {slower} slower, {sideways} m/s across, {reach_s} s"
        other = Other("car", ROAD, ahead_m, v - closing, **moves)
        yield Scenario("cut-in", title, v, 1 + 0.375 / sideways, [other])
    for kmh, left_s in product((30, 50, 80), (1.5, 2.5)):
        v = kmh * KMH
        lead = Other("car", ROAD, LENGTH_M + 2 * v, v, from_s=1.0, aside_m=3.5, aside_mps=2.0)
        stands = Other("car", ROAD, 2 * LENGTH_M + (3 + left_s) * v, 0, seen_s=1.5)
        yield Scenario("cut-out", f"{kmh} km/h, {left_s} s", v, 1.5, [lead, stands])


def people():
    for (kind, pace), kmh in product((("pedestrian", 1.4), ("bicycle", 4.2)), (20, 40, 60)):
        v = kmh * KMH
        crosses = Other(kind, across(4 * v + LENGTH_M / 2, -4 * pace), 0, pace)
        yield Scenario(f"{kind} crosses", f"{kmh} km/h", v, 0, [crosses])
        for aside_m in (3.0, 5.0):
            taken_s = aside_m / pace + pace / 4
            line = across((1.5 + taken_s) * v + LENGTH_M / 2, -aside_m)
            starts = Other(kind, line, 0, 0, from_s=1.5, rate=2.0, to_mps=pace)
            # It is clear that they have set off once they move at half a metre a second.
            yield Scenario(f"{kind} starts", f"{kmh} km/h, {aside_m} m", v, 1.75, [starts])


def lost_tracks():
    for lost_s in (1.5, 2.5):
        lead = Other("car", ROAD, 30, 13, from_s=2.0, rate=-4.3, lost_s=(3.0, 3.0 + lost_s))
        yield Scenario("lost track", f"a braking car, {lost_s} s", 13, 2.2, [lead])
        for kind, pace in (("pedestrian", 1.0), ("bicycle", 3.0)):
            slow = Other(kind, ROAD, 45 - 5 * pace, pace, lost_s=(3.5, 3.5 + lost_s))
            yield Scenario("lost track", f"a {kind} ahead, {lost_s} s", 8, 0, [slow])


def junctions():
    left, right, straight = (route("west", turn) for turn in ("left", "right", "straight"))
    for kmh, late_s in product((30, 50), (-0.5, 0, 0.5, 1)):
        car = Other("car", route("east"), ARM_M - (5.5 + late_s) * kmh * KMH, kmh * KMH)
        turn = {"line": left, "at_m": ARM_M - 25, "control": "priority"}
        yield Scenario("turn across traffic", f"{kmh} km/h, {late_s} s", 4.5, 0, [car], **turn)
    for behind_m in (4, 8, 12):
        cyclist = Other("bicycle", straight, ARM_M - 22 - behind_m, 5.5, left_m=-1.6)
        turn = {"line": right, "at_m": ARM_M - 22, "control": "priority"}
        yield Scenario("turn across a cyclist", f"{behind_m} m", 4.0, 0, [cyclist], **turn)
    for arm, kmh, rate, left_s in product(("south", "west"), (20, 40), (1.5, 3), (2, 3, 4)):
        v, theirs = kmh * KMH, route({"south": "west", "west": "south"}[arm])
        at_m = ARM_M - 4 * (1 + left_s) - rate * left_s**2 / 2
        car = Other("car", theirs, at_m, 4.0, from_s=1.0, rate=rate, to_mps=16)
        place = {"line": route(arm), "at_m": ARM_M - (1 + left_s) * v, "control": "priority"}
        title = f"from the {arm}, {kmh} km/h, {rate} m/s², {left_s} s"
        yield Scenario("crossing car speeds up", title, v, 1 + 0.5 / rate, [car], **place)
    for kmh, left_s, (first, then) in product(
        (30, 50), (1.0, 1.8, 2.4, 3.5), (("amber", "red"), ("red", ""))
    ):
        v = kmh * KMH

        def lamps(time, first=first, then=then):
            return "green" if time < 1 else first if time < (4 if then else 1.5) else then

        place = {"line": straight, "at_m": LINE_M - (1 + left_s) * v, "control": "signals"}
        title = f"{kmh} km/h, {left_s} s, then {then or 'unknown'}"
        yield Scenario(f"late {first}", title, v, 0.95, lamps=lamps, **place)


_LIGHT_CHANGES_S, _AMBER_PASSING_S = 1.0, 2.0
SCENARIOS = [*car_ahead(), *cutting(), *people(), *lost_tracks(), *junctions()]


@cache
def road_with(control):
    if control:
        return Road(junction_file(control))
    lanes = OsmFile()
    for number, y in enumerate((0, 3.5), 1):
        lanes.lanelet(number, [(-50, y), (2000, y)], speed_limit=90)
    return Road(lanes)


def drive_of(scenario, profile):
    way, group = Way(scenario.line @ (1, 1j)), signal_of("west")
    trip = Trip(
        *(way, scenario.at_m, scenario.speed, Planner(scenario.speed, HORIZON_S, 1.5, math.inf)),
        goal_m=way.length_m - HORIZON_S * scenario.speed,
        size_m=(LENGTH_M, WIDTH_M),
        lines=(Line("signal", LINE_M + LENGTH_M / 2, group),) if scenario.lamps else (),
    )
    return Drive(
        trip,
        tuple(other.actor(f"o{number}") for number, other in enumerate(scenario.others)),
        own_road=road_with(scenario.control),
        lamps=lambda time: (
            {group: frozenset(scenario.lamps(time).split())} if scenario.lamps else {}
        ),
        profile=profile or "default",
        seconds=scenario.seconds,
    )


class BrakesAfter:
    """Brakes as hard as it can from the cycle after the cue."""

    def __init__(self, cue_s):
        self.cue_s = cue_s

    def answer(self, view):
        return Answer(Pedal(-BRAKING_MPS2 * (view.time_s > self.cue_s)))


def fails(scenario, profile=None, brakes=True):
    """Whether the moving ego hits anybody or runs a light, and the refusals.

    It may pass an amber light within two seconds.
    With no `profile` it has no certifier, and `brakes` says whether it brakes at the cue.
    """
    drive = drive_of(scenario, profile)
    unadvised = BrakesAfter(scenario.cue_s) if brakes else PlannerAlone()
    trace = run(drive, certifier(drive) if profile else unadvised)
    hits = any(step.view.ego.speed > MOVING_MPS for _, step, _ in contacts(drive, trace))
    soon_s = _LIGHT_CHANGES_S + _AMBER_PASSING_S
    passes = lights_passed(drive, trace)
    failed = hits or any(lit != {"amber"} or step.view.time_s > soon_s for step, lit in passes)
    return failed, {step.answer.error for step in trace} - {""}


if __name__ == "__main__":
    table = {}
    for one in SCENARIOS:
        avoidable = not fails(one)[0]
        row = table.setdefault(one.family, Counter())
        row.update(runs=1, unadvised=fails(one, brakes=False)[0], unavoidable=not avoidable)
        for profile in ("default", "conservative"):
            failed = fails(one, profile)[0]
            row[profile] += failed
            row["avoidable"] += failed and avoidable
            if failed and avoidable:
                print(f"avoidable: {one.family}, {one.title}, {profile}", file=sys.stderr)
    for family, row in table.items():
        names = ("runs", "unadvised", "unavoidable", "default", "conservative", "avoidable")
        print("|", " | ".join([family, *(str(row[name]) for name in names)]), "|")
