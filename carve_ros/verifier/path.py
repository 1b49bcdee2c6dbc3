"""The candidate's path and timing, and a trajectory as progress along that path."""

import math
from typing import NamedTuple

import numpy as np

from carve_ros.core.traffic.assumed import Assumed
from carve_ros.core.traffic.routes import run_on_m
from carve_ros.jit import kernel
from carve_ros.model.arrays import Floats, Records
from carve_ros.model.certificate import Trajectory
from carve_ros.model.lazy import lazy
from carve_ros.model.scene import Ego
from carve_ros.verifier.gaps import ego_time

NEARBY_M = np.array([[-1.0], [0.0], [1.0]])
"""A heading or a speed profile may round off its corners over a metre."""
STATION_M = 0.5
"""The path has a station at each of its points, and at least this often."""


class Motion(NamedTuple):
    """Time, distance along the path and speed, to be interpolated linearly."""

    t: Floats
    s: Floats
    v: Floats

    @classmethod
    def of(cls, trajectory: Trajectory) -> "Motion":
        """The progress of a trajectory."""
        t, x, y, _, v = np.array(trajectory.T, dtype=np.float64, order="C")
        return cls(t, _distances(x, y), v)

    def reaches(self, distance_m: float) -> float:
        """When the ego first gets this far; infinite if it never does."""
        return ego_time(self.t, self.s, float(distance_m))


class CandidatePath:
    """A scene's candidate, up to where it stops for good."""

    def __init__(self, assumed: Assumed) -> None:
        self._assumed, ego = assumed, assumed.scene.ego
        self.acceleration = ego.acceleration
        x, y, v, yaw, given_t = _distinct_points(ego)
        s, mean = _distances(x, y), (v[1:] + v[:-1]) / 2
        step, elapsed = s[1:] - s[:-1], given_t[1:] - given_t[:-1]
        timed = np.logical_and.accumulate(elapsed > 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            duration = np.where(timed, elapsed, step / mean)
            self.pace = np.where(timed, step / (mean * duration), 1.0)
            """For each step, the distance covered over that which its speeds would cover"""
        t = np.append(0, duration.cumsum())
        count = int(np.isfinite(t).sum())
        while count > 1 and v[count - 1] == v[count - 2] == 0:
            count -= 1
        self.points = Motion(t[:count], s[:count], v[:count])
        if count == 1:
            self.points, self.pace = Motion(np.arange(2.0), np.zeros(2), v[[0, 0]]), np.ones(1)
        self.end_m = float(s[count - 1])

        self.planned_m = min(self.end_m, assumed.planned_m)
        """Beyond this the candidate is only taken to go on."""
        beyond = run_on_m(ego, self.end_m, assumed.config)
        at = _stations_m(s[:count])
        if ego.yaw is None:
            back, ahead = np.maximum(at - 0.5, 0), np.minimum(at + 0.5, s[-1])
            yaw = np.arctan2(*(np.interp(ahead, s, c) - np.interp(back, s, c) for c in (y, x)))
            yaw = _continuous(yaw)
        else:
            yaw = np.interp(at, s, _continuous(yaw))
        steps = int(beyond / STATION_M) + 1
        on = np.arange(1, steps + 1) * (beyond / steps)
        x, y = np.interp(at, s, x), np.interp(at, s, y)
        self.s = np.concatenate((at, self.end_m + on))
        last = complex(x[-1] - x[max(len(x) - 2, 0)], y[-1] - y[max(len(y) - 2, 0)])
        self.reverses = bool((last * np.exp(-1j * yaw[-1])).real < 0)
        yaw = yaw + np.pi * self.reverses
        self.x = np.concatenate((x, x[-1] + on * math.cos(yaw[-1])))
        self.y = np.concatenate((y, y[-1] + on * math.sin(yaw[-1])))
        self.yaw = np.concatenate((yaw, np.full(steps, yaw[-1])))
        """The way that the ego travels, which in reverse is not the way that it faces"""
        before, here, after = np.interp(self.s + NEARBY_M, self.s, self.yaw)
        self.turn = np.maximum(np.abs(here - before), np.abs(after - here))
        """How far the heading turns within a metre, which is how uncertain it is"""

    def at_time(self, time: Floats) -> Motion:
        """The candidate at these times. Its speed changes at a constant rate between points."""
        t, s, v = self.points
        place = np.interp(time, t, np.arange(len(t)))
        i = np.minimum(place.astype(np.int64), len(t) - 2)
        share, both = place - i, v[i] + v[i + 1]
        speed = v[i] + share * (v[i + 1] - v[i])
        share *= np.where(both > 0, (v[i] + speed) / np.maximum(both, 1e-12), 1)
        return Motion(time, s[i] + share * (s[i + 1] - s[i]), speed)

    @lazy
    def candidate(self) -> Motion:
        """The candidate, dense enough to be interpolated linearly to about a millimetre."""
        t, _, v = self.points
        if v.min() == v.max():
            return self.points
        parts = np.ceil(np.sqrt(np.abs((v[1:] - v[:-1]) * (t[1:] - t[:-1])) / 0.008)).clip(1, 999)
        index = np.append(0, parts.cumsum())
        return self.at_time(np.interp(np.arange(index[-1] + 1), index, t))

    def speed_at(self, distance: Floats) -> Floats:
        """The candidate's speed at these distances."""
        return np.sqrt(np.interp(distance, self.points.s, self.points.v**2))

    @lazy
    def lanes(self) -> Records:
        """The lane under each station up to the path's end. Only for a scene with a map."""
        return self._assumed.lanes_at(self.s[: self.s.searchsorted(self.end_m, "right")])

    def continued(self, motion: Motion) -> Motion:
        """A motion along the planned part, going on at its last speed to the end of the path."""
        t, s, v = motion
        if v[-1] <= 0 or s[-1] >= self.end_m - 0.02:
            return motion
        end_s = t[-1] + (self.end_m - s[-1]) / v[-1]
        return Motion(np.append(t, end_s), np.append(s, self.end_m), np.append(v, v[-1]))


@kernel
def _distances(x: Floats, y: Floats) -> Floats:
    distance = np.zeros(len(x))
    for i in range(1, len(x)):
        distance[i] = distance[i - 1] + math.hypot(x[i] - x[i - 1], y[i] - y[i - 1])
    return distance


@kernel
def _stations_m(points_m: Floats) -> Floats:
    """Each of these distances once, and the multiples of `STATION_M` between them."""
    at, count, multiple = np.empty(len(points_m) + int(points_m[-1] / STATION_M) + 1), 0, 0
    for point_m in points_m:
        while multiple * STATION_M <= point_m:
            at[count], count, multiple = multiple * STATION_M, count + 1, multiple + 1
        if at[count - 1] < point_m:
            at[count], count = point_m, count + 1
    return at[:count]


def _continuous(yaw: Floats) -> Floats:
    yaw[1:] -= 2 * np.pi * np.rint((yaw[1:] - yaw[:-1]) / (2 * np.pi)).cumsum()
    return yaw


def _distinct_points(ego: Ego) -> Floats:
    """Rows x, y, speed, yaw, time. Points within 5 mm are one, unless times make them a wait."""
    points = np.zeros((5, len(ego.x)))
    for row, column in enumerate((ego.x, ego.y, ego.speed, ego.yaw, ego.time)):
        points[row] = 0.0 if column is None else column
    points[2, points[2] <= 1e-3] = 0
    if np.hypot(*(points[:2, 1:] - points[:2, :-1])).min() >= 0.005:
        return points
    kept, timed = [points[:, 0].tolist()], True
    for x, y, speed, yaw, time in points.T[1:].tolist():
        last = kept[-1]
        if abs(complex(x - last[0], y - last[1])) >= 0.005:
            timed = timed and time > last[4]
            kept.append([x, y, speed, yaw, time])
        elif timed and time > last[4] and speed + last[2] < 0.2:
            kept.append([last[0], last[1], speed, last[3], time])
        elif len(kept) > 1:
            last[2] = min(last[2], speed)
    return np.array(kept).T.copy()
