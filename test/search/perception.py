"""What the ego is told about the world. Every driver of a drive gets the same errors."""

import math
import zlib
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from search.drive import Drive, Lamps
from search.geometry import Body
from search.vehicles import STEP_S

FLAWS = {
    "short_range": (60.0, 120.0),  # How far it sees, in m
    "noise": (0.5, 1.0),  # As a share of `_NOISE`
    "delay": (0.1, 0.3),  # The age of the objects, in s
    "lost_tracks": (0.3, 1.2),  # For how long, in s
    "new_ids": (1.0, 4.0),  # How often, in s
    "ghosts": (0.15, 0.3),  # For how long, in s
    "no_twist": (1.0, 1.0),  # People are unknown objects with no speed.
    "second_signal_source": (3.0, 3.0),  # One message in so many lacks the ego's lights.
}
"""The range of each flaw's size"""
_NOISE, _NOISE_MEMORY_S = np.array([0.15, 0.15, 0.02, 0.3]), 0.5
"""Standard deviations of x, y, heading and speed, in m, rad and m/s"""
_PERSON_RAD = 0.15
"""A person's heading is less sure. In half of the drives, the noise has no memory."""
_RANGE_M, _LOST_SHARE, _GHOST_EVERY_S, _GHOSTS = 250.0, 0.2, 6.0, 2


class Report(NamedTuple):
    objects: list[Body]
    age_s: float
    """Of the objects"""
    lamps: Lamps

    def objects_now(self) -> list[Body]:
        return [body.later(self.age_s) for body in self.objects] if self.age_s else self.objects


class Perception:
    def __init__(self, drive: Drive) -> None:
        self._drive, self._flaws = drive, drive.flaws
        self._reports = deque(maxlen=1 + round(drive.flaws.get("delay", 0.0) / STEP_S))
        self._noise: dict[str, NDArray] = {}
        self._ghost: Body | None = None

    def report(
        self, time_s: float, ego: Body, at_m: float, others: Sequence[Body], lamps: Lamps
    ) -> Report:
        range_m = self._flaws.get("short_range", _RANGE_M)
        near = (body for body in others if abs(body.place - ego.place) < range_m)
        objects = [self._measured(time_s, body) for body in near if not self._lost(time_s, body)]
        self._reports.append(objects + self._ghosts(time_s, ego, at_m, objects))
        if round(time_s / STEP_S) % self._flaws.get("second_signal_source", math.inf) == 2:
            own = {line.group for line in self._drive.trip.lines}
            lamps = {group: lit for group, lit in lamps.items() if group not in own}
        return Report(self._reports[0], (len(self._reports) - 1) * STEP_S, lamps)

    def _phase(self, name: str) -> float:
        """A fixed share between 0 and 1."""
        return zlib.crc32(f"{self._drive.seed} {name}".encode()) / 2**32

    def _lost(self, time_s: float, body: Body) -> bool:
        """The shorter the gaps, the more there are."""
        lost_s = self._flaws.get("lost_tracks", 0.0)
        since_s = time_s - 1 - lost_s / _LOST_SHARE * self._phase(body.source)
        return lost_s > 0 and since_s > 0 and since_s % (lost_s / _LOST_SHARE) < lost_s

    def _measured(self, time_s: float, body: Body) -> Body:
        if "noise" in self._flaws:
            x, y, yaw, speed = self._errors(body.source)[round(time_s / STEP_S)].tolist()
            place = body.place + complex(x, y)
            yaw *= _PERSON_RAD / _NOISE[2] if body.kind == "pedestrian" else 1.0
            body = body._replace(place=place, yaw=body.yaw + yaw, speed=body.speed + speed)
        if "new_ids" in self._flaws:
            number = int(time_s / self._flaws["new_ids"] + self._phase(body.source))
            body = body._replace(name=f"{body.name}_{number}")
        if "no_twist" in self._flaws and body.kind == "pedestrian":
            body = body._replace(kind="unknown", speed=0.0)
        return body

    def _errors(self, name: str) -> NDArray:
        if name not in self._noise:
            rng = np.random.default_rng([self._drive.seed, zlib.crc32(name.encode())])
            errors = rng.normal(size=(round(self._drive.seconds / STEP_S) + 2, 4))
            kept = math.exp(-STEP_S / _NOISE_MEMORY_S) * (self._phase("memory") < 0.5)
            for step in range(1, len(errors)):
                errors[step] = kept * errors[step - 1] + math.sqrt(1 - kept**2) * errors[step]
            self._noise[name] = errors * _NOISE * self._flaws["noise"]
        return self._noise[name]

    def _ghosts(self, time_s: float, ego: Body, at_m: float, objects: list[Body]) -> list[Body]:
        """A thing on the ego's way, or a stray cluster on the vehicle that is there."""
        number, since_s = divmod(time_s + _GHOST_EVERY_S * self._phase("ghost") / 2, _GHOST_EVERY_S)
        if not 1 <= number <= _GHOSTS or since_s >= self._flaws.get("ghosts", 0.0):
            self._ghost = None
            return []
        if self._ghost is None:
            ahead_m = 5 + ego.speed * (1 + 2 * self._phase(f"ghost {number}"))
            place, yaw, z = self._drive.trip.way.pose(at_m + ahead_m)
            alone = all(abs(body.place - place) >= 8 for body in objects)
            kind = "pedestrian" if alone and self._phase(f"kind {number}") < 0.3 else "unknown"
            self._ghost = Body(f"ghost{number:.0f}", kind, place, yaw, 0.0, 0.6, 0.6, z)
        hosts = [body for body in objects if abs(body.place - self._ghost.place) < 8]
        return [self._ghost._replace(place=hosts[0].place) if hosts else self._ghost]
