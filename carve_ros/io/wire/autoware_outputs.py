"""Writes Autoware's Trajectory, VelocityLimit and VelocityLimitClearCommand."""

import math
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from carve_ros.io.wire import topics
from carve_ros.io.wire.autoware_inputs import POINT
from carve_ros.io.wire.content import Plan
from carve_ros.io.wire.typestore import header_message, message, serialize, time_message
from carve_ros.jit import kernel
from carve_ros.model.arrays import Floats
from carve_ros.model.certificate import Trajectory

SENDER = "carve_ros"
LEVEL = np.zeros((2, 1))
"""A road at height zero."""
ONSET_JERK_MPS3 = 10.0
"""The certified braking sets in at once, so jerk is to hold it back as little as it can."""


def encode_trajectory(
    stamp_ns: int,
    frame: str,
    trajectory: Trajectory | None,
    *,
    axle_to_centre_m: float = 0.0,
    road: Floats = LEVEL,
    reversing: bool = False,
) -> bytes:
    """A Trajectory of the rear axle, from rows of t, x, y, yaw, speed of the footprint's centre.

    `road` has a row of distances along the trajectory and a row of the heights there.
    """
    rows = np.empty((0, 5)) if trajectory is None else np.ascontiguousarray(trajectory, np.float64)
    points = np.zeros((len(rows), POINT["<"].itemsize // 8))
    _fill(
        rows, float(axle_to_centre_m), road, points, points.view(np.int32), points.view(np.float32)
    )
    if reversing:  # Autoware signs only the speed: its acceleration is along the path.
        points.view(np.float32)[:, 16] *= -1
    return _trajectory(stamp_ns, frame, points)


def encode_plan(plan: Plan) -> bytes:
    """A Trajectory with exactly these points."""
    points = np.empty(len(plan.poses), POINT["<"])
    points["s"], points["ns"] = np.divmod(np.rint(plan.time_s * 1e9).astype(np.int64), 10**9)
    points["pose"], points["rates"] = plan.poses, plan.rates
    return _trajectory(plan.stamp_ns, plan.frame, points)


def _trajectory(stamp_ns: int, frame: str, points: NDArray[Any]) -> bytes:
    opening = serialize(header_message(stamp_ns, frame))
    opening += bytes(-len(opening) % 4) + struct.pack("<I", len(points))
    body = points.tobytes()
    padding = bytes((len(opening) - 4) % 8 if body else 0)
    return b"".join((opening, body[:8], padding, body[8:]))


@kernel
def _fill(
    rows: Floats,
    axle_m: float,
    road: Floats,
    doubles: Floats,
    integers: NDArray[np.int32],
    singles: NDArray[np.float32],
) -> None:
    """Write TrajectoryPoints through three views of the same little-endian memory."""
    distance, at = 0.0, 0
    for i in range(len(rows)):
        time, x, y, yaw, speed = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3], rows[i, 4]
        integers[i, 0], integers[i, 1] = divmod(round(min(time, 2.0**30) * 1e9), 1_000_000_000)
        while at + 1 < road.shape[1] and road[0, at + 1] <= distance:
            at += 1
        height = road[1, at]
        if at + 1 < road.shape[1]:
            slope = (road[1, at + 1] - height) / (road[0, at + 1] - road[0, at])
            height += slope * (distance - road[0, at])
        sin, cos = math.sin(yaw / 2), math.cos(yaw / 2)
        doubles[i, 1] = x - axle_m * (cos * cos - sin * sin)
        doubles[i, 2] = y - axle_m * 2 * sin * cos
        doubles[i, 3], doubles[i, 6], doubles[i, 7], singles[i, 16] = height, sin, cos, speed
        if i + 1 < len(rows):
            step_s = max(rows[i + 1, 0] - time, 1e-9)
            singles[i, 18] = (rows[i + 1, 4] - speed) / step_s
            singles[i, 19] = (rows[i + 1, 3] - yaw) / step_s
            distance += math.sqrt((rows[i + 1, 1] - x) ** 2 + (rows[i + 1, 2] - y) ** 2)


def encode_velocity_limit(
    stamp_ns: int, speed_mps: float, deceleration_mps2: float, release_jerk_mps3: float
) -> bytes:
    """A VelocityLimit that is to be reached by braking at `deceleration_mps2`.

    Its acceleration is zero, since Autoware takes a high one as a request to speed up.
    """
    limits = (0.0, -deceleration_mps2, release_jerk_mps3, -ONSET_JERK_MPS3)
    constraints = message(topics.VELOCITY_LIMIT.type + "Constraints", *limits)
    fields = (time_message(stamp_ns), speed_mps, True, constraints, SENDER)
    return serialize(message(topics.VELOCITY_LIMIT.type, *fields))


def encode_clear_command(stamp_ns: int) -> bytes:
    """The VelocityLimitClearCommand for our own limit."""
    fields = (time_message(stamp_ns), True, SENDER)
    return serialize(message(topics.CLEAR_VELOCITY_LIMIT.type, *fields))
