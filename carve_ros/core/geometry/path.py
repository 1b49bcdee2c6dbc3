"""The ego's candidate, cleaned and sampled at most a metre apart."""

import math
from typing import NamedTuple

import numpy as np

from carve_ros.core.geometry.profile import S, T, V, row_before
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Floats
from carve_ros.model.certificate import Trajectory
from carve_ros.model.scene import AT_REST_MPS, Ego

X, Y, YAW = 1, 2, 3
_SAME_SPOT_M = 0.005
_CHORD_M = 0.5
_INTERPOLATION_ERROR_M = 0.002


class EgoPath(NamedTuple):
    """Both arrays have the same rows. The first row comes twice, so that an edit can wait there."""

    poses: Floats
    """Rows of distance, x, y, yaw"""
    motion: Floats
    """The candidate's own, as in `profile`"""


def ego_path(ego: Ego) -> EgoPath:
    """Sample a checked ego's candidate, up to where it stops for good."""
    given = np.zeros((len(ego.x), 5))
    given[:, 0], given[:, 1], given[:, 2] = ego.x, ego.y, ego.speed
    if ego.yaw is not None:
        given[:, 3] = ego.yaw
    if ego.time is not None:
        given[:, 4] = ego.time
    poses, motion = _sample(*_clean(given))
    _settle_yaw(poses, ego.yaw is None)
    count = _rows_driven(motion)
    return EgoPath(poses[:count], motion[:count])


@kernel
def _clean(given: Floats) -> tuple[Floats, Floats]:
    """Merge repeated points and time the rest. Time is infinite beyond a stop for good."""
    poses, motion = np.empty((len(given), 4)), np.empty((len(given), 3))
    count, timed, last_time = 0, True, given[0, 4]
    for i in range(len(given)):
        x, y, yaw, time = given[i, 0], given[i, 1], given[i, 3], given[i, 4]
        speed = given[i, 2] if given[i, 2] > AT_REST_MPS else 0.0
        distance, elapsed = 0.0, 0.0
        if count:
            last = count - 1
            step = math.sqrt((x - poses[last, X]) ** 2 + (y - poses[last, Y]) ** 2)
            speeds = speed + motion[last, V]
            if step < _SAME_SPOT_M:
                if not (timed and time > last_time and speeds < 0.2):
                    motion[last, V] = min(motion[last, V], speed) if last else motion[0, V]
                    if last and not timed:  # With a lower speed, the step before takes longer.
                        taken = 2 * (poses[last, S] - poses[last - 1, S])
                        taken /= motion[last - 1, V] + motion[last, V]
                        motion[last, T] = motion[last - 1, T] + taken
                    continue
                x, y, yaw, step = poses[last, X], poses[last, Y], poses[last, YAW], 0.0
            timed = timed and time > last_time
            duration = time - last_time if timed else 2 * step / speeds
            distance, elapsed = poses[last, S] + step, motion[last, T] + duration
        poses[count, S], poses[count, X], poses[count, Y], poses[count, YAW] = distance, x, y, yaw
        motion[count, S], motion[count, V], motion[count, T] = distance, speed, elapsed
        count, last_time = count + 1, time
    return poses[:count], motion[:count]


@kernel
def _sample(points: Floats, profile: Floats) -> tuple[Floats, Floats]:
    """Split long steps, more finely near the ego, where it may be slow."""
    size = 2 * len(points) + int(points[-1, S]) + 64
    poses, motion = np.empty((size, 4)), np.empty((size, 3))
    count = 0
    for i in range(len(points)):
        before = max(i - 1, 0)
        begin, end = points[before, S], points[i, S]
        first, last = profile[before, V], profile[i, V]
        turn = (points[i, YAW] - points[before, YAW] + math.pi) % math.tau - math.pi
        distance, done = begin, False
        while not done:
            parts = math.ceil((end - distance) / min(1.0, 0.25 + 0.05 * distance) - 1e-6)
            distance = end if parts <= 1 else distance + (end - distance) / parts
            done = parts <= 1 and count > 0
            share = 1.0 if parts <= 1 else (distance - begin) / (end - begin)
            speed = math.sqrt(first * first + share * (last * last - first * first))
            for axis in (X, Y):
                poses[count, axis] = points[i, axis] * share + points[before, axis] * (1 - share)
            poses[count, S], poses[count, YAW] = distance, points[before, YAW] + share * turn
            if first + speed > 0:
                share *= (first + last) / (first + speed)
            time = profile[i, T]
            if time < math.inf:
                time = profile[before, T] + share * (time - profile[before, T])
            motion[count, S], motion[count, V], motion[count, T] = distance, speed, time
            count += 1
    return poses[:count], motion[:count]


@inner
def pose_at(poses: Floats, distance: float, row: int) -> tuple[float, float, float]:
    """x, y and yaw at a distance between `row` and the next; past the last row, straight on."""
    ahead = distance - poses[row, S]
    x, y, yaw = poses[row, X], poses[row, Y], poses[row, YAW]
    if ahead <= 0:
        return x, y, yaw
    if row + 1 == len(poses):
        dx, dy = x - poses[max(row - 1, 0), X], y - poses[max(row - 1, 0), Y]
        ahead *= -1.0 if dx * math.cos(yaw) + dy * math.sin(yaw) < 0 else 1.0  # In reverse
        return x + ahead * math.cos(yaw), y + ahead * math.sin(yaw), yaw
    share = ahead / (poses[row + 1, S] - poses[row, S])
    return (
        x + share * (poses[row + 1, X] - x),
        y + share * (poses[row + 1, Y] - y),
        yaw + share * (poses[row + 1, YAW] - yaw),
    )


@kernel
def _settle_yaw(poses: Floats, from_path: bool) -> None:
    """Make yaw continuous. Taken from the path, it follows a chord, which jitter cannot turn."""
    back = ahead = 0
    for i in range(len(poses)):
        yaw = poses[i, YAW]
        if from_path:
            begin, end = poses[i, S] - _CHORD_M, min(poses[i, S] + _CHORD_M, poses[-1, S])
            back, ahead = row_before(poses, begin, back), row_before(poses, end, ahead)
            x0, y0, _ = pose_at(poses, begin, back)
            x1, y1, _ = pose_at(poses, end, ahead)
            yaw = math.atan2(y1 - y0, x1 - x0)
        if i:
            yaw += math.tau * round((poses[i - 1, YAW] - yaw) / math.tau)
        poses[i, YAW] = yaw


@kernel
def _rows_driven(motion: Floats) -> int:
    count = len(motion)
    while count > 2 and (
        motion[count - 1, T] == math.inf or motion[count - 2, V] == 0.0 == motion[count - 1, V]
    ):
        count -= 1
    return count


@inner
def _parts(motion: Floats, row: int) -> int:
    bulge = abs(motion[row, V] - motion[row - 1, V]) * (motion[row, T] - motion[row - 1, T]) / 8
    return min(64, max(1, math.ceil(math.sqrt(bulge / _INTERPOLATION_ERROR_M))))


@kernel
def trajectory(poses: Floats, motion: Floats) -> Trajectory:
    """A motion along the path, dense enough in time to be interpolated linearly."""
    size = 2
    for row in range(1, len(motion)):
        size += _parts(motion, row)
    out = np.empty((size, 5))
    out[0, 0], out[0, 4] = 0.0, motion[0, V]
    out[0, 1], out[0, 2], out[0, 3] = pose_at(poses, 0.0, 0)
    count, place = 1, 0
    for row in range(1, len(motion)):
        first, last, parts = motion[row - 1, V], motion[row, V], _parts(motion, row)
        for part in range(1, parts + 1):
            share = part / parts
            time = motion[row - 1, T] + share * (motion[row, T] - motion[row - 1, T])
            speed = first + share * (last - first)
            if first + last > 0:
                share *= (first + speed) / (first + last)
            distance = motion[row - 1, S] + share * (motion[row, S] - motion[row - 1, S])
            if time < out[count - 1, 0] + 1e-5:
                out[count - 1, 4] = speed
                continue
            place = row_before(poses, distance, place)
            out[count, 0], out[count, 4] = time, speed
            out[count, 1], out[count, 2], out[count, 3] = pose_at(poses, distance, place)
            count += 1
    if count == 1:  # The ego stands where it is.
        for column in range(5):
            out[1, column] = out[0, column]
        out[1, 0], count = 1.0, 2
    return out[:count]
