"""Mends single points of a plan whose orientation points astray.

A planner that inserts a stop point takes its yaw from the next point, which may be 2 mm away.
"""

import math
from dataclasses import replace

import numpy as np

from carve_ros.io.wire.content import Plan
from carve_ros.jit import kernel
from carve_ros.model.arrays import Floats, Ints
from carve_ros.nodes.autoware.polyline import yaw_of

_WILD_RAD = math.radians(3)
_TIGHTEST_PER_M = 0.5
"""The curvature of a turn that no vehicle can make"""


def without_wild_yaw(plan: Plan) -> Plan:
    """Such a point gets the orientation of its nearer neighbour. With none, it is the same plan."""
    rows = _sources(plan.poses)
    if (rows == np.arange(len(rows))).all():
        return plan
    return replace(plan, poses=np.column_stack((plan.poses[:, :3], plan.poses[rows, 3:])))


@kernel
def _sources(poses: Floats) -> Ints:
    """A point is wild if it turns away from a neighbour more than any vehicle can, and back."""
    rows, yaws = np.arange(len(poses)), np.empty(len(poses))
    for i in range(len(poses)):
        yaws[i] = yaw_of(poses[i, 3], poses[i, 4], poses[i, 5], poses[i, 6])
    for i in range(len(poses) if len(poses) > 2 else 0):
        before = i - 1 if i else 2
        after = i + 1 if i + 1 < len(poses) else i - 2
        first = (yaws[before] - yaws[i] + math.pi) % math.tau - math.pi
        second = (yaws[after] - yaws[i] + math.pi) % math.tau - math.pi
        if first * second > 0:
            first_m = math.hypot(poses[before, 0] - poses[i, 0], poses[before, 1] - poses[i, 1])
            second_m = math.hypot(poses[after, 0] - poses[i, 0], poses[after, 1] - poses[i, 1])
            if min(abs(first), abs(second)) > _WILD_RAD + _TIGHTEST_PER_M * min(first_m, second_m):
                rows[i] = before if first_m <= second_m else after
    return rows
