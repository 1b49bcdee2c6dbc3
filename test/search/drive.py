"""One closed-loop drive, as data."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from carve_ros import Config, load_config
from search.geometry import Body, Frame, Way
from search.keep_clear import Stretch, stretches
from search.layouts import Layout, build
from search.road import Lane, Line, Road
from search.vehicles import VEHICLES

SIZES_M = {
    "car": (4.5, 1.8),
    "truck": (12.0, 2.5),
    "motorcycle": (2.2, 0.8),
    "bicycle": (1.8, 0.6),
    "pedestrian": (0.6, 0.6),
}
AUTOWARE_SIZE_M, AUTOWARE_AXLE_M = (4.89, 1.896), 1.345
"""Of Autoware's sample vehicle, and from its centre back to its rear axle"""

PEER = "another certifier"

Lamps = Mapping[int, frozenset[str]]


@dataclass(frozen=True)
class Planner:
    """It keeps to its way and its speed limits. It sees no hazard, unless it follows a lead."""

    cruise_mps: float
    horizon_s: float = 8.0
    acceleration_mps2: float = 1.5
    lateral_mps2: float = 2.0
    headway_s: float | None = None
    """At which it follows a vehicle that is ahead on its way"""
    obeys_lines: bool = False
    """It stops for lights and stop signs."""
    stop_m: float = math.inf
    slow_stretch: tuple[float, float, float] = (0.0, 0.0, math.inf)
    """From where, to where, and the speed there"""


@dataclass(frozen=True)
class Trip:
    """A vehicle with a planner. Distances along its way are those of its centre."""

    way: Way
    at_m: float
    speed: float
    planner: Planner
    goal_m: float = math.inf
    size_m: tuple[float, float] = AUTOWARE_SIZE_M
    lanes: tuple[Lane, ...] = ()
    """Those that it begins on, and keeps to unless it changes lanes"""
    target_lanes: tuple[Lane, ...] = ()
    lines: tuple[Line, ...] = ()
    name: str = "ego"
    maneuver: str = ""


class Change(NamedTuple):
    """From this time on, a road user changes its speed at a rate, to a new one."""

    from_s: float
    rate_mps2: float
    to_mps: float


class Yield(NamedTuple):
    """A road user waits at a place until the ego has passed another, or it loses patience."""

    at_m: float
    ego_m: float
    until_s: float


class Compliance(NamedTuple):
    """How much of a requested speed reduction a driver makes, and after how long."""

    share: float = 0.0
    reaction_s: float = 0.5
    holds_s: float = math.inf
    """For how long after the last request it keeps the lower speed"""


@dataclass(frozen=True)
class Actor:
    """Another road user. By default it keeps its speed along its way, whatever happens."""

    name: str
    kind: str
    way: Way
    at_m: float
    speed: float
    encounter: str = ""
    """What it does, in words. Faults are grouped by this."""
    changes: tuple[Change, ...] = ()
    reaction_s: float = math.inf
    """After which it brakes for somebody in its way"""
    slows_in_bends: bool = False
    lines: tuple[Line, ...] = ()
    """The lights and stop signs that it obeys"""
    yields: Yield | None = None
    compliance: Compliance = field(default_factory=Compliance)
    has_priority: bool = False
    """It is certain that the law lets it go before the ego."""
    surprise_s: float = math.inf
    """When it leaves the bounds that a certificate assumes"""
    needs: tuple[str, ...] = ()
    """The parts of the drive without which it makes no sense"""
    size_m: tuple[float, float] | None = None
    role: str | None = None
    """As declared to the certifier"""
    suffix: Callable[[float, float], str | None] = lambda time_s, asked_s: ""
    """Of its track's id, from the time and that of the first request. None hides it."""


@dataclass(frozen=True)
class Drive:
    trip: Trip
    actors: tuple[Actor, ...] = ()
    peers: tuple[Trip, ...] = ()
    """Other vehicles that run the certifier"""
    layout: Layout | None = None
    own_road: Road | None = None
    """In place of a layout"""
    lamps: Callable[[float], Lamps] = lambda time_s: {}
    flaws: Mapping[str, float] = field(default_factory=dict)
    """Of perception: see `perception.FLAWS`"""
    profile: str = "default"
    settings: Mapping[str, float] = field(default_factory=dict)
    vehicle: str = "quick"
    gate: bool = False
    frame: Frame = field(default_factory=Frame)
    twin: str = ""
    """One of `twins.TWINS`, which gets the same inputs but for something that must not matter"""
    verify: bool = True
    seconds: float = 40.0
    seed: int = 0

    @cached_property
    def road(self) -> Road | None:
        return build(self.layout)[0] if self.layout else self.own_road

    @cached_property
    def config(self) -> Config:
        declared = VEHICLES[self.vehicle].DECLARED
        return load_config(self.profile).model_copy(update={**declared, **self.settings})

    @property
    def axle_m(self) -> float:
        """How far behind the ego's centre the point is that keeps to its way."""
        return AUTOWARE_AXLE_M * self.gate

    @cached_property
    def keep_clear(self) -> list[Stretch]:
        return stretches(self.road, self.trip, self.axle_m) if self.road else []

    def has_more_to_come(self, time_s: float) -> bool:
        """Whether a light or a road user has a change in store."""
        times_s = [change.from_s for actor in self.actors for change in actor.changes]
        times_s += [actor.yields.until_s for actor in self.actors if actor.yields]
        waits = any(time_s < later_s < self.seconds for later_s in times_s)
        return waits or self.lamps(time_s) != self.lamps(self.seconds)

    def ego_at(self, at_m: float, speed: float) -> Body:
        trip = self.trip
        place, yaw, z = trip.way.pose(at_m - self.axle_m)
        place += self.axle_m * complex(math.cos(yaw), math.sin(yaw))
        return Body(trip.name, "car", place, yaw, speed, *trip.size_m, z, trip.name)

    def of_peer(self, trip: Trip) -> "Drive":
        """The drive as a peer has it: with a quick vehicle, `Cycle` and good perception."""
        return replace(self, trip=trip, flaws={}, vehicle="quick", gate=False, verify=False)

    def conditions(self) -> list[str]:
        """The parts that a fault may be blamed on: the vehicle, far-off features and perception."""
        features = sorted(self.layout.off_the_road()) if self.layout else []
        return [*[self.vehicle] * (self.vehicle != "quick"), *features, *self.flaws]

    def parts(self) -> list[str]:
        """The names of all that can be left out."""
        switches = {
            self.profile: self.profile != "default",
            "gate": self.gate,
            "left_hand": self.frame.mirrored,
            "twin": self.twin,
        }
        names = [one.name for one in (*self.actors, *self.peers)] + self.conditions()
        names += sorted(self.layout.features - self.layout.off_the_road()) if self.layout else []
        return names + [name for name, is_on in switches.items() if is_on]

    def without(self, parts: frozenset[str]) -> "Drive":
        """Also without what needs one of these parts."""
        gate = self.gate and "gate" not in parts
        layout = self.layout and replace(self.layout, features=self.layout.features - parts)
        plain = self.vehicle in parts or (self.vehicle == "pure_pursuit" and not gate)
        return replace(
            self,
            actors=tuple(
                actor for actor in self.actors if parts.isdisjoint((actor.name, *actor.needs))
            ),
            peers=tuple(peer for peer in self.peers if peer.name not in parts),
            layout=layout,
            flaws={name: size for name, size in self.flaws.items() if name not in parts},
            profile="default" if self.profile in parts else self.profile,
            vehicle="quick" if plain else self.vehicle,
            gate=gate,
            frame=self.frame._replace(mirrored=self.frame.mirrored and "left_hand" not in parts),
            twin="" if "twin" in parts else self.twin,
        )

    def __str__(self) -> str:
        trip, planner = self.trip, self.trip.planner
        rest = [
            f"profile {self.profile}",
            f"vehicle {self.vehicle}",
            "gate" if self.gate else "Cycle",
        ]
        rest += self.flaws
        rest += ["left_hand"] * self.frame.mirrored + [f"twin: {self.twin}"] * bool(self.twin)
        others = [f"{actor.name} ({actor.encounter})" for actor in self.actors]
        others += [f"{peer.name} ({PEER})" for peer in self.peers]
        return "; ".join(
            [
                f"{self.layout}: {trip.maneuver} at {planner.cruise_mps:.0f} m/s",
                ", ".join(others) or "nobody else",
                ", ".join(rest),
            ]
        )
