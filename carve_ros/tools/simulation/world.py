"""SUMO, in this process. It drives the others and detects collisions; the ego is a puppet."""

import math
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import libsumo
import numpy as np

from carve_ros.errors import CarveError
from carve_ros.model.arrays import Floats, Ints
from carve_ros.model.certificate import Request
from carve_ros.tools.simulation.itinerary import LENGTH_M
from carve_ros.tools.simulation.network import Site
from carve_ros.tools.simulation.perception import vehicle_of
from carve_ros.tools.simulation.scenario import LIMIT_S, STEP_S, TRAFFIC_S, WARM_UP_S, Scenario

_EGO = "ego"
_NO_SAFETY_CHECKS = 0b1100000
_IGNORED = "junctionModel.ignoreIDs"
_HALTED_MPS = 0.5
_LONGEST_HOLD_S = 10.0
_OPTIONS = (
    *(f"--step-length={STEP_S}", "--lanechange.duration=3", "--time-to-teleport=-1"),
    *("--collision.check-junctions", "--collision.action=warn", "--collision.mingap-factor=0"),
    *("--eager-insert", "--no-step-log", "--no-warnings", "--xml-validation=never"),
)


class Snapshot(NamedTuple):
    """The other vehicles, as they truly are."""

    vehicles: Ints
    state: Floats
    """Rows of x, y, yaw, speed, of the footprint's centre"""
    time_lost_s: Floats
    changing_lane: Floats


@dataclass(slots=True)
class _Yield:
    from_s: float
    speed_mps: float
    deceleration_mps2: float


class World:
    """One run. There can be only one at a time in a process."""

    def __init__(self, scenario: Scenario, site: Site) -> None:
        self.drivers = scenario.drivers()
        self.asked: set[int] = set()
        self._scenario, self._site = scenario, site
        self._added = self._steps = 0
        self._heedless: set[int] = set()
        self._yields: dict[int, _Yield] = {}

    def insert_ego(self) -> float:
        """Warm the traffic up, put the ego in as soon as there is room, and return its speed."""
        while self._steps * STEP_S < WARM_UP_S:
            self.step()
        route = self._scenario.route
        place = str(self._site.itineraries[route].front_m[0])
        libsumo.vehicle.add(
            _EGO, "-".join(route), _EGO, departLane="0", departPos=place, departSpeed="max"
        )
        while _EGO not in libsumo.vehicle.getIDList():
            if self._steps * STEP_S > TRAFFIC_S - LIMIT_S:
                raise CarveError(f"seed {self._scenario.seed}: the traffic leaves the ego no room")
            self.step()
        libsumo.vehicle.setSpeedMode(_EGO, _NO_SAFETY_CHECKS)
        libsumo.vehicle.setLaneChangeMode(_EGO, 0)
        return float(libsumo.vehicle.getSpeed(_EGO))

    def remove_ego(self) -> None:
        """Leave the others to themselves."""
        libsumo.vehicle.remove(_EGO)

    def step(self, ego_advance_m: float | None = None) -> None:
        """Move everybody on by one step."""
        if ego_advance_m is not None:
            libsumo.vehicle.setSpeed(_EGO, max(ego_advance_m, 0.0) / STEP_S)
        now_s = self._steps * STEP_S
        while self._added < len(self.drivers) and self.drivers[self._added].depart_s <= now_s:
            name, driver = str(self._added), self.drivers[self._added]
            route = "-".join(driver.route)
            libsumo.vehicle.add(name, route, "driver", departLane="random", departSpeed="max")
            if driver.heedless:
                libsumo.vehicle.setParameter(name, _IGNORED, _EGO)
                self._heedless.add(self._added)
            self._added += 1
        libsumo.simulationStep()
        self._steps += 1

    def look(self) -> Snapshot:
        """Read the others' state. A heedless driver who has halted looks before moving off."""
        get = libsumo.vehicle
        names = [name for name in get.getIDList() if name != _EGO]
        readers = get.getAngle, get.getSpeed, get.getTimeLoss, get.getLateralLanePosition, int
        rows = [(*get.getPosition(name), *[read(name) for read in readers]) for name in names]
        table = np.array(rows, np.float64).reshape(-1, 7)
        table[:, 2] = yaw = np.radians(90 - table[:, 2])
        table[:, 0] -= LENGTH_M / 2 * np.cos(yaw)
        table[:, 1] -= LENGTH_M / 2 * np.sin(yaw)
        vehicles = table[:, 6].astype(np.int64)
        for vehicle in self._heedless.intersection(vehicles[table[:, 3] < _HALTED_MPS].tolist()):
            get.setParameter(str(vehicle), _IGNORED, "")
            self._heedless.remove(vehicle)
        return Snapshot(vehicles, table[:, :4], table[:, 4], np.abs(table[:, 5]))

    def ego_centre(self) -> tuple[float, float]:
        """Where SUMO has the ego."""
        x, y = libsumo.vehicle.getPosition(_EGO)
        yaw = math.radians(90 - libsumo.vehicle.getAngle(_EGO))
        return x - LENGTH_M / 2 * math.cos(yaw), y - LENGTH_M / 2 * math.sin(yaw)

    def ask(self, requests: Iterable[Request], in_conflict: Collection[int]) -> None:
        """A driver who complies does as asked, and holds that speed while in conflict."""
        now_s, present = self._steps * STEP_S, libsumo.vehicle.getIDList()
        for request in requests:
            vehicle = vehicle_of(request.agent_id)
            self.asked.add(vehicle)
            if self.drivers[vehicle].complies and str(vehicle) in present:
                speed = max(libsumo.vehicle.getSpeed(str(vehicle)) - request.speed_reduction_mps, 0)
                new = _Yield(now_s + request.reaction_time_s, speed, request.deceleration_mps2)
                promise = self._yields.setdefault(vehicle, new)
                promise.speed_mps = min(promise.speed_mps, speed)
        for vehicle, promise in list(self._yields.items()):
            name, speed = str(vehicle), -1.0  # Which hands the driver back to SUMO
            if (
                name in present
                and vehicle in in_conflict
                and now_s < promise.from_s + _LONGEST_HOLD_S
            ):
                braking_s = min(max(now_s + STEP_S - promise.from_s, 0.0), STEP_S)
                speed = libsumo.vehicle.getSpeed(name) - promise.deceleration_mps2 * braking_s
                speed = max(speed, promise.speed_mps)
            else:
                del self._yields[vehicle]
            if name in present:
                libsumo.vehicle.setSpeed(name, speed)

    def heedless(self, vehicle: int) -> bool:
        """Whether a driver is at present ignoring the ego."""
        return vehicle in self._heedless

    def struck(self) -> int | None:
        """The vehicle that the ego collided with in the last step."""
        for collision in libsumo.simulation.getCollisions():
            if _EGO in (collision.collider, collision.victim):
                return int(collision.victim if collision.collider == _EGO else collision.collider)
        return None


@contextmanager
def open_world(scenario: Scenario, site: Site) -> Iterator[World]:
    """SUMO, started on an empty network."""
    files = ("-n", str(site.folder / "net.xml"), "-a", str(site.folder / "routes.xml"))
    libsumo.start(["sumo", *files, f"--seed={scenario.seed % 2**31}", *_OPTIONS])
    try:
        yield World(scenario, site)
    finally:
        libsumo.close()
