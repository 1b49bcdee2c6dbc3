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
    rows = np.arange(len(poses))
    for i in range(len(poses) if len(poses) > 2 else 0):
        before = i - 1 if i else 2
        after = i + 1 if i + 1 < len(poses) else i - 2
        (first, first_m), (second, second_m) = _turn(poses, i, before), _turn(poses, i, after)
        least = _WILD_RAD + _TIGHTEST_PER_M * min(first_m, second_m)
        if first * second > 0 and min(abs(first), abs(second)) > least:
            rows[i] = before if first_m <= second_m else after
    return rows


@kernel
def _turn(poses: Floats, i: int, j: int) -> tuple[float, float]:
    """From one point to another: the change of yaw, and the distance."""
    p, q = poses[i], poses[j]
    turn = yaw_of(q[3], q[4], q[5], q[6]) - yaw_of(p[3], p[4], p[5], p[6])
    return (turn + math.pi) % math.tau - math.pi, math.hypot(q[0] - p[0], q[1] - p[1])
