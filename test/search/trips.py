"""The ego's route and maneuver on any road, and the lights that it meets."""

import math
from collections.abc import Callable
from dataclasses import replace
from random import Random

import numpy as np

from carve_ros import CarveError
from search.drive import AUTOWARE_SIZE_M, Lamps, Planner, Trip
from search.geometry import Way, eased
from search.layouts import FAR_LIGHT_GROUP, SHAPES, Layout, build
from search.road import Lane, Road, Route

PASSES_PARKED_CAR, PARKS = "passes a parked car", "parks"
LANE_M, PASSING_M = 3.4, 2.2
"""About how far the next lane is, and how far a vehicle moves over to pass a parked car"""
FAST_MPS = 20.0
_TRIES, _SHORTEST_M = 200, 15.0


def random_trip(rng: Random, layout: Layout) -> tuple[Trip, float]:
    """The trip, and the place along it on which the drive is centred."""
    road, centres = build(layout)
    for tries in range(_TRIES):
        lane = road.lanes[rng.choice(centres)]
        fast, plain = lane.limit_mps > FAST_MPS, not lane.turn and lane.way.length_m > 45
        cruise = rng.uniform(FAST_MPS, 36) if fast else lane.limit_mps * rng.uniform(0.45, 1)
        route = road.route_through(lane, rng, 400, 700 if fast else 250)
        site_m, end_m = route.start_m[lane], route.way.length_m - 5
        if plain and layout.shape not in SHAPES:
            site_m += rng.uniform(0, lane.way.length_m)
        start_m = site_m - cruise * rng.uniform(1.5, 3.5) - (0 if fast else 8 + cruise**2 / 5)
        goal_m = max(site_m, _past_the_junction_m(route, lane))
        goal_m += 7 * cruise if fast else 30 if plain else 10
        wanted_m, start_m, goal_m = goal_m - start_m, max(start_m, 6), min(goal_m, end_m - 1)
        # On a small map, a shorter drive has to do.
        if goal_m - start_m >= max(wanted_m * (1 - tries / _TRIES), _SHORTEST_M):
            break
    else:
        raise CarveError(f"{layout.shape}: the map has no route that is long enough for a drive")
    planner = Planner(
        cruise,
        horizon_s=rng.choice([4, 8, 8, 12]),
        headway_s=rng.uniform(1.5, 2.2) if rng.random() < (0.8 if fast else 0.5) else None,
        obeys_lines=rng.random() < 0.7,
        stop_m=end_m,
    )
    turn = {"left": "turns left", "right": "turns right"}.get(lane.turn, "follows its lane")
    trip = Trip(route.way, start_m, cruise, planner, goal_m)
    trip = replace(trip, lanes=route.lanes, lines=tuple(route.lines), maneuver=turn)
    weights = (4, 4 * plain, *(weight * (not fast) for weight in (2 * plain, plain / 2, 1, 0.7)))
    maneuver = rng.choices(
        (_as_it_is, _changes_lanes, _passes_parked_car, _parks, _sets_off, _crosses_speed_bump),
        weights,
    )[0]
    trip = maneuver(rng, road, route, trip, site_m)
    return replace(trip, speed=min(trip.speed, _start_speed(trip))), site_m


def _past_the_junction_m(route: Route, lane: Lane) -> float:
    """A junction's lanelets are short."""
    end_m = site_m = route.start_m[lane]
    for one in route.lanes[route.lanes.index(lane) :]:
        if one.way.length_m > 45 or end_m > site_m + 70:
            break
        end_m += one.way.length_m
    return end_m


def _start_speed(trip: Trip) -> float:
    """Slow enough for the bends ahead, and for a planned stop."""
    way = trip.way
    limits = way.speeds_in_bends(trip.planner.lateral_mps2)
    squared = np.where(way.s < trip.planner.stop_m, limits**2, 0) + 2 * (way.s - trip.at_m)
    return math.sqrt(squared[way.s >= trip.at_m].min(initial=math.inf))


def kerb_side(road: Road, way: Way, at_m: float) -> int:
    """-1 for the right and 1 for the left: away from the oncoming lanes."""
    places = (way.pose(at_m, -LANE_M * lanes) for lanes in (1, 2))
    return 1 if any(road.lanes_at(place, yaw + math.pi, z) for place, yaw, z in places) else -1


def route_beside(
    rng: Random, road: Road, way: Way, at_m: float, oncoming: bool = False
) -> tuple[Route, float] | None:
    """A route through the next lane, and the distance along it that is level with the place."""
    for side in rng.sample((-1, 1), 2):
        place, yaw, z = way.pose(at_m, side * LANE_M)
        for lane, along_m in road.lanes_at(place, yaw + math.pi * oncoming, z, 1.0):
            if lane.kind == "road" and not lane.turn:
                route = road.route_through(lane, rng, 400, 700)
                return route, route.start_m[lane] + along_m
    return None


def changed_over(first: Way, from_m: float, second: Way, length_m: float) -> Way | None:
    """Along the first way, and smoothly over to the second, if the two are side by side."""
    at_m = np.linspace(from_m, from_m + length_m, 60)
    places = first.poses(at_m)[0]
    level_m, apart_m = second.locate(places)
    if (
        np.abs(apart_m).max() > 4.5
        or np.diff(level_m).min() <= 0
        or level_m[-1] > second.length_m - 20
    ):
        return None
    places += eased(at_m, at_m[0], at_m[-1]) * (second.poses(level_m)[0] - places)
    before, after = first.s < from_m - 0.1, second.s > level_m[-1] + 0.1
    z = np.hstack((first.z[before], np.interp(at_m, first.s, first.z), second.z[after]))
    return Way(np.hstack((first.places[before], places, second.places[after])), z)


def around_parked_car(way: Way, car_m: float, kerb: int) -> Way:
    out, back = eased(way.s, car_m - 22, car_m - 6), eased(way.s, car_m + 6, car_m + 22)
    return way.shifted(-kerb * PASSING_M * (out - back))


def _as_it_is(rng: Random, road: Road, route: Route, trip: Trip, site_m: float) -> Trip:
    return trip


def _changes_lanes(rng: Random, road: Road, route: Route, trip: Trip, site_m: float) -> Trip:
    cruise = trip.planner.cruise_mps
    from_m = trip.at_m + cruise * (rng.uniform(1, 3) + cruise / 10)
    length_m = max(cruise * rng.uniform(3, 5), 25)
    target, _ = route_beside(rng, road, trip.way, from_m) or (None, 0)
    way = target and changed_over(trip.way, from_m, target.way, length_m)
    if not way or set(target.lanes) & set(route.lanes):
        return trip
    shift_m = way.length_m - target.way.length_m
    later = [line._replace(at_m=line.at_m + shift_m) for line in target.lines]
    middle_m = from_m + length_m / 2
    lines = [x for x in trip.lines if x.at_m < middle_m] + [x for x in later if x.at_m >= middle_m]
    return replace(
        trip,
        way=way,
        planner=replace(trip.planner, stop_m=way.length_m - 5),
        goal_m=min(from_m + length_m + 2 * cruise, way.length_m - 6),
        target_lanes=target.lanes,
        lines=tuple(lines),
        maneuver="changes lanes",
    )


def _passes_parked_car(rng: Random, road: Road, route: Route, trip: Trip, site_m: float) -> Trip:
    way = around_parked_car(trip.way, site_m + 25, kerb_side(road, trip.way, site_m + 25))
    planner = replace(trip.planner, cruise_mps=min(trip.planner.cruise_mps, 9))
    goal_m, lines = min(site_m + 60, planner.stop_m - 1), tuple(route.lines_on(way))
    trip = replace(trip, at_m=max(site_m - 35, 6), speed=planner.cruise_mps, planner=planner)
    return replace(trip, way=way, goal_m=goal_m, lines=lines, maneuver=PASSES_PARKED_CAR)


def _parks(rng: Random, road: Road, route: Route, trip: Trip, site_m: float) -> Trip:
    speed, stop_m = rng.uniform(1.2, 3), site_m + 25
    planner = replace(trip.planner, cruise_mps=speed, stop_m=stop_m)
    trip = replace(trip, at_m=stop_m - 5 * speed, speed=speed, planner=planner)
    return replace(trip, goal_m=stop_m - 0.6, maneuver=PARKS)


def _sets_off(rng: Random, road: Road, route: Route, trip: Trip, site_m: float) -> Trip:
    at_m = max(site_m - rng.uniform(14, 30), 6)
    return replace(trip, at_m=at_m, speed=0.0, maneuver=f"sets off and {trip.maneuver}")


def _crosses_speed_bump(rng: Random, road: Road, route: Route, trip: Trip, site_m: float) -> Trip:
    slow_mps = rng.uniform(2.5, 4)
    planner = replace(trip.planner, slow_stretch=(site_m - 6, site_m + 18, slow_mps))
    speed = min(trip.speed, math.sqrt(slow_mps**2 + 2 * max(site_m - 6 - trip.at_m, 0)))
    return replace(
        trip, speed=speed, planner=planner, maneuver=f"{trip.maneuver} over a speed bump"
    )


def random_lamps(
    rng: Random, road: Road, trip: Trip, time_at: Callable[[float], float], gate: bool
) -> Callable[[float], Lamps]:
    """The first light on the trip may change. Traffic across it has green while it is red."""
    own = [line for line in trip.lines if line.kind == "signal"]
    ahead = (x for x in own if trip.at_m + AUTOWARE_SIZE_M[0] < x.at_m < trip.goal_m)
    first = next((x for x in ahead if not FAR_LIGHT_GROUP <= x.group < FAR_LIGHT_GROUP + 4), None)
    arrival_s, heading = (time_at(first.at_m), trip.way.pose(first.at_m)[1]) if first else (0, 0)
    plans = ["green", "green", "red", "amber", "arrow", *["flashing_amber"] * 2 * gate]
    plan, alone = rng.choice(plans) if first else "green", rng.random() < 0.3
    amber_s = arrival_s - rng.uniform(0.5, 5) if plan == "amber" else -9.0
    green_s = {"red": arrival_s + rng.uniform(-2, 4), "amber": amber_s + 9}.get(plan, -9.0)
    across = {
        group: abs(math.sin(lane.way.pose(float(lane.way.locate(place)[0]))[1] - heading)) > 0.7
        for lane in road.lanes.values()
        for kind, place, group in lane.lines
        if kind == "signal"
    }

    def lamps(time_s: float) -> Lamps:
        held = amber_s <= time_s < green_s
        ours = theirs = ["amber" if time_s < amber_s + 3 else "red"] if held else ["green"]
        crossing = ["green" if amber_s + 5 < time_s < green_s - 3 else "red"]
        if plan == "flashing_amber":
            ours, theirs = [plan], [plan]
        elif plan == "arrow" and first.turn:
            ours, theirs = ["red", first.turn], ["red"]
        elif alone:
            theirs = ["red"]
        lit = {group: crossing if is_across else theirs for group, is_across in across.items()}
        lit |= {line.group: ours if line is first else ["green"] for line in own}
        return {group: frozenset(names) for group, names in lit.items()}

    return lamps
