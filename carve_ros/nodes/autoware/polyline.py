"""The geometry of a planned trajectory: its headings and lengths, and where it passes the ego."""

import math

import numpy as np

from carve_ros.jit import kernel
from carve_ros.model.arrays import Floats

X, Y, Z, YAW = range(4)
_LEAD_IN_M = 10.0
"""A trajectory may begin this far ahead of the ego, as one that starts at a later time does."""
_JITTER_M = 0.05
_SAME_WAY = math.cos(math.radians(60))
_ALIGNED = math.cos(math.radians(10))


@kernel
def yaw_of(x: float, y: float, z: float, w: float) -> float:
    """Of a quaternion of any length."""
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


@kernel
def polyline_of(points: Floats) -> tuple[Floats, Floats]:
    """Rows of x, y, z and a continuous yaw, and the distance to each. The first is a lead-in.

    `points` are rows of position and quaternion. A rear axle moves along its heading, so where
    the two disagree the orientations were left unset, and the path gives them.
    """
    count = len(points) + 1
    poses, distance = np.empty((count, 4)), np.empty(count)
    distance[0], distance[1] = 0.0, _LEAD_IN_M
    moves = astray = 0
    constant, aligned = True, True
    for i in range(1, count):
        p = points[i - 1]
        yaw = yaw_of(p[3], p[4], p[5], p[6])
        poses[i, X], poses[i, Y], poses[i, Z], poses[i, YAW] = p[0], p[1], p[2], yaw
        if i > 1:
            dx, dy = p[0] - poses[i - 1, X], p[1] - poses[i - 1, Y]
            step = math.sqrt(dx * dx + dy * dy)
            distance[i] = distance[i - 1] + step
            constant = constant and yaw == poses[1, YAW]
            if step > _JITTER_M:
                along = (dx * math.cos(yaw) + dy * math.sin(yaw)) / step
                moves, astray = moves + 1, astray + (along < _SAME_WAY)
                aligned = aligned and along >= _ALIGNED
    from_path = (constant and not aligned) or 2 * astray > moves
    for i in range(1, count):
        if from_path:
            j = i
            while j + 1 < count and distance[j] - distance[i] <= _JITTER_M:
                j += 1
            dx, dy = poses[j, X] - poses[i, X], poses[j, Y] - poses[i, Y]
            ends = i > 1 and distance[j] - distance[i] <= _JITTER_M
            poses[i, YAW] = poses[i - 1, YAW] if ends else math.atan2(dy, dx)
        if i > 1:
            poses[i, YAW] += math.tau * round((poses[i - 1, YAW] - poses[i, YAW]) / math.tau)
    poses[0, X] = poses[1, X] - _LEAD_IN_M * math.cos(poses[1, YAW])
    poses[0, Y] = poses[1, Y] - _LEAD_IN_M * math.sin(poses[1, YAW])
    poses[0, Z], poses[0, YAW] = poses[1, Z], poses[1, YAW]
    return poses, distance


@kernel
def first_pass(poses: Floats, ego: Floats, max_offset_m: float) -> tuple[int, float, float]:
    """The row, and the share of the step after it, at which the polyline first passes the ego.

    Where it never does so the way that the ego faces, the row is -1, and the last value says how
    near it comes.
    """
    row, at, best, nearest = -1, 0.0, math.inf, math.inf
    for i in range(len(poses) - 1):
        sx, sy = poses[i + 1, X] - poses[i, X], poses[i + 1, Y] - poses[i, Y]
        dx, dy = ego[X] - poses[i, X], ego[Y] - poses[i, Y]
        share = min(max((dx * sx + dy * sy) / max(sx * sx + sy * sy, 1e-12), 0.0), 1.0)
        gap = math.hypot(dx - share * sx, dy - share * sy)
        yaw = poses[i, YAW] + share * (poses[i + 1, YAW] - poses[i, YAW])
        nearest = min(nearest, gap)
        if gap <= max_offset_m and math.cos(yaw - ego[YAW]) > _SAME_WAY:
            if gap < best:
                row, at, best = i, share, gap
        elif row >= 0:
            break
    return row, at, nearest
