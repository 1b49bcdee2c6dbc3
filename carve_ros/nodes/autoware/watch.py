"""Holds the vehicle's measured speed against what the declared vehicle would have done."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from carve_ros.model.certificate import Trajectory
from carve_ros.model.config import Config

_WINDOW_S, _RECENT_S, _SETTLED_S = 1.0, 0.3, 0.7
"""Speeds are compared over the first. The last two judge the braking once it has set in."""
_OFF_MPS = 0.5
_BRAKING_MPS2 = 0.5
_ENOUGH = 2 / 3
"""A vehicle that does less than this share of what it should is not following."""
_FIRST_S = 0.1
_GAP_S = 0.5


class Doubt(NamedTuple):
    """How the vehicle differs from the declared one."""

    text: str
    not_stopping: bool


class _Moment(NamedTuple):
    time_s: float
    speed: float
    asked: float
    """The acceleration that this cycle's order asks for"""
    rate: float
    """That of the declared vehicle"""
    gained: float
    """The speed that the declared vehicle has gained so far"""


class Watch:
    """Call `observe` with each order that the vehicle is given."""

    def __init__(self) -> None:
        self._past: deque[_Moment] = deque()

    def forget(self) -> None:
        """The vehicle is not driving on our orders."""
        self._past.clear()

    def observe(
        self, now_s: float, speed: float, order: Trajectory, config: Config
    ) -> Doubt | None:
        """A vehicle that stands is not judged: it may be waiting for its controller."""
        past = self._past
        if speed == 0 or (past and not 0 <= now_s - past[-1].time_s <= _GAP_S):
            past.clear()
        rate = gained = 0.0
        if past:
            step_s = now_s - past[-1].time_s
            rate = self._declared_rate(step_s, speed, config)
            gained = past[-1].gained + rate * step_s
        past.append(_Moment(now_s, speed, _asked(order), rate, gained))
        while now_s - past[0].time_s > 2 * _WINDOW_S + config.fallback_delay_s:
            past.popleft()
        return self._doubt(config) if now_s - past[0].time_s >= _SETTLED_S else None

    def _ago(self, seconds: float) -> _Moment:
        """The last moment that is at least this old, or else the first."""
        then_s = self._past[-1].time_s - seconds + 0.02
        return next((m for m in reversed(self._past) if m.time_s <= then_s), self._past[0])

    def _declared_rate(self, step_s: float, speed: float, config: Config) -> float:
        last, due = self._past[-1], self._ago(config.fallback_delay_s)
        asked = due.asked * (last.time_s - due.time_s + 0.02 >= config.fallback_delay_s)
        down, up = (
            j * step_s or math.inf for j in (config.braking_jerk_mps3, config.release_jerk_mps3)
        )
        rate = min(max(asked, last.rate - down, -config.fallback_deceleration_mps2), last.rate + up)
        fading_s = config.stopping_time_constant_s
        return max(rate, -speed / fading_s) if fading_s else rate

    def _change(self, seconds: float) -> tuple[float, float, float]:
        """The time that is covered, and the measured and the declared change of speed in it."""
        now, then = self._past[-1], self._ago(seconds)
        declared = max(now.gained - then.gained, -then.speed)
        return now.time_s - then.time_s, now.speed - then.speed, declared

    def _doubt(self, config: Config) -> Doubt | None:
        seconds, measured, declared = self._change(_WINDOW_S)
        figures = f"its speed changed by {measured:+.1f} m/s in {seconds:.1f} s, where"
        if declared - measured > _OFF_MPS and declared > 0 <= measured < _ENOUGH * declared:
            rates = f"ego_acceleration_mps2 {config.ego_acceleration_mps2:g}"
            rates += f" and release_jerk_mps3 {config.release_jerk_mps3:g}"
            text = f"speeds up less than declared: {figures} {rates} give {declared:+.1f}"
            return Doubt(f"the vehicle {text}", False)
        if measured - declared <= _OFF_MPS or declared > -_OFF_MPS:
            return None
        since_s = self._ago(_SETTLED_S - _FIRST_S).time_s
        braking = all(m.rate <= -_BRAKING_MPS2 for m in self._past if m.time_s >= since_s)
        _, lately, due = self._change(_RECENT_S)
        not_stopping = braking and lately > _ENOUGH * due
        rates = f"fallback_deceleration_mps2 {config.fallback_deceleration_mps2:g}, "
        rates += f"fallback_delay_s {config.fallback_delay_s:g}"
        rates += f" and braking_jerk_mps3 {config.braking_jerk_mps3:g}"
        what = "is not stopping" if not_stopping else "brakes less than declared"
        return Doubt(f"the vehicle {what}: {figures} {rates} give {declared:+.1f}", not_stopping)


def _asked(order: Trajectory) -> float:
    """What it asks for both at once and over a second. A controller evens out anything shorter."""
    time_s, speed = order[:, 0], order[:, 4]
    ends_s = time_s[-1] if speed[-1] == 0 else math.inf
    spans_s = np.array([_FIRST_S, max(min(_WINDOW_S, ends_s), _FIRST_S)])
    first, mean = (np.interp(spans_s, time_s, speed) - speed[0]) / spans_s
    return float(min(first, mean, key=abs)) if first * mean > 0 else 0.0
