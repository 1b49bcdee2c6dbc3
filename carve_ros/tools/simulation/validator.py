"""The limits of Autoware's planning validator, as autoware_launch sets them, worked out anew.

This shares no code with the gate, and it is not the validator itself. Its check of lateral jerk
is left out, since that blocks nothing.
"""

import math

import numpy as np

from carve_ros.io.wire.content import Plan
from carve_ros.model.arrays import Floats

_SPAN_M = 1.0


def broken_limits(
    plan: Plan,
    previous: Plan | None,
    ego: tuple[float, float, float],
    speed_mps: float,
    now_ns: int,
    wheel_base_m: float,
) -> list[str]:
    """The names of the checks that fail. `ego` is x, y and yaw of the rear axle."""
    if len(plan.poses) < 3:
        return ["size"]
    if not (np.isfinite(plan.poses).all() and np.isfinite(plan.rates).all()):
        return ["finite_value"]
    place, here = plan.poses[:, 0] + 1j * plan.poses[:, 1], complex(*ego[:2])
    steps = np.abs(np.diff(place))
    along = np.append(0.0, steps.cumsum())
    nearest = int(np.abs(place - here).argmin())
    yaw = 2 * math.atan2(plan.poses[nearest, 5], plan.poses[nearest, 6])
    offset = (here - place[nearest]) * np.exp(-1j * yaw)
    needed_m = speed_mps**2 / (2 * 3.0) - 2.0 if abs(speed_mps) >= 1 / 3.6 else -math.inf

    kept = _thinned(along)
    speed = plan.rates[kept, 0]
    turns, bend = _bends(place[kept])
    steering = np.arctan(bend * wheel_base_m)
    pace = np.abs(speed[1:] + speed[:-1]) / 2 / np.abs(np.diff(place[kept]))
    values_and_limits = {
        "latency": ((now_ns - plan.stamp_ns) * 1e-9, 1.0),
        "interval": (steps, 100.0),
        "relative_angle": (turns, 2.0),
        "curvature": (bend, 1.0),
        "lateral_accel": (speed**2 * bend, 9.8),
        "lon_accel": (plan.rates[:, 2], 9.8),
        "steering": (steering, 1.414),
        "steering_rate": (np.diff(steering) * pace, 10.0),
        "velocity_deviation": (plan.rates[nearest, 0] - speed_mps, 100.0),
        "distance_deviation": (offset.imag, 100.0),
        "lon_distance_deviation": (offset.real * (nearest in (0, len(place) - 1)), 1.0),
        "yaw_deviation": (math.remainder(yaw - ego[2], math.tau), math.pi / 2),
        "forward_trajectory_length": (
            max(needed_m - along[-1] + along[nearest] + offset.real, 0),
            0,
        ),
        "trajectory_shift": (_shift_m(previous, place[nearest]) if previous else 0.0, 0.5),
    }
    return [
        name
        for name, (values, limit) in values_and_limits.items()
        if np.abs(values).max(initial=0.0) > limit
    ]


def _thinned(along_m: Floats) -> list[int]:
    """The checks of shape are made on points that are over a metre apart."""
    following = along_m.searchsorted(along_m + _SPAN_M, side="right").tolist()
    kept = [0]
    while following[kept[-1]] < len(following):
        kept.append(following[kept[-1]])
    return kept


def _bends(place: Floats) -> tuple[Floats, Floats]:
    """The turn at each inner point, and at each point the curvature of a circle through three."""
    if len(place) < 3:
        return np.zeros(0), np.zeros(len(place))
    steps = np.diff(place)
    turns = np.angle(steps[1:] / steps[:-1])
    return turns, np.pad(2 * np.sin(turns) / np.abs(place[2:] - place[:-2]), 1, "edge")


def _shift_m(previous: Plan, point: complex) -> float:
    place = previous.poses[:, 0] + 1j * previous.poses[:, 1]
    row = int(np.abs(place - point).argmin())
    yaw = 2 * math.atan2(previous.poses[row, 5], previous.poses[row, 6])
    return float(((point - place[row]) * np.exp(-1j * yaw)).imag)
