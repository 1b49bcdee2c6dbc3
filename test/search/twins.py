"""What should not matter does not.

A twin is a second certifier that rides along. It gets the inputs of each cycle with one thing
changed, and its orders are compared and not driven, so small differences cannot grow.
"""

import cmath
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import groupby
from random import Random
from typing import NamedTuple

import numpy as np

from search.certified import product
from search.drive import Drive
from search.driver import Answer, View
from search.encounters import BRAKING_LEAD, FASTER_CUT_IN, SLOWER_CUT_IN, STANDING_CAR, STEADY_LEAD
from search.geometry import Body, Frame
from search.judge import Symptom
from search.layouts import FAR_LIGHT, FAR_LIGHT_GROUP, SHAPES
from search.loop import Trace, answer_of, for_comparison
from search.vehicles import Motion, Order, Points

CHECK, MORE_ROOM = "should not matter", "more room"
_NO_TWIN_WEIGHT = 25
_MORE_ROOM_M, _DIFFERENCE_MPS, _CYCLES = 15.0, 0.5, 3
"""Orders differ if their speeds one second on are this far apart, in this many cycles in a row."""


class Twin(NamedTuple):
    fits: Callable[[Drive], bool] = lambda drive: True
    world: Callable[[Drive], Drive] = lambda drive: drive
    objects: Callable[[Drive, View], list[Body]] = lambda drive, view: view.report.objects
    green_lights: range = range(0)
    may_be_faster: bool = False


def _feature(
    name: str, fits: Callable[[Drive], bool] = lambda drive: True, **fields: object
) -> Twin:
    """The map has this as well."""

    def lacks_it(drive: Drive) -> bool:
        in_town = drive.layout.shape in SHAPES and drive.layout.limit_kmh < 100
        return in_town and name not in drive.layout.features and fits(drive)

    def world(drive: Drive) -> Drive:
        return replace(drive, layout=replace(drive.layout, features=drive.layout.features | {name}))

    return Twin(lacks_it, world, **fields)


def _renamed(drive: Drive, view: View) -> list[Body]:
    return [body._replace(name=f"x{body.name[::-1]}") for body in reversed(view.report.objects)]


def _with_traffic_above(drive: Drive, view: View) -> list[Body]:
    """A stream of cars on the overpass, for a driver that is told of heights."""
    way = TWINS["an overpass"].world(drive).road.of_kind("road")[-1].way
    poses = (way.pose((15 * view.time_s + 50 * number) % 400) for number in range(8 * drive.gate))
    cars = [
        Body(f"above{n}", "car", place, yaw, 15, 4.5, 1.8, z)
        for n, (place, yaw, z) in enumerate(poses)
    ]
    return view.report.objects + cars


def _only_follows(drive: Drive) -> bool:
    """More room to these vehicles changes nothing else."""
    ahead = (STEADY_LEAD, BRAKING_LEAD, STANDING_CAR, SLOWER_CUT_IN, FASTER_CUT_IN)
    plain = not (drive.keep_clear or drive.trip.lines or drive.peers or "ghosts" in drive.flaws)
    return plain and bool(drive.actors) and all(a.encounter in ahead for a in drive.actors)


def _further_ahead(drive: Drive, view: View) -> list[Body]:
    way, moved = drive.trip.way, []
    for body in view.report.objects:
        at_m, left_m = map(float, way.locate(body.place))
        place, yaw, z = way.pose(at_m + _MORE_ROOM_M, left_m)
        moved.append(body._replace(place=place, yaw=body.yaw + yaw - way.pose(at_m)[1], z=z))
    return moved


def _framed(change: Callable[[Frame], Frame]) -> Twin:
    return Twin(world=lambda drive: replace(drive, frame=change(drive.frame)))


TWINS = {
    "other ids": Twin(objects=_renamed),
    "a mirrored world": _framed(lambda frame: frame._replace(mirrored=not frame.mirrored)),
    "a moved world": _framed(
        lambda frame: frame._replace(turn_rad=2.5, origin=cmath.rect(9e4, 0.7))
    ),
    "a far-off green light": _feature(
        FAR_LIGHT,
        lambda drive: drive.layout.shape != "zip",
        green_lights=range(FAR_LIGHT_GROUP, FAR_LIGHT_GROUP + 3),
    ),
    "an overpass": _feature(
        "overpass", lambda d: "viaduct" not in d.layout.features, objects=_with_traffic_above
    ),
    "a viaduct": _feature("viaduct"),
    "a street below": _feature("street_below", lambda drive: drive.gate),
    MORE_ROOM: Twin(_only_follows, objects=_further_ahead, may_be_faster=True),
}


def random_twin(rng: Random, drive: Drive) -> str:
    """The name of one, or nothing. Each is likelier where it has something to act on."""
    people = [actor for actor in drive.actors if actor.kind == "pedestrian"]
    weights = {name: 1 for name, twin in TWINS.items() if twin.fits(drive)}
    for name, weight in (
        (MORE_ROOM, 50),
        ("a far-off green light", 15 * any(person.needs for person in people)),
        ("a viaduct", 3 * bool(people)),
    ):
        if name in weights:
            weights[name] += weight
    return rng.choices(["", *weights], [_NO_TWIN_WEIGHT, *weights.values()])[0]


def twin_answers(drive: Drive, trace: Trace) -> list[Answer]:
    """Empty if the drive has no twin, or has lost a part that its twin needs."""
    twin = TWINS.get(drive.twin)
    if not twin or not twin.fits(drive):
        return []
    driver, answers = product(for_comparison(twin.world(drive), trace)), []
    green = dict.fromkeys(twin.green_lights, frozenset({"green"}))
    for view, *_ in trace:
        report = view.report._replace(
            objects=twin.objects(drive, view), lamps=green | view.report.lamps
        )
        answers.append(answer_of(driver, view._replace(report=report)))
    return answers


def speed_in_a_second(order: Order, view: View) -> float:
    match order:
        case Motion():
            return float(np.interp(1.0, *order))
        case Points():
            return order.speed_at(view.at_m + max(view.ego.speed, 1.0), view.at_m)
    return max(view.ego.speed + order.acceleration, 0.0)


def differences(drive: Drive, trace: Trace) -> Iterator[Symptom]:
    pairs = [
        (step, *(speed_in_a_second(answer.order, step.view) for answer in (step.answer, twins)))
        for step, twins in zip(trace, twin_answers(drive, trace), strict=False)
    ]

    def differs(pair: tuple) -> bool:
        _, own, twins = pair
        return (
            own - twins if TWINS[drive.twin].may_be_faster else abs(own - twins)
        ) > _DIFFERENCE_MPS

    for differ, spell in groupby(pairs, differs):
        if differ and len(spell := list(spell)) >= _CYCLES:
            step, own, twins = spell[_CYCLES - 1]
            text = (
                f"orders {own:.1f} m/s for one second later, but {twins:.1f} m/s with {drive.twin}"
            )
            yield Symptom(CHECK, drive.twin, step.view.time_s, text)
            return
