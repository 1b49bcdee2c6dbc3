"""What the last two seconds show of each track: how it moves, and whether its speed changes.

A tracker that shows no noise is taken at its word, except that a twist of zero is no proof of
standing.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from carve_ros.core.traffic.assumptions import ASTRAY_RAD, CHANGING_MPS2, HALTED_MPS, SLOW_MPS
from carve_ros.core.traffic.lane_facts import lane_facts
from carve_ros.core.traffic.matching import MATCH, MAX_MATCHES, is_on, lanes_at
from carve_ros.jit import kernel
from carve_ros.model.arrays import Bools, Floats, Records
from carve_ros.model.lane_map import Lanes
from carve_ros.model.scene import KINDS, MAX_SPEED_MPS, MOTOR_KINDS, Scene
from carve_ros.runtime.tracking.noise import beyond, noise_of
from carve_ros.runtime.tracking.tracks import Tracks

X, Y, YAW, SPEED, LENGTH, WIDTH = range(6)
_UNKNOWN, _MOTOR = 1, 2
_CLASS = {kind: _UNKNOWN * (kind == "unknown") + _MOTOR * (kind in MOTOR_KINDS) for kind in KINDS}
_RANGE_M = 100.0
_SHORT_S, _LONG_S = 0.3, 1.0
_PLAIN_MPS2 = 2.0
"""A change of speed this quick counts from the short time. Less must show over the long one too."""
_SIGMAS = 3.0
"""So many times a track's noise is not noise."""
_MOVED_M = 0.3
"""Less than this may be the centre of a box that is fitted anew."""
_LEAST_TURN_RAD = 0.002
_AIM_RAD = 0.05
"""A heading is taken from places so far apart that their noise turns it no more than this."""


class Shown(NamedTuple):
    """By id"""

    motions: dict[str, tuple[float, float]]
    """The yaw and the speed, where they are not those that the tracker gives"""
    accelerations: dict[str, float]


def shown(tracks: Tracks, scene: Scene) -> Shown:
    """Of the agents near the ego. `tracks` has observed them last."""
    agents, count = scene.agents, len(scene.agents)
    if len(tracks.times_s) < 2:
        return Shown({}, {})
    state = np.ascontiguousarray(agents.state, np.float64)
    near = np.hypot(state[:, X] - scene.ego.x[0], state[:, Y] - scene.ego.y[0]) < _RANGE_M
    classes = np.array(list(map(_CLASS.__getitem__, agents.kinds)), np.int8)
    unknown, motor = classes == _UNKNOWN, classes == _MOTOR
    lanes, found = lane_facts(scene.map).lanes, np.empty(MAX_MATCHES, MATCH)
    out = _estimates(tracks.times_s, tracks.history, near, motor, lanes, found)
    if unknown.any():
        step = np.diff(tracks.history[:count, -2:, :2], axis=1).sum(axis=1)
        stays = np.hypot(*step.T) < _MOVED_M / 2
        strays = near & unknown & ~stays & tracks.younger_than(_LONG_S, count)
        _join_hosts(state, strays, near & motor, out)
    moved = np.flatnonzero(~np.isnan(out[:, 0])).tolist()
    changing = np.flatnonzero((out[:, 2] != 0) & ~unknown).tolist()
    motions = {agents.ids[i]: (round(out.item(i, 0), 4), round(out.item(i, 1), 6)) for i in moved}
    rates = {agents.ids[i]: round(out.item(i, 2), 1) for i in changing}
    return Shown(dict(sorted(motions.items())), dict(sorted(rates.items())))


@kernel
def _estimates(
    times_s: Floats, history: Floats, wanted: Bools, motor: Bools, lanes: Lanes, found: Records
) -> Floats:
    """Rows of yaw, speed and acceleration. The first two are NaN where the tracker's own hold."""
    out, ages_s = np.zeros((len(wanted), 3)), np.empty(len(times_s))
    columns = np.empty((6, len(times_s)))
    for row in range(len(wanted)):
        out[row, 0] = out[row, 1] = math.nan
        count = 0
        for k in range(len(times_s) if wanted[row] else 0):
            if not math.isnan(history[row, k, X]):
                for column in range(6):
                    columns[column, count] = history[row, k, column]
                ages_s[count], count = times_s[k] - times_s[-1], count + 1
        if count < 2:
            continue
        times, speed = ages_s[:count], columns[SPEED, count - 1]
        out[row, 2] = _acceleration(times, np.abs(columns[SPEED, :count]))
        if abs(speed) < HALTED_MPS:
            velocity = _velocity(times, columns)
            if abs(speed) + HALTED_MPS < abs(velocity) < MAX_SPEED_MPS:
                out[row, 0], out[row, 1] = cmath.phase(velocity), abs(velocity)
        elif motor[row] and speed >= SLOW_MPS:
            turn = _needless_turn(times, columns, lanes, found)
            if abs(turn) > _LEAST_TURN_RAD:
                out[row, 0], out[row, 1] = columns[YAW, count - 1] - turn, speed
    return out


@kernel
def _since(times: Floats, seconds: float) -> int:
    """The oldest sample that is no older than this; at the least, the one before the last."""
    first = 0
    while first + 2 < len(times) and times[first] < -seconds - 1e-3:
        first += 1
    return first


@kernel
def _acceleration(times: Floats, speeds: Floats) -> float:
    recent, first = _since(times, _SHORT_S + 0.04), _since(times, _LONG_S)
    lately, overall = speeds[-1] - speeds[recent], speeds[-1] - speeds[first]
    short = round(lately / max(-times[recent], _SHORT_S), 6)
    long = overall / max(-times[first], _LONG_S)
    plain = abs(short) >= _PLAIN_MPS2
    rate = short if plain or abs(short) < abs(long) else long
    if abs(rate) < CHANGING_MPS2 or not (plain or short * long > 0):
        return 0.0
    noise = _SIGMAS * noise_of(times, speeds)
    if abs(lately) > noise:
        return float(rate)
    steady = short * long > 0 and abs(overall) > noise and abs(long) >= CHANGING_MPS2
    return float(short if abs(short) < abs(long) else long) if steady else 0.0


@kernel
def _place(columns: Floats, k: int) -> complex:
    return complex(columns[X, k], columns[Y, k])


@kernel
def _place_noise(times: Floats, columns: Floats) -> float:
    return (
        noise_of(times, columns[X, : len(times)]) + noise_of(times, columns[Y, : len(times)])
    ) / 2


@kernel
def _velocity(times: Floats, columns: Floats) -> complex:
    """From the places, if they move steadily and the box does not just grow. Else zero."""
    last, first = len(times) - 1, _since(times, _LONG_S)
    gone = _place(columns, last) - _place(columns, first)
    grown_m = abs(columns[LENGTH, last] - columns[LENGTH, first])
    grown_m += abs(columns[WIDTH, last] - columns[WIDTH, first])
    if last - first < 3 or abs(gone) - grown_m / 2 < _MOVED_M:
        return 0j
    middle, early = last - 2, max(last - 4, first)
    for begin, end in ((early, middle), (middle, last)):
        onward_m = ((_place(columns, end) - _place(columns, begin)) / gone).real * abs(gone)
        if onward_m < HALTED_MPS / 2 * (times[end] - times[begin]):
            return 0j
    noise_m = _place_noise(times, columns)
    if abs(gone) - grown_m / 2 < _MOVED_M + (_SIGMAS + 1) * noise_m:
        return 0j
    while early and abs(_place(columns, last) - _place(columns, early)) * _AIM_RAD < noise_m:
        early -= 1
    return (_place(columns, last) - _place(columns, early)) / -float(times[early])


@kernel
def _needless_turn(times: Floats, columns: Floats, lanes: Lanes, found: Records) -> float:
    """The part of a vehicle's angle to its lane that is noise, and that its places do not show."""
    last, first = len(times) - 1, _since(times, _LONG_S)
    yaws = (columns[YAW, : len(times)] - columns[YAW, last] + math.pi) % math.tau
    band = _SIGMAS * noise_of(times, yaws)
    if band < _LEAST_TURN_RAD:
        return 0.0
    angle, offset, aside_m = ASTRAY_RAD, 0.0, math.inf
    for i in range(lanes_at(lanes, columns[X, last], columns[Y, last], columns[YAW, last], found)):
        if is_on(found[i]) and abs(found[i]["angle"]) < abs(angle):
            angle, offset = found[i]["angle"], found[i]["offset"]
    plausible = abs(angle) < min(2 * band, ASTRAY_RAD)  # As noise
    then = columns[X, first], columns[Y, first], columns[YAW, first]
    for i in range(lanes_at(lanes, then[0], then[1], then[2], found) if plausible else 0):
        if abs(offset - found[i]["offset"]) < abs(aside_m):
            aside_m = offset - found[i]["offset"]
    if aside_m == math.inf:
        return 0.0
    aside_m = beyond(aside_m, (_SIGMAS - 1) * _place_noise(times, columns))
    drift = aside_m / (-times[first] * columns[SPEED, last])
    # The places lag, so they only ever speak for the angle, and never for more.
    drift = min(max(drift, min(angle, 0.0)), max(angle, 0.0))
    return float(min(max(angle - drift, -band), band))


@kernel
def _join_hosts(states: Floats, strays: Bools, vehicles: Bools, out: Floats) -> None:
    """A new object with no speed, that goes along inside a vehicle's footprint, is part of it."""
    for row in range(len(states)):
        for host in range(
            len(states) if strays[row] and abs(states[row, SPEED]) < HALTED_MPS else 0
        ):
            if vehicles[host] and abs(states[host, SPEED]) >= HALTED_MPS:
                offset = complex(states[row, X] - states[host, X], states[row, Y] - states[host, Y])
                offset *= cmath.rect(1.0, -states[host, YAW])
                ahead_m, aside_m = states[host, LENGTH] / 2 + _MOVED_M, states[host, WIDTH] / 2
                if abs(offset.real) <= ahead_m and abs(offset.imag) <= aside_m:
                    out[row, 0], out[row, 1] = states[host, YAW], states[host, SPEED]
