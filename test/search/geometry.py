"""Paths and rectangles. A place is the complex number x + iy, in metres."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

SPACING_M = 0.5
LEVEL_M = 2.5
"""Things that are further apart in height than this are on different levels."""


def rectangles(x: ArrayLike, y: ArrayLike, yaw: ArrayLike, length: float, width: float) -> NDArray:
    corners = (length * np.array([1, 1, -1, -1]) + 1j * width * np.array([1, -1, -1, 1])) / 2
    turned = np.asarray(x + 1j * y)[..., None] + corners * np.exp(1j * np.asarray(yaw))[..., None]
    return shapely.polygons(np.stack((turned.real, turned.imag), axis=-1))


def rows_of(places: ArrayLike) -> NDArray:
    """Rows of x and y."""
    return np.column_stack((np.real(places), np.imag(places)))


def distances_along(places: NDArray) -> NDArray:
    return np.append(0.0, np.abs(np.diff(places)).cumsum())


def eased(at_m: ArrayLike, from_m: float, to_m: float) -> NDArray:
    """Rises smoothly from 0 to 1, as the offset in a lane change does."""
    return (1 - np.cos(math.pi * np.clip((at_m - from_m) / (to_m - from_m), 0, 1))) / 2


class Way:
    """A path, sampled evenly. Before its start and after its end it goes straight on."""

    def __init__(self, places: ArrayLike, z: ArrayLike = 0.0) -> None:
        places = np.asarray(places, complex)
        along = distances_along(places)
        self.length_m = float(along[-1])
        self.s = np.linspace(0, self.length_m, math.ceil(self.length_m / SPACING_M) + 1)
        self.places = np.interp(self.s, along, places)
        self.z = np.interp(self.s, along, np.broadcast_to(z, along.shape))
        self.yaw = np.unwrap(np.angle(np.gradient(self.places)))

    @classmethod
    def straight(cls, start: complex, yaw: float, length_m: float, z: float = 0.0) -> "Way":
        return cls([start, start + cmath.rect(length_m, yaw)], z)

    def poses(self, at_m: ArrayLike) -> tuple[NDArray, NDArray]:
        """Places and headings."""
        yaw = np.interp(at_m, self.s, self.yaw)
        beyond_m = at_m - np.minimum(np.maximum(at_m, 0.0), self.length_m)
        return np.interp(at_m, self.s, self.places) + beyond_m * np.exp(1j * yaw), yaw

    def pose(self, at_m: float, left_m: float = 0.0) -> tuple[complex, float, float]:
        """One place, heading and height."""
        inside_m = min(max(at_m, 0.0), self.length_m)
        position = inside_m / self.length_m * (len(self.s) - 1)
        index = min(int(position), len(self.s) - 2)
        place, yaw, z = (
            column.item(index) + (position - index) * (column.item(index + 1) - column.item(index))
            for column in (self.places, self.yaw, self.z)
        )
        return place + complex(at_m - inside_m, left_m) * cmath.rect(1, yaw), yaw, z

    def locate(
        self, places: ArrayLike, from_m: float = 0.0, to_m: float = math.inf
    ) -> tuple[NDArray, NDArray]:
        """How far along the way each place is, and how far to its left, within a stretch."""
        places = np.asarray(places)
        first, last = np.searchsorted(self.s, (min(from_m, self.length_m), to_m))
        coarse = slice(first, max(last, first + 1), 6)
        at_m = self.s[coarse][np.abs(places[..., None] - self.places[coarse]).argmin(axis=-1)]
        for _ in range(2):
            near, yaw = self.poses(at_m)
            offset = (places - near) * np.exp(-1j * yaw)
            at_m = at_m + offset.real
        return at_m, offset.imag

    def shifted(self, left_m: ArrayLike) -> "Way":
        return Way(self.places + 1j * left_m * np.exp(1j * self.yaw), self.z)

    def smoothed(self) -> "Way":
        """Without the kinks that a map's centre lines have."""
        offsets_m = np.linspace(-1.5, 1.5, 7)[:, None]
        return Way(self.poses(self.s + offsets_m)[0].mean(axis=0), self.z)

    def curvature(self) -> NDArray:
        """Over 3 m, and positive to the left."""
        before, after = (np.interp(self.s + side_m, self.s, self.yaw) for side_m in (-1.5, 1.5))
        return (after - before) / 3

    def speeds_in_bends(self, lateral_mps2: float) -> NDArray:
        return np.sqrt(lateral_mps2 / np.maximum(np.abs(self.curvature()), 1e-6))


def braked_for(limits: NDArray, at_m: NDArray, braking_mps2: float) -> NDArray:
    """The highest speeds from which this braking keeps every later limit."""
    energy = limits**2 + 2 * braking_mps2 * at_m
    return np.sqrt(
        np.maximum(np.minimum.accumulate(energy[::-1])[::-1] - 2 * braking_mps2 * at_m, 0)
    )


class Body(NamedTuple):
    """A road user at one instant, as it is or as perception reports it."""

    name: str
    kind: str
    place: complex
    yaw: float
    speed: float
    length: float
    width: float
    z: float = 0.0
    """Of the ground under it"""
    source: str = ""
    """The road user that a report is about; empty for a ghost"""
    role: str | None = None

    def footprint(self) -> shapely.Polygon:
        return rectangles(self.place.real, self.place.imag, self.yaw, self.length, self.width)

    def radius_m(self) -> float:
        return math.hypot(self.length, self.width) / 2

    def later(self, seconds: float) -> "Body":
        return self._replace(place=self.place + cmath.rect(self.speed * seconds, self.yaw))


def nearest(ego: Body, others: Sequence[Body], within_m: float = 2.0) -> tuple[float, str]:
    """The least gap between footprints on the ego's level, and to whom. A far one is infinite."""
    near = [
        other
        for other in others
        if abs(other.place - ego.place) < within_m + ego.radius_m() + other.radius_m()
        and abs(other.z - ego.z) < LEVEL_M
    ]
    own = ego.footprint() if near else None
    return min(((own.distance(b.footprint()), b.name) for b in near), default=(math.inf, ""))


class Frame(NamedTuple):
    """How the simulated world lies in the map frame. Mirrored, its traffic keeps left."""

    mirrored: bool = False
    turn_rad: float = 0.0
    origin: complex = 0j

    def place(self, place: ArrayLike) -> ArrayLike:
        return self.origin + cmath.rect(1, self.turn_rad) * self._flipped(place)

    def yaw(self, yaw: ArrayLike) -> ArrayLike:
        return self.turn_rad + (-yaw if self.mirrored else yaw)

    def side(self, word: str) -> str:
        """`left` and `right` change places in a mirror. Other words stay."""
        return {"left": "right", "right": "left"}.get(word, word) if self.mirrored else word

    def body(self, body: Body) -> Body:
        return body._replace(place=self.place(body.place), yaw=self.yaw(body.yaw))

    def back(self, place: ArrayLike) -> ArrayLike:
        """From the map frame to the simulated world."""
        return self._flipped((place - self.origin) * cmath.rect(1, -self.turn_rad))

    def _flipped(self, place: ArrayLike) -> ArrayLike:
        return place.conjugate() if self.mirrored else place
