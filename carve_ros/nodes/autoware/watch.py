"""Holds the vehicle's measured speed against what the declared vehicle would have done."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from carve_ros.model.arrays import Floats
from carve_ros.model.certificate import Trajectory
from carve_ros.model.vehicle import Vehicle

_WINDOW_S, _LATELY_S = 1.0, 0.3
_OFF_MPS = 0.5
"""A speed that is this far from the declared one after the window is reported."""
_BRAKING_MPS2, _BRAKING_S = 0.5, 0.5
_ENOUGH = 2 / 3
"""A vehicle that does less than this share of so much braking, for so long, is not stopping."""
_BEGUN_MPS2 = 1.5
"""One that brakes this hard by then has the whole window."""
_FIRST_S = 0.1
_GAP_S = 0.5
_JITTER_S = 0.02


class Doubt(NamedTuple):
    """How the vehicle differs from the declared one."""

    text: str
    not_stopping: bool = False


class _Moment(NamedTuple):
    time_s: float
    speed: float
    acceleration: float
    asked: float
    """The acceleration that this cycle's order asks for"""
    ours: bool


class Watch:
    """Call `observe` with each order that the vehicle is given."""

    def __init__(self) -> None:
        self._past: deque[_Moment] = deque()

    def forget(self) -> None:
        """The vehicle is not driving on our orders."""
        self._past.clear()

    def observe(
        self, now_s: float, vehicle: Vehicle, order: Trajectory, *, ours: bool
    ) -> Doubt | None:
        """A vehicle that stands is not judged: it may be waiting for its controller.

        Only braking that is `ours`, written for the controller, shows that it is not stopping.
        """
        past = self._past
        if vehicle.speed == 0 or (past and not 0 <= now_s - past[-1].time_s <= _GAP_S):
            past.clear()
        if past and now_s == past[-1].time_s:  # The clock stands.
            past.pop()
        past.append(_Moment(now_s, vehicle.speed, vehicle.acceleration, _asked(order), ours))
        while now_s - past[0].time_s > _WINDOW_S + vehicle.delay_s + _GAP_S:
            past.popleft()
        window = [m for m in past if now_s - m.time_s <= _WINDOW_S + _JITTER_S]
        ago_s, speed = np.array([(now_s - m.time_s, m.speed) for m in window]).T
        slowest, fastest = (self._declared(window, vehicle, bound) for bound in (min, max))
        measured, least, most = (column[-1] - speed[0] for column in (speed, slowest, fastest))
        if most < -_OFF_MPS and measured > most + _OFF_MPS:
            ours = all(m.ours or m.asked > -_BRAKING_MPS2 for m in past)
            not_stopping = ours and _is_not_stopping(ago_s, speed, fastest)
            what = "is not stopping" if not_stopping else "brakes less than declared"
            limits = f"fallback_deceleration_mps2 {vehicle.hardest:g}, fallback_delay_s "
            limits += f"{vehicle.delay_s:g} and braking_jerk_mps3 {vehicle.braking_jerk:g}"
            return Doubt(_told(what, measured, ago_s[0], limits, most), not_stopping)
        if measured < least - _OFF_MPS and least > 0:
            limits = f"ego_acceleration_mps2 {vehicle.speeding_up:g} "
            limits += f"and release_jerk_mps3 {vehicle.release_jerk:g}"
            return Doubt(_told("speeds up less than declared", measured, ago_s[0], limits, least))
        return None

    def _declared(
        self, window: list[_Moment], vehicle: Vehicle, bound: Callable[[Iterable[float]], float]
    ) -> Floats:
        """The least or the most speed at each moment, from the state at the first.

        Any order of the last delay may be the one that acts, and a vehicle may beat its jerk.
        """
        speeds, rate = [window[0].speed], window[0].acceleration
        for then, now in pairwise(window):
            from_s, step_s = then.time_s - vehicle.delay_s - _JITTER_S, now.time_s - then.time_s
            acting = [m.asked for m in self._past if from_s <= m.time_s <= then.time_s]
            unknown = self._past[0].time_s > from_s + 2 * _JITTER_S
            asked = bound([*acting, *[rate] * unknown, *[vehicle.speeding_up] * (bound is min)])
            change = np.clip(
                asked - rate,
                -(vehicle.braking_jerk or math.inf) * max(step_s, _JITTER_S),
                (vehicle.release_jerk or math.inf) * max(step_s, _JITTER_S),
            )
            fading = now.speed / vehicle.time_constant_s if vehicle.time_constant_s else math.inf
            rate = max(bound((asked, rate + change)), -vehicle.hardest, -fading)
            speeds.append(max(speeds[-1] + rate * step_s, 0.0))
        return np.array(speeds)


def _is_not_stopping(ago_s: Floats, speed: Floats, declared: Floats) -> bool:
    """Braking is due, and the vehicle does little of it. One that is only late is given time."""
    lately, since = (ago_s <= seconds + _JITTER_S for seconds in (_LATELY_S, _BRAKING_S))
    due = np.diff(declared) <= _BRAKING_MPS2 * np.diff(ago_s)
    little = all(
        ours[0] - ours[-1] < _ENOUGH * (theirs[0] - theirs[-1])
        for ours, theirs in ((speed, declared), (speed[lately], declared[lately]))
    )
    begun = speed[lately][0] - speed[-1] > _BEGUN_MPS2 * ago_s[lately][0]
    return bool(little and due[since[:-1]].all() and (due.all() or not begun))


def _told(what: str, measured: float, seconds: float, limits: str, declared: float) -> str:
    return (
        f"the vehicle {what}: its speed changed by {measured:+.1f} m/s in {seconds:.1f} s, "
        f"and {limits} give {declared:+.1f} m/s"
    )


def _asked(order: Trajectory) -> float:
    """What it asks for both at once and over a second. A controller evens out anything shorter."""
    time_s, speed = order[:, 0], order[:, 4]
    ends_s = time_s[-1] if speed[-1] == 0 else math.inf
    spans_s = np.array([_FIRST_S, max(min(_WINDOW_S, ends_s), _FIRST_S)])
    first, mean = (np.interp(spans_s, time_s, speed) - speed[0]) / spans_s
    return float(min(first, mean, key=abs)) if first * mean > 0 else 0.0
