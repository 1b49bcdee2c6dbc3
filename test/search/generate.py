"""A random drive: a road, a trip, some encounters, perception, a profile and a vehicle."""

from collections.abc import Iterable
from dataclasses import replace
from random import Random

from search.drive import Actor, Drive, Trip
from search.encounters import ENCOUNTERS, Stage, props, traffic_on_another_level
from search.geometry import Frame, nearest
from search.layouts import Layout, random_layout
from search.perception import FLAWS
from search.traffic import Mover
from search.trips import FAST_MPS, random_lamps, random_trip
from search.twins import random_twin

_GATE_CHANCE, _LEFT_HAND_CHANCE = 0.3, 0.3
_SPARE_S = 45.0
"""A drive may take this much longer than it would on an empty road."""


def random_drive(seed: int, number: int, map_path: str | None = None) -> Drive:
    """The same arguments give the same drive."""
    rng = Random(f"{seed} {number}")
    layout = Layout(map_path) if map_path else random_layout(rng)
    trip, site_m = random_trip(rng, layout)
    gate = rng.random() < _GATE_CHANCE
    vehicles = {"quick": 5, "trajectory_follower": 4, "pure_pursuit": 1 * gate}
    drive = Drive(
        trip,
        layout=layout,
        profile=rng.choice(["default", "conservative"]),
        vehicle=rng.choices(list(vehicles), list(vehicles.values()))[0],
        gate=gate,
        frame=Frame(mirrored=rng.random() < _LEFT_HAND_CHANCE and not map_path),
        seed=rng.getrandbits(32),
    )
    stage = Stage(rng, drive, site_m)
    drive = replace(
        drive,
        lamps=random_lamps(rng, drive.road, trip, stage.time_at, gate),
        seconds=round(stage.time_at(trip.goal_m) + _SPARE_S),
    )
    drive = _joined_by(drive, [*props(stage), *traffic_on_another_level(stage)])
    wanted = rng.choices((0, 1, 2, 3), (1, 10, 7, 2))[0]
    for encounter in rng.choices(list(ENCOUNTERS), list(ENCOUNTERS.values()), k=20):
        if wanted and (joined := _joined_by(drive, encounter(stage))) is not drive:
            drive, wanted = joined, wanted - 1
    drive = replace(drive, flaws=_random_flaws(rng, drive))
    return replace(drive, twin=random_twin(rng, drive))


def _random_flaws(rng: Random, drive: Drive) -> dict[str, float]:
    """Each is likelier where it has something to act on."""
    people = any(actor.kind == "pedestrian" for actor in drive.actors)
    lights = any(
        line.kind == "signal" and line.at_m < drive.trip.goal_m for line in drive.trip.lines
    )
    chances = dict.fromkeys(FLAWS, 0.08 * bool(drive.actors or drive.peers))
    chances |= {"ghosts": 0.05, "no_twist": 0.1 * people, "second_signal_source": 0.15 * lights}
    chances["new_ids"] *= 1 + 2 * people
    chances["noise"] *= 1 + 2 * (drive.trip.planner.cruise_mps > FAST_MPS)
    return {name: rng.uniform(*FLAWS[name]) for name in FLAWS if rng.random() < chances[name]}


def _joined_by(drive: Drive, cast: Iterable[Actor | Trip]) -> Drive:
    """Each gets a name. Whoever would be on top of somebody else within a second is left out."""
    for one in cast:
        cars = [drive, *map(drive.of_peer, drive.peers)]
        there = [car.ego_at(car.trip.at_m, car.trip.speed) for car in cars]
        there += [Mover(actor).body() for actor in drive.actors]
        is_peer = isinstance(one, Trip)
        body = drive.of_peer(one).ego_at(one.at_m, one.speed) if is_peer else Mover(one).body()
        soon = ([b.later(seconds) for b in (body, *there)] for seconds in (0.0, 0.5, 1.0))
        if any(nearest(new, others)[0] < 0.5 for new, *others in soon):
            continue
        one = replace(one, name=f"{'peer' if is_peer else one.kind}{len(there)}")
        field = "peers" if is_peer else "actors"
        drive = replace(drive, **{field: (*getattr(drive, field), one)})
    return drive
