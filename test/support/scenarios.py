"""Closed-loop scenarios after the families of Euro NCAP and UN R157.

The planner sees no hazard, and the vehicle does as advised 0.3 s late. `./run python
test/support/scenarios.py` prints the table of docs/guarantees.md.
"""

import math
import sys
from collections import Counter, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from carve_ros import Agent, Agents, Cycle, Ego, Scene, load_config
from carve_ros.tools.demo.junction import ARM_M, route
from support.maps import lane_map
from support.rectangles import BRAKING_MPS2, DELAY_S, ordered, rectangles
from support.streets import junction, poses_on, signal_of

STEP_S, KMH, LENGTH_M, WIDTH_M = 0.1, 1 / 3.6, 4.6, 1.8
ROAD = np.array([[0.0, 0.0], [2000.0, 0.0]])
LANES = lane_map([[(-50, 0), (2000, 0)], [(-50, 3.5), (2000, 3.5)]], speed_limits_mps=[25, 25])
SIZES_M = {"car": (4.5, 1.8), "pedestrian": (0.6, 0.6), "bicycle": (1.8, 0.6)}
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

    def is_seen(self, time):
        return self.seen_s <= time and not self.lost_s[0] < time < self.lost_s[1]

    def at(self, time, name):
        since = max(time - self.from_s, 0.0)
        changing = min(since, (self.to_mps - self.speed) / self.rate) if self.rate else 0.0
        speed = self.speed + self.rate * changing
        gone = self.speed * time + self.rate * changing * (since - changing / 2)
        moved = min(since * self.aside_mps, abs(self.aside_m))
        sideways = math.copysign(self.aside_mps, self.aside_m) * (0 < moved < abs(self.aside_m))
        end_m = np.hypot(*np.diff(self.line, axis=0).T).sum()
        left_m = self.left_m + math.copysign(moved, self.aside_m)
        x, y, yaw = map(
            float, poses_on(self.line, np.float64(min(self.at_m + gone, end_m)), left_m)
        )
        yaw += math.atan2(sideways, speed)
        return Agent(name, self.kind, x, y, yaw, math.hypot(speed, sideways), *SIZES_M[self.kind])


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


SCENARIOS = [*car_ahead(), *cutting(), *people(), *lost_tracks(), *junctions()]


def candidate(scenario, at_m, speed):
    """Back up to its cruising speed, for six seconds."""
    speeds = np.minimum(speed + 1.5 * 0.4 * np.arange(16), max(scenario.speed, speed))
    along = at_m + np.append(0, np.cumsum(speeds[1:] + speeds[:-1])) * 0.2
    x, y, yaw = poses_on(scenario.line, along)
    return Ego(LENGTH_M, WIDTH_M, x, y, speeds, yaw)


def fails(scenario, config=None, brakes=True):
    """Whether the moving ego hits anybody or passes a light that is not green, and what it heard.

    With no `config` it hears nothing, and brakes as hard as it can from the cycle after the cue.
    """
    cycle, at_m, speed = config and Cycle(config), scenario.at_m, scenario.speed
    orders, heard = deque([speed] * round(DELAY_S / STEP_S)), []
    roads = junction(scenario.control) if scenario.control else LANES
    for time in np.arange(0, scenario.seconds, STEP_S).round(6).tolist():
        if at_m + 6 * scenario.speed > np.hypot(*np.diff(scenario.line, axis=0).T).sum():
            break
        agents = [other.at(time, f"o{n}") for n, other in enumerate(scenario.others)]
        ego = candidate(scenario, at_m, speed)
        ours = rectangles(ego.x[0], ego.y[0], ego.yaw[0], LENGTH_M, WIDTH_M)
        touches = (ours.intersects(rectangles(a.x, a.y, a.yaw, a.length, a.width)) for a in agents)
        runs_light = scenario.lamps and time > 1 and at_m > LINE_M + 0.01
        if speed > 0.1 and (runs_light or any(touches)):
            return True, heard
        if cycle:
            seen = [a for a, o in zip(agents, scenario.others, strict=True) if o.is_seen(time)]
            lamps = scenario.lamps and {signal_of("west"): frozenset(scenario.lamps(time).split())}
            heard.append(cycle.step(time, Scene(ego, Agents.of(seen), roads, lamps or {})))
            rows = ordered(heard[-1].certificate)
            orders.append(np.interp(DELAY_S + STEP_S, rows[:, 0], rows[:, 4]))
        else:
            orders.append(0.0 if brakes and time > scenario.cue_s else scenario.speed)
        after = min(max(orders.popleft(), speed - BRAKING_MPS2 * STEP_S), speed + 2 * STEP_S)
        at_m, speed = at_m + (speed + after) / 2 * STEP_S, after
    return False, heard


if __name__ == "__main__":
    table = {}
    for one in SCENARIOS:
        avoidable = not fails(one)[0]
        row = table.setdefault(one.family, Counter())
        row.update(runs=1, unadvised=fails(one, brakes=False)[0], unavoidable=not avoidable)
        for profile in ("default", "conservative"):
            failed = fails(one, load_config(profile))[0]
            row[profile] += failed
            row["avoidable"] += failed and avoidable
            if failed and avoidable:
                print(f"avoidable: {one.family}, {one.title}, {profile}", file=sys.stderr)
    for family, row in table.items():
        names = ("runs", "unadvised", "unavoidable", "default", "conservative", "avoidable")
        print("|", " | ".join([family, *(str(row[name]) for name in names)]), "|")
