"""The ego's response to an order, stepped through in time. The certifier solves for it."""

import math

import numpy as np

from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Floats
from carve_ros.model.config import Config
from carve_ros.model.scene import Ego
from carve_ros.verifier.path import Motion

Brakes = tuple[float, float, float]
"""The hardest braking, its jerk, and the time constant with which it fades"""
State = tuple[float, float, float]
"""Distance, speed and acceleration"""
_TICK_S = 0.02
_CREEP_MPS = 0.01
_FINE_S = 0.005


@inner
def _moved(state: State, rate: float, seconds: float) -> State:
    gone, speed, _ = state
    seconds = min(seconds, -speed / rate) if rate < 0 else seconds
    return gone + (speed + rate * seconds / 2) * seconds, max(speed + rate * seconds, 0.0), rate


@inner
def braked(state: State, seconds: float, brakes: Brakes) -> State:
    """After that much of the hardest braking."""
    hardest, jerk, fading_s = brakes
    ticks = math.ceil(seconds / _TICK_S)
    for _ in range(ticks if state[1] > 0 else 0):
        tick_s, most = seconds / ticks, hardest
        if fading_s > 0 and state[1] > _CREEP_MPS:
            most = min(most, state[1] / fading_s)
        rate = max(state[2] - jerk * tick_s, -most)
        mean = (state[2] + rate) / 2 if jerk < math.inf and rate < state[2] else rate
        gone, speed, _ = _moved(state, mean, tick_s)
        state = gone, speed, rate
    return state


@kernel
def _hardest_m(
    state: State, delay_s: float, release: float, brakes: Brakes, times: Floats
) -> Floats:
    """Where the ego is at these rising times. During the delay it may be letting go."""
    out, now_s = np.empty(len(times)), 0.0
    for i in range(len(times)):
        while now_s < min(times[i], delay_s):
            then_s = min(now_s + _TICK_S, times[i], delay_s)
            rate = state[2] if state[2] >= 0 else min(state[2] + release * (then_s - now_s), 0.0)
            state, now_s = _moved(state, rate, then_s - now_s), then_s
        state, now_s = braked(state, times[i] - now_s, brakes), max(times[i], now_s)
        out[i] = state[0]
    return out


def _with_rows_at(motion: Motion, at_m: Floats) -> Motion:
    """With a constant acceleration between rows. Near rest, a straight line is too early."""
    t, s, v = motion
    i = s.searchsorted(at_m) - 1
    share = (at_m - s[i]) / (s[i + 1] - s[i])
    speed = np.sqrt(v[i] ** 2 + share * (v[i + 1] ** 2 - v[i] ** 2))
    share *= np.where(speed > 0, (v[i] + v[i + 1]) / np.maximum(v[i] + speed, 1e-12), 1.0)
    time, first = np.unique(np.append(t, t[i] + share * (t[i + 1] - t[i])), return_index=True)
    return Motion(time, np.append(s, at_m)[first], np.append(v, speed)[first])


class Vehicle:
    """As the configuration declares it, with the scene's present acceleration."""

    def __init__(self, ego: Ego, config: Config) -> None:
        self._config, self._speed = config, float(ego.speed[0])
        self._rate = min(float(ego.acceleration or 0.0), math.inf if self._speed else 0.0)
        self.brakes: Brakes = (
            float(config.fallback_deceleration_mps2),
            float(config.braking_jerk_mps3 or math.inf),
            float(config.stopping_time_constant_s),
        )

    def hardest_m(self, times: Floats) -> Floats:
        """Where it is at these times, if it is told now to brake as hard as it can."""
        config, state = self._config, (0.0, self._speed, self._rate)
        release = float(config.release_jerk_mps3 or math.inf)
        return _hardest_m(state, float(config.fallback_delay_s), release, self.brakes, times)

    def leaving_m(self, motion: Motion, from_s: float, times: Floats) -> Floats:
        """Where it is at these times, if its hardest braking sets in after `from_s` of a motion."""
        gone, speed = (float(np.interp(from_s, motion.t, column)) for column in motion[1:])
        before = np.interp(from_s - _FINE_S, motion.t, motion.v)
        state = gone, speed, float(speed - before) / _FINE_S
        braking_m = _hardest_m(state, 0.0, math.inf, self.brakes, times - from_s)
        return np.where(times > from_s, braking_m, np.interp(times, motion.t, motion.s))

    def rest_s(self, speed: float) -> float:
        """A time by which the hardest braking from this speed is surely over."""
        hardest, jerk, fading_s = self.brakes
        rising = max(self._rate, 0.0)
        held_s = self._config.fallback_delay_s + (hardest + rising) / jerk
        return held_s + (speed + rising * held_s) / hardest + 7 * fading_s

    def released(self, motion: Motion) -> Motion:
        """An order, delayed by all that the vehicle loses while its acceleration rises."""
        config, jerk = self._config, self._config.release_jerk_mps3
        if not jerk:
            return motion
        top, delay_s = max(config.ego_acceleration_mps2, self._rate), config.fallback_delay_s
        time = np.arange(0.0, delay_s + (top - self._rate) / jerk + 2 * _FINE_S, _FINE_S)
        rate = np.minimum(self._rate + jerk * np.maximum(time[1:] - _FINE_S / 2 - delay_s, 0), top)
        speed = self._speed + np.append(0.0, rate.cumsum() * _FINE_S)
        speed -= np.minimum.accumulate(np.minimum(speed, 0.0))
        more_s = np.arange(_TICK_S, (motion.v.max() - speed[-1]) / top + 2 * _TICK_S, _TICK_S)
        time, speed = np.append(time, time[-1] + more_s), np.append(speed, speed[-1] + top * more_s)
        gone = np.append(0.0, (np.diff(time) * (speed[1:] + speed[:-1]) / 2).cumsum())

        inner_m = gone[(gone > 0) & (gone < motion.s[-1])][:: round(_TICK_S / _FINE_S)]
        t, s, v = _with_rows_at(motion, inner_m)
        soonest_s = np.interp(s, gone, time) * (s > 0)
        late_s = np.maximum.accumulate(np.maximum(soonest_s - t, 0.0))
        return Motion(t + late_s, s, np.minimum(v, np.interp(s, gone, speed, right=np.inf)))
