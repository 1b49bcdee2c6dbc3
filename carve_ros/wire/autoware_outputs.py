"""Writes Autoware's Trajectory, VelocityLimit and VelocityLimitClearCommand."""

import struct

import numpy as np

from carve_ros.model.arrays import Floats
from carve_ros.model.certificate import Trajectory
from carve_ros.wire import topics
from carve_ros.wire.autoware_inputs import POINT
from carve_ros.wire.typestore import header_message, message, serialize, time_message

SENDER = "carve_ros"
_JERK_MPS3 = 10.0
"""The certified braking sets in at once, so jerk is to hold it back as little as it can."""


def encode_trajectory(
    stamp_ns: int,
    frame: str,
    trajectory: Trajectory | None,
    *,
    axle_to_centre_m: float = 0.0,
    height_m: Floats | float = 0.0,
) -> bytes:
    """A Trajectory of the rear axle, from rows of t, x, y, yaw, speed of the footprint's centre."""
    time_s, x, y, yaw, speed = np.empty((5, 0)) if trajectory is None else trajectory.T
    points = np.zeros(len(time_s), POINT["<"])
    nanoseconds = np.rint(np.minimum(time_s, 2.0**30) * 1e9).astype(np.int64)
    points["s"], points["ns"] = np.divmod(nanoseconds, 1_000_000_000)
    pose, rates = points["pose"], points["rates"]
    pose[:, 0] = x - axle_to_centre_m * np.cos(yaw)
    pose[:, 1] = y - axle_to_centre_m * np.sin(yaw)
    pose[:, 2] = height_m
    pose[:, 5], pose[:, 6] = np.sin(yaw / 2), np.cos(yaw / 2)
    steps_s = np.maximum(time_s[1:] - time_s[:-1], 1e-9)
    rates[:, 0] = speed
    rates[:-1, 2] = (speed[1:] - speed[:-1]) / steps_s
    rates[:-1, 3] = (yaw[1:] - yaw[:-1]) / steps_s

    opening = serialize(header_message(stamp_ns, frame))
    opening += bytes(-len(opening) % 4) + struct.pack("<I", len(points))
    body = points.tobytes()
    padding = bytes((len(opening) - 4) % 8 if body else 0)
    return b"".join((opening, body[:8], padding, body[8:]))


def encode_velocity_limit(
    stamp_ns: int, speed_mps: float, deceleration_mps2: float, acceleration_mps2: float
) -> bytes:
    """A VelocityLimit that is to be reached by braking at `deceleration_mps2`."""
    limits = (acceleration_mps2, -deceleration_mps2, _JERK_MPS3, -_JERK_MPS3)
    constraints = message(topics.VELOCITY_LIMIT.type + "Constraints", *limits)
    fields = (time_message(stamp_ns), speed_mps, True, constraints, SENDER)
    return serialize(message(topics.VELOCITY_LIMIT.type, *fields))


def encode_clear_command(stamp_ns: int) -> bytes:
    """The VelocityLimitClearCommand for our own limit."""
    fields = (time_message(stamp_ns), True, SENDER)
    return serialize(message(topics.CLEAR_VELOCITY_LIMIT.type, *fields))
