"""The road users that a trip can meet, timed to the moment at which the ego would be there.

An encounter works on any road, and yields nobody where the road has no place for it.
"""

import cmath
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from random import Random

import numpy as np

from search.drive import (
    AUTOWARE_SIZE_M,
    SIZES_M,
    Actor,
    Change,
    Compliance,
    Drive,
    Planner,
    Trip,
    Yield,
)
from search.geometry import LEVEL_M, Way, eased
from search.keep_clear import Stretch
from search.layouts import OTHER_LEVELS
from search.planner import Planning
from search.road import Line, Route
from search.traffic import Mover
from search.trips import (
    FAST_MPS,
    PARKS,
    PASSES_PARKED_CAR,
    PASSING_M,
    around_parked_car,
    changed_over,
    kerb_side,
    route_beside,
)

STEADY_LEAD, BRAKING_LEAD, STANDING_CAR = "steady lead", "lead brakes", "standing vehicle"
SLOWER_CUT_IN, FASTER_CUT_IN = "slower vehicle cuts in", "faster vehicle cuts in"
_IN_THE_LANE_M = 0.8
"""From the centre of a lane to that of a car that is parked in it"""
_HALF_WIDTH_M = AUTOWARE_SIZE_M[1] / 2
Cast = Iterator[Actor | Trip]


class Stage:
    """A trip with nobody else on the road, and when the ego would be where."""

    def __init__(self, rng: Random, drive: Drive, site_m: float) -> None:
        self.rng, self.drive, self.site_m = rng, drive, site_m
        self.road, self.trip, self.way = drive.road, drive.trip, drive.trip.way
        self.cruise = self.trip.planner.cruise_mps
        self.fast, self.kerb = self.cruise > FAST_MPS, kerb_side(self.road, self.way, site_m)
        self._at_m = np.arange(self.trip.at_m, self.trip.goal_m + 40, 0.5)
        limits = Planning(drive).limits.speed_at(self._at_m)
        for line in (line for line in self.trip.lines if "stop" in line.kind):
            limits = np.minimum(limits, np.sqrt(0.5 + 2.5 * np.abs(self._at_m - line.at_m + 3.5)))
        gained = 3 * (self._at_m - self.trip.at_m)
        squared = np.append(max(self.trip.speed, 0.5), limits[1:]) ** 2
        self._speed = np.sqrt(np.minimum.accumulate(squared - gained) + gained)
        self._time_s = np.append(0, (0.5 / self._speed[1:]).cumsum())

    def time_at(self, at_m: float) -> float:
        return float(np.interp(at_m, self._at_m, self._time_s))

    def place_at(self, time_s: float) -> float:
        return float(np.interp(time_s, self._time_s, self._at_m))

    def somewhere_m(self) -> float:
        """A place that the ego takes some seconds to reach."""
        return self.rng.uniform(min(self.place_at(4), self.trip.goal_m - 5), self.trip.goal_m - 5)

    def stretch(self, *kinds: str) -> Stretch | None:
        """One where the trip meets a lane of these kinds."""
        first_m, last_m = self.trip.at_m + 1, self.trip.goal_m
        ahead = (one for one in self.drive.keep_clear if first_m < one.from_m < last_m)
        found = [one for one in ahead if one.lane.kind in kinds]
        return self.rng.choice(found) if found else None

    def motor_kind(self) -> str:
        return self.rng.choices(("car", "truck", "motorcycle"), (8, 8 if self.fast else 2, 1))[0]

    def driver(
        self, way: Way, at_m: float, speed: float, encounter: str, **fields: object
    ) -> Actor:
        """Somebody who drives as most people do."""
        usual = {"kind": self.motor_kind(), "reaction_s": self.rng.uniform(0.7, 1.3)}
        usual["compliance"] = Compliance(
            self.rng.choice([0, 0.3, 1, 1]), self.rng.choice([0.5, 1.5]), 3.0
        )
        fields = usual | {"slows_in_bends": True} | fields
        return Actor("", way=way, at_m=at_m, speed=speed, encounter=encounter, **fields)


def _obeyed(lines: list[Line] | tuple[Line, ...]) -> tuple[Line, ...]:
    return tuple(line for line in lines if line.kind != "give_way")


def vehicle_ahead(stage: Stage) -> Cast:
    rng, trip, kind = stage.rng, stage.trip, stage.motor_kind()
    encounter = rng.choice([STEADY_LEAD, BRAKING_LEAD, BRAKING_LEAD, STANDING_CAR])
    speed = 0.0 if encounter == STANDING_CAR else stage.cruise * rng.uniform(0.7, 1)
    closing_m = max(trip.speed - speed, 0) ** 2 / 3
    gap_m = 5 + closing_m + speed * rng.uniform(1.6, 2.4) + rng.uniform(0, 15) * (not speed)
    # The ego begins with room to stop even if the vehicle brakes at 8 m/s².
    gap_m = max(gap_m, 5 + 0.8 * trip.speed + trip.speed**2 / 8 - speed**2 / 16)
    at_m, changes = trip.at_m + gap_m + (SIZES_M[kind][0] + trip.size_m[0]) / 2, ()
    if encounter == BRAKING_LEAD:
        from_s, rate = rng.uniform(2, 6), rng.choice([1.5, 3, 5, 8])
        to_mps = rng.choice([0.0, 0.0, 0.6 * speed]) if not stage.fast else 0.5 * speed
        again_s = from_s + (speed - to_mps) / rate + rng.uniform(1, 4)
        changes = Change(from_s, rate, to_mps), Change(again_s, 1.5, stage.cruise)
    elif encounter == STANDING_CAR:
        changes = (Change(stage.time_at(at_m) + rng.uniform(0, 5), 1.5, stage.cruise),)
    fields = {"kind": kind, "changes": changes, "lines": _obeyed(trip.lines)}
    yield stage.driver(stage.way, at_m, speed, encounter, **fields)


def queue_past_a_crossing(stage: Stage) -> Cast:
    """The vehicle ahead halts where the ego, behind it, would be in the way of others."""
    if not stage.fast and (stretch := stage.stretch("road", "crosswalk", "rails")):
        rng, trip = stage.rng, stage.trip
        at_m, halt_m = trip.at_m + 9 + 2 * trip.speed, stretch.to_m + rng.uniform(1, 6)
        waits = Yield(halt_m, math.inf, stage.time_at(halt_m) + rng.uniform(5, 9))
        fields = {"kind": "car", "yields": waits, "lines": _obeyed(trip.lines)}
        yield stage.driver(stage.way, at_m, stage.cruise, "queue ahead", **fields)


def cut_in(stage: Stage) -> Cast:
    rng, from_s = stage.rng, stage.rng.uniform(1.5, 4)
    speed = max(stage.cruise + rng.uniform(-5, 3), 3.0)
    seconds = rng.uniform(2.5, 5)
    gap_m = stage.cruise * rng.uniform(0.8, 2.5) + max(stage.cruise - speed, 0) * seconds / 2
    beside = route_beside(rng, stage.road, stage.way, stage.place_at(from_s) + gap_m + 5)
    if beside and (way := changed_over(beside[0].way, beside[1], stage.way, speed * seconds)):
        encounter = SLOWER_CUT_IN if speed < stage.cruise else FASTER_CUT_IN
        at_m = beside[1] - speed * from_s
        yield stage.driver(way, at_m, speed, encounter, kind="car", surprise_s=from_s)


def traffic_beside(stage: Stage) -> Cast:
    """It keeps to the next lane, the same way or oncoming."""
    rng, oncoming = stage.rng, stage.rng.random() < 0.5 and not stage.fast
    meeting_m = stage.somewhere_m()
    if beside := route_beside(rng, stage.road, stage.way, meeting_m, oncoming):
        (route, at_m), speed = beside, stage.cruise * rng.uniform(0.65, 1.15)
        way = route.way.shifted(0.2 * np.sin(route.way.s / 40))
        at_m -= speed * stage.time_at(meeting_m)
        encounter = "oncoming traffic" if oncoming else "traffic in the next lane"
        for _ in range(rng.randint(1, 3)):
            yield stage.driver(way, at_m, speed, encounter, lines=_obeyed(route.lines))
            at_m += 15 + speed * rng.uniform(1.5, 3)


def follower(stage: Stage) -> Cast:
    trip = stage.trip
    at_m = trip.at_m - 10 - trip.speed * stage.rng.uniform(1.5, 2.5)
    fields = {"kind": "car", "reaction_s": 0.5, "changes": (Change(0, 1.5, stage.cruise),)}
    yield stage.driver(stage.way, at_m, trip.speed, "follower", **fields)


def _meeting(stage: Stage, *kinds: str) -> tuple[Stretch, Route, float, float] | None:
    """Where the trip meets another route: how far along that route, and at what time."""
    if not (stretch := stage.stretch(*kinds)):
        return None
    route = stage.road.route_through(stretch.lane, stage.rng, 500, 400)
    ego_m, start_m = min(stretch.from_m + 5, stretch.to_m), route.start_m[stretch.lane]
    window_m = start_m, start_m + stretch.lane.way.length_m
    at_m = float(route.way.locate(stage.way.pose(ego_m)[0], *window_m)[0])
    return stretch, route, at_m, stage.time_at(ego_m)


def _line_before(lines: list[Line] | tuple[Line, ...], at_m: float) -> Line | None:
    return next((line for line in reversed(lines) if -30 < line.at_m - at_m < 3), None)


def crossing_traffic(stage: Stage) -> Cast:
    """On a lane that the trip crosses, joins or borrows."""
    if not (meeting := _meeting(stage, "road", "cycle track")):
        return
    (stretch, route, meeting_m, time_s), rng = meeting, stage.rng
    ours, theirs = (
        _line_before(stage.trip.lines, stretch.from_m),
        _line_before(route.lines, meeting_m),
    )
    cycles, fields = stretch.lane.kind != "road", {"lines": _obeyed(route.lines)}
    speed = rng.uniform(3, 6) if cycles else stretch.lane.limit_mps * rng.uniform(0.55, 1.05)
    if stretch.ground == "next lane":
        speed = max(stage.cruise + rng.uniform(-3, 8 if stage.fast else 3), 3)
    if theirs and theirs.kind != "signal" and not ours:
        conduct = rng.choice(["yields", "does not yield", *["leaves a side road"] * 2])
        line_m, encounter = max(theirs.at_m - 3, meeting_m - 9), f"vehicle {conduct}"
        if conduct == "leaves a side road":
            start = Change(max(time_s - rng.uniform(2, 4.5), 0.5), rng.uniform(1, 2), speed)
            yield stage.driver(route.way, line_m, 0.0, encounter, kind="car", changes=(start,))
            return
        if conduct == "yields":
            fields["yields"] = Yield(line_m, stretch.to_m, time_s + 12)
        at_m = meeting_m - speed * (time_s + rng.uniform(-2, 1.5))
        yield stage.driver(route.way, at_m, speed, encounter, kind="car", **fields)
        return
    gives_way = bool(ours) and ours.kind in ("give_way", "stop_sign") and not theirs
    goes_first = gives_way or stretch.lane in stage.trip.target_lanes
    encounter = "cyclist on a cycle track" if cycles else f"traffic in the {stretch.ground}"
    fields |= {"kind": "bicycle", "needs": ("cycle_track",)} if cycles else {}
    at_m = meeting_m - speed * (time_s + rng.uniform(-3, 2))
    for _ in range(rng.choice([1, 1, 2, 3, 5])):
        # At a line on its way to the meeting, it may have to give way to the ego.
        fields["has_priority"] = goes_first and not any(
            at_m < x.at_m < meeting_m for x in route.lines
        )
        yield stage.driver(route.way, at_m, speed, encounter, **fields)
        at_m -= 10 + speed * rng.uniform(1, 4)


def another_certifier(stage: Stage) -> Cast:
    """It meets the ego at a junction, or passes a parked car of its own from the other side."""
    rng = stage.rng
    if not (meeting := _meeting(stage, "road")):
        return
    stretch, route, meeting_m, time_s = meeting
    speed, way = min(stage.cruise, stretch.lane.limit_mps), route.way
    if stage.trip.maneuver == PASSES_PARKED_CAR and stretch.ground == "oncoming lane":
        meeting_m -= rng.uniform(25, 40)
        yield _parked(stage, way, meeting_m, _IN_THE_LANE_M)
        way = around_parked_car(way, meeting_m, stage.kerb)
    at_m = meeting_m - speed * (time_s + rng.uniform(-1.5, 1.5))
    planner = Planner(speed, obeys_lines=True, stop_m=way.length_m - 5)
    if 6 < at_m < meeting_m - speed**2 / 3:
        yield Trip(way, at_m, speed, planner, lines=tuple(route.lines_on(way)))


def _parked(stage: Stage, way: Way, at_m: float, aside_m: float) -> Actor:
    return Actor(
        "",
        "car",
        Way.straight(*way.pose(at_m, stage.kerb * aside_m)[:2], 5, way.pose(at_m)[2]),
        0,
        0,
        "parked car",
    )


def props(stage: Stage) -> Cast:
    """What the ego's maneuver is about."""
    trip = stage.trip
    if trip.maneuver == PASSES_PARKED_CAR:
        yield _parked(stage, stage.way, stage.site_m + 25, PASSING_M + _IN_THE_LANE_M)
        yield from another_certifier(stage) if stage.rng.random() < 0.4 else ()
    elif trip.maneuver == PARKS:
        bumpers_m = (trip.size_m[0] + SIZES_M["car"][0]) / 2
        yield _parked(
            stage, stage.way, trip.planner.stop_m + bumpers_m + stage.rng.uniform(0.8, 2.5), 0
        )


def _beside_the_kerb(stage: Stage, at_m: float, aside_m: float) -> bool:
    """Whether there is no lane of motor traffic at this offset."""
    place, yaw, z = stage.way.pose(at_m, stage.kerb * aside_m)
    lanes = (stage.road.lanes_at(place, yaw + turn * math.pi / 2, z, 1.6) for turn in range(4))
    return not stage.fast and not any(lane.kind == "road" for found in lanes for lane, _ in found)


def parked_car(stage: Stage) -> Cast:
    rng, at_m = stage.rng, stage.somewhere_m()
    aside_m = _HALF_WIDTH_M + 0.9 + rng.uniform(0.5, 1.2)
    in_a_junction = any(one.from_m - 5 < at_m < one.to_m + 5 for one in stage.drive.keep_clear)
    if in_a_junction or not _beside_the_kerb(stage, at_m, aside_m):
        return
    if rng.random() < 0.4:
        yield _parked(stage, stage.way, at_m, aside_m)
        return
    way = stage.way.shifted(stage.kerb * aside_m * (1 - eased(stage.way.s, at_m, at_m + 12)))
    from_s = max(stage.time_at(at_m) - rng.uniform(2.5, 6), 0.5)
    fields = {"changes": (Change(from_s, rng.uniform(0.8, 2), stage.cruise),), "surprise_s": from_s}
    at_m = float(way.locate(stage.way.pose(at_m)[0], at_m - 20, at_m + 20)[0])
    yield stage.driver(way, at_m, 0.0, "parked car pulls out", kind="car", **fields)


def cyclist(stage: Stage) -> Cast:
    rng, at_m, speed = stage.rng, stage.somewhere_m(), stage.rng.uniform(3, 6)
    aside_m = _HALF_WIDTH_M + 0.3 + rng.uniform(0.4, 1.2)
    if _beside_the_kerb(stage, at_m, aside_m + 0.5):
        way, at_m = stage.way.shifted(stage.kerb * aside_m), at_m - speed * stage.time_at(at_m)
        yield stage.driver(way, at_m, speed, "cyclist at the kerb", kind="bicycle")


def person(stage: Stage) -> Cast:
    """At a crosswalk if the trip has one, and mostly so."""
    rng, pace = stage.rng, stage.rng.uniform(1.0, 1.8)
    crosswalk = stage.stretch("crosswalk") if rng.random() < 0.85 else None
    at_m = (crosswalk.from_m + crosswalk.to_m) / 2 if crosswalk else stage.somewhere_m()
    aside_m = next((m for m in (2.4, 3.2, 6.0) if _beside_the_kerb(stage, at_m, m)), None)
    if aside_m is None:
        return
    place, yaw, z = stage.way.pose(at_m, stage.kerb * aside_m)
    across = yaw - stage.kerb * math.pi / 2
    conduct = rng.choice(["crosses", "crosses", "steps out", "steps out", "stands", "walks along"])
    way = Way.straight(place, across, 14, z)
    if conduct == "walks along":
        way = Way.straight(place - cmath.rect(0.5, across), yaw + rng.choice([0, math.pi]), 5, z)
    time_s, where = stage.time_at(at_m - 3), "at a crosswalk" if crosswalk else "beside the road"
    walker = Actor("", "pedestrian", way, 0.0, pace, f"person {conduct} {where}", reaction_s=0.0)
    walker = replace(walker, needs=("crosswalk",) if crosswalk else ())
    if conduct in ("crosses", "walks along"):
        yield replace(walker, at_m=aside_m - pace * (time_s + rng.uniform(-1.5, 1)))
    elif conduct == "stands":
        yield replace(walker, speed=0.0)
    else:
        from_s = max(time_s - rng.uniform(1.0, 3.5), 0.5)
        walker = replace(walker, speed=0.0, changes=(Change(from_s, 2.0, pace),))
        at_its_end = (
            crosswalk and crosswalk.lane.outline.distance(Mover(walker).body().footprint()) < 1.5
        )
        yield walker if at_its_end else replace(walker, surprise_s=from_s)


def traffic_on_another_level(stage: Stage) -> Cast:
    """On each bridge over the trip. A scene has no heights, so only the gate is told of it."""
    near = stage.way.poses(np.arange(stage.trip.at_m, stage.trip.goal_m, 2.0))[0]
    for lane in stage.road.of_kind("road") * stage.drive.gate:
        away_m = np.abs(lane.way.places[::4, None] - near)
        theirs, ours = np.unravel_index(away_m.argmin(), away_m.shape)
        ego_m, speed = stage.trip.at_m + 2.0 * ours, stage.rng.uniform(10, 20)
        above_m = abs(lane.way.z[4 * theirs] - stage.way.pose(ego_m)[2])
        if away_m.min() < 5 and above_m > 2 * LEVEL_M:
            for late_s in (-3, 0, 3):
                at_m = lane.way.s[4 * theirs] - speed * (stage.time_at(ego_m) + late_s)
                yield Actor(
                    "",
                    "car",
                    lane.way,
                    at_m,
                    speed,
                    "traffic on another level",
                    needs=("gate", *OTHER_LEVELS),
                )


ENCOUNTERS: dict[Callable[[Stage], Cast], float] = {
    crossing_traffic: 9,
    vehicle_ahead: 3,
    person: 4,
    cut_in: 5,
    traffic_beside: 2.5,
    parked_car: 2,
    queue_past_a_crossing: 1.5,
    another_certifier: 2,
    cyclist: 0.7,
    follower: 0.5,
}
"""With the weight by which each is drawn"""
