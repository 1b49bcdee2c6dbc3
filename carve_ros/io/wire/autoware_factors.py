"""The stops in Autoware's PlanningFactorArray, in both directions."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from carve_ros.io.wire import topics
from carve_ros.io.wire.cdr import Reader
from carve_ros.io.wire.content import Factors, PlannedStop
from carve_ros.io.wire.typestore import header_message, message, serialize
from carve_ros.model.scene import MAX_AGENTS, MAX_POINTS

MODULE = "carve"
_STOP = 3
_MAX_FACTORS = 1_000
_PACKAGE = "autoware_internal_planning_msgs/msg/"


class OurStop(NamedTuple):
    """Where the rear axle comes to rest, and why."""

    pose: tuple[float, float, float, float]
    """x, y, z and yaw"""
    distance_m: float
    reversing: bool
    detail: str


def decode_factors(data: bytes) -> Factors:
    """Read a PlanningFactorArray. Raises InputError."""
    reader, stops = Reader(data), []
    stamp_ns, frame = reader.stamp_ns(), reader.text()
    for _ in range(reader.count(_MAX_FACTORS, "factors")):
        module = reader.text()
        reader.skip(1)
        count = reader.count(_MAX_FACTORS, "control points")
        places = [reader.unpack("2d52x", 8) for _ in range(count)]
        (behaviour,), detail = reader.unpack("H", 2), reader.text()
        _skip_safety_factors(reader)
        if behaviour == _STOP and places:
            stops.append(PlannedStop(module, detail, *places[0]))
    reader.finish()
    return Factors(stamp_ns, frame, stops)


def _skip_safety_factors(reader: Reader) -> None:
    reader.skip(8, 4)
    reader.text()
    for _ in range(reader.count(MAX_AGENTS, "safety factors")):
        reader.skip(2 + 16, 2)
        reader.skip(56 * reader.count(MAX_POINTS, "poses"), 8)
        reader.skip(20, 4)
        reader.skip(24 * reader.count(MAX_POINTS, "points"), 8)
        reader.skip(1)
    reader.skip(1)
    reader.text()


def encode_factors(stamp_ns: int, frame: str, stops: Sequence[OurStop]) -> bytes:
    """A PlanningFactorArray of our module."""
    header, factors = header_message(stamp_ns, frame), []
    for (x, y, z, yaw), distance_m, reversing, detail in stops:
        turn = (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
        position = message("geometry_msgs/msg/Point", x, y, z)
        orientation = message("geometry_msgs/msg/Quaternion", *turn)
        pose = message("geometry_msgs/msg/Pose", position, orientation)
        point = message(_PACKAGE + "ControlPoint", pose, 0.0, 0.0, distance_m)
        unsafe = message(_PACKAGE + "SafetyFactorArray", header, [], False, "")
        fields = (MODULE, not reversing, [point], _STOP, detail, unsafe)
        factors.append(message(_PACKAGE + "PlanningFactor", *fields))
    return serialize(message(topics.AUTOWARE_FACTORS_TYPE, header, factors))
