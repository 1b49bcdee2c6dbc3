"""Which way a plan is driven. A parking plan has legs, with a change of gear between them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from carve_ros.errors import InputError
from carve_ros.io.wire.content import Odometry, Plan
from carve_ros.model.arrays import Floats
from carve_ros.nodes.autoware.speeds import AT_REST_MPS

ROLLING_MPS = 0.3
"""A speed below this may be noise, so by itself it gives no direction."""
_STEP_M = 0.001


class Leg(NamedTuple):
    """The points that the ego is driving in its present gear."""

    rows: slice
    reversing: bool

    def as_forward(self, plan: Plan) -> Plan:
        """These points with positive speeds, each turned the way that it is driven."""
        poses, rates = plan.poses[self.rows], plan.rates[self.rows].copy()
        if self.reversing:
            poses = poses[:, (0, 1, 2, 4, 3, 6, 5)] * (1, 1, 1, 1, -1, 1, -1)
            rates[:, 0] *= -1
        if self.rows.stop < len(plan.poses):
            rates[-1, 0] = 0.0
        return replace(plan, time_s=plan.time_s[self.rows], poses=poses, rates=rates)


def present_leg(plan: Plan, odometry: Odometry) -> Leg:
    """Raises InputError for a leg of one point."""
    speed, count = plan.rates[:, 0], len(plan.poses)
    if speed.min() >= -AT_REST_MPS and speed.max() > AT_REST_MPS:
        return Leg(slice(0, count), False)
    heading = _heading(plan.poses[:, 3:].T)
    place = plan.poses[:, 0] + 1j * plan.poses[:, 1]
    advance = (np.diff(place) * heading[:-1].conj()).real
    backward = np.append(advance, advance[-1]) < -_STEP_M
    gear = (speed > AT_REST_MPS).astype(np.int64)
    gear[(speed < -ROLLING_MPS) | (backward & (speed < -AT_REST_MPS))] = -1
    away_m = np.abs(place - complex(*odometry.pose[:2]))
    nearest, driven = int(away_m.argmin()), np.flatnonzero(gear)
    if not len(driven):
        facing = (heading[nearest] * _heading(odometry.pose[3:]).conj()).real > 0
        return Leg(slice(0, count), bool(facing and 2 * backward.sum() > count))

    way = np.sign(odometry.speed_mps) * (abs(odometry.speed_mps) > ROLLING_MPS)
    if not way or way not in gear:
        way = gear[driven[min(int(driven.searchsorted(nearest)), len(driven) - 1)]]
    ours, others = np.flatnonzero(gear == way), np.flatnonzero(gear == -way)
    anchor = ours[away_m[ours].argmin()]
    first, end = 0, count
    if len(before := others[others < anchor]):
        first = max(before[-1] + 1, ours[ours > before[-1]][0] - 1)
    if len(after := others[others > anchor]):
        end = min(after[0], ours[ours < after[0]][-1] + 2)
    if end - first < 2:
        raise InputError(f"the candidate changes direction at point {first}, and again at once")
    return Leg(slice(int(first), int(end)), bool(way < 0))


def _heading(quaternions: Floats) -> NDArray[np.complex128]:
    x, y, z, w = quaternions
    yaw: Floats = np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
    return np.asarray(np.exp(1j * yaw), np.complex128)
