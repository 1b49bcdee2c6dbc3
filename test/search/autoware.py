"""Autoware's messages as CDR, written and read without the product's codecs."""

import hashlib
import math
import struct
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from search.drive import Lamps
from search.geometry import Body
from search.planner import Plan

_LITTLE_ENDIAN = b"\0\1\0\0"
_LABELS = {"unknown": 0, "car": 1, "truck": 2, "motorcycle": 5, "bicycle": 6, "pedestrian": 7}
_ELEMENTS = {
    "red": (1, 1, 2),
    "amber": (2, 1, 2),
    "green": (3, 1, 2),
    "flashing_amber": (2, 1, 3),
    "left": (3, 2, 2),
    "right": (3, 3, 2),
    "straight": (3, 4, 2),
}
"""Colour, shape and status"""
_HEIGHT_M = 1.6
_POINT = np.dtype([("time", "<i8"), ("pose", "<f8", 7), ("rates", "<f4", 6)])


def uuid(name: str) -> bytes:
    return hashlib.sha256(name.encode()).digest()[:16]


def objects(stamp_ns: int, bodies: Sequence[Body]) -> bytes:
    """TrackedObjects, as boxes."""
    data = bytearray(_header(stamp_ns) + struct.pack("<I", len(bodies)))
    for body in bodies:
        data += uuid(body.name)
        data += struct.pack("<fIBxxxf", 0.9 if body.source else 0.1, 1, _LABELS[body.kind], 1.0)
        data += bytes(-len(data) % 8) + _pose(body.place, body.z + _HEIGHT_M / 2, body.yaw)
        data += struct.pack("<288xd328x336xBBBxI", body.speed, 2, 0, 0, 0)
        data += struct.pack("<3d", body.length, body.width, _HEIGHT_M)
    return _LITTLE_ENDIAN + data


def odometry(stamp_ns: int, place: complex, z: float, yaw: float, speed: float) -> bytes:
    frame = struct.pack("<I12s", 10, b"base_link")
    twist = struct.pack("<288xd328x", speed)
    return _LITTLE_ENDIAN + _header(stamp_ns) + frame + _pose(place, z, yaw) + twist


def signals(stamp_ns: int, lamps: Lamps) -> bytes:
    """TrafficLightGroupArray."""
    data = bytearray(struct.pack("<iII", *divmod(stamp_ns, 10**9), len(lamps)))
    for group, lit in lamps.items():
        data += bytes(-len(data) % 8) + struct.pack("<qI", group, len(lit))
        data += b"".join(struct.pack("<3Bxf", *_ELEMENTS[lamp], 1.0) for lamp in sorted(lit))
        data += struct.pack("<I", 0)
    return _LITTLE_ENDIAN + data


def trajectory(stamp_ns: int, places: NDArray, z: NDArray, yaw: NDArray, plan: Plan) -> bytes:
    """With speeds and accelerations, and no times."""
    points = np.zeros(len(places), _POINT)
    pose, rates = points["pose"], points["rates"]
    pose[:, 0], pose[:, 1], pose[:, 2] = places.real, places.imag, z
    pose[:, 5], pose[:, 6] = np.sin(yaw / 2), np.cos(yaw / 2)
    rates[:, 0], rates[:-1, 2] = plan.speed, np.diff(plan.speed**2) / (2 * np.diff(plan.at_m))
    # Only the first pose needs padding to start at a multiple of eight bytes.
    opening = _header(stamp_ns) + struct.pack("<I", len(points)) + bytes(4)
    return _LITTLE_ENDIAN + opening + points.tobytes()


def read_trajectory(data: bytes) -> tuple[NDArray, NDArray, NDArray]:
    """The places, speeds and accelerations of a Trajectory in the frame `map`."""
    points = np.frombuffer(data, _POINT, struct.unpack_from("<I", data, 20)[0], 28)
    rates = points["rates"].astype(float)
    return points["pose"][:, 0] + 1j * points["pose"][:, 1], rates[:, 0], rates[:, 2]


def _header(stamp_ns: int) -> bytes:
    return struct.pack("<iII4s", *divmod(stamp_ns, 10**9), 4, b"map")


def _pose(place: complex, z: float, yaw: float) -> bytes:
    return struct.pack("<3d16x2d", place.real, place.imag, z, math.sin(yaw / 2), math.cos(yaw / 2))
