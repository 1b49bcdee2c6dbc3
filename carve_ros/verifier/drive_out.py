"""Drives all footprints out in time. It knows nothing of gaps, so it also catches errors in those.

The footprints are bare: whatever the certifier keeps of the clearance is to spare.
"""

import math

import numpy as np

from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Floats, Ints, Records
from carve_ros.verifier import contacts as c
from carve_ros.verifier.gaps import agent_state
from carve_ros.verifier.vehicle import Brakes, braked

STEP_S = 0.1
MOVER = np.dtype(
    [
        (name, np.float64)
        for name in (
            *("speed", "reaction_s", "amount", "braking", "bend_m", "bend_mps"),  # As expected
            *("rise", "top", "hard_braking"),  # Within the bounds
            "in_way_m",  # It may brake hard until it is this far, and out of the ego's way.
            "gone_m",  # It does not come into the ego's way from here on.
            "follows_m",  # It is a follower once the ego is this far.
        )
    ]
)
_ONCOMING = -0.5
_REST_STEP_M = 0.25


@inner
def _box(stations: Floats, at: float, half_length: float, half_width: float) -> c.Box:
    """The ego at a distance along rows of distance, x, y and yaw."""
    low, high = 0, len(stations) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if stations[middle, 0] < at else (low, middle)
    share = min((at - stations[low, 0]) / max(stations[high, 0] - stations[low, 0], 1e-12), 1.0)
    x = stations[low, 1] + share * (stations[high, 1] - stations[low, 1])
    y = stations[low, 2] + share * (stations[high, 2] - stations[low, 2])
    yaw = stations[low, 3] + share * (stations[high, 3] - stations[low, 3])
    return x, y, math.cos(yaw), math.sin(yaw), half_length, half_width


@inner
def _alignment(ego: c.Box, legs: Floats, low: float, high: float) -> float:
    """The cosine between the two if an agent from `low` to `high` overlaps the ego; else NaN."""
    reach = ego[4] + ego[5] + legs[0, c.HALF_LENGTH] + legs[0, c.HALF_WIDTH]
    if math.sqrt((ego[0] - legs[0, c.X]) ** 2 + (ego[1] - legs[0, c.Y]) ** 2) > high + reach:
        return math.nan
    for j in range(len(legs)):
        begin, end = (
            max(low - legs[j, c.BEGIN], 0.0),
            min(high - legs[j, c.BEGIN], legs[j, c.LENGTH]),
        )
        if end < 0:
            break
        if begin <= end and c.distance(ego, c.box_of(legs, j), begin, end, 0.0) < 0:
            return float(ego[2] * legs[j, c.COS] + ego[3] * legs[j, c.SIN])
    return math.nan


@inner
def _first_contact(
    stations: Floats, half: Floats, ego_m: Floats, ego_step_m: float, legs: Floats, who: np.void
) -> int:
    """It passes over the steps in which the two cannot have closed the distance between them."""
    speed, bend = who["speed"], (who["bend_m"], who["bend_mps"])
    pace = (speed, who["reaction_s"], who["amount"], who["braking"], bend[0], bend[1])
    reach = half[0] + half[1] + legs[0, c.HALF_LENGTH] + legs[0, c.HALF_WIDTH]
    step = j = 0
    while step < len(ego_m):
        gone = agent_state(pace, step * STEP_S)[0]
        if gone > who["gone_m"]:
            break
        while j + 1 < len(legs) and legs[j + 1, c.BEGIN] < gone:
            j += 1
        ego = _box(stations, ego_m[step], half[0], half[1])
        on_m = min(gone - legs[j, c.BEGIN], legs[j, c.LENGTH])
        x, y = legs[j, c.X] + on_m * legs[j, c.COS], legs[j, c.Y] + on_m * legs[j, c.SIN]
        apart_m = math.sqrt((x - ego[0]) ** 2 + (y - ego[1]) ** 2) - reach
        if apart_m > 0:
            step += int(min(apart_m / (ego_step_m + speed * STEP_S), len(ego_m)))
        elif not math.isnan(_alignment(ego, legs, gone, gone)):
            return step
        step += 1
    return -1


@kernel
def first_contacts(
    stations: Floats, half: Floats, ego_m: Floats, legs: Floats, start: Ints, movers: Records
) -> Ints:
    """For each route, the first step at which its agent, as expected, overlaps the ego; else -1."""
    steps, ego_step_m = np.empty(len(movers), np.int64), 0.0
    for step in range(1, len(ego_m)):
        ego_step_m = max(ego_step_m, abs(ego_m[step] - ego_m[step - 1]))
    for r in range(len(movers)):
        own = legs[start[r] : start[r + 1]]
        steps[r] = _first_contact(stations, half, ego_m, ego_step_m, own, movers[r])
    return steps


@inner
def _within_bounds(ego: c.Box, legs: Floats, who: np.void, time: float, at_rest: bool) -> bool:
    speed, rise = who["speed"], who["rise"]
    rising_s = min(time, (who["top"] - speed) / rise) if rise > 0 else 0.0
    high = min(speed * time + rise * rising_s * (time - rising_s / 2), who["gone_m"])
    braking_s = min(time, speed / who["hard_braking"])
    least = (speed - who["hard_braking"] * braking_s / 2) * braking_s
    for low, end in ((speed * time, high), (least, min(high, who["in_way_m"]))):
        found = _alignment(ego, legs, low, end) if low <= end else math.nan
        if not (math.isnan(found) or (at_rest and found < _ONCOMING)):
            return True
    return False


@kernel
def takes_way_out(
    stations: Floats,
    half: Floats,
    motion: Floats,
    legs: Floats,
    start: Ints,
    movers: Records,
    timing: tuple[float, float, Brakes],
) -> int:
    """Try a stop from every place of rows of time, distance and speed, after the first time given.

    Returns -1 if one of them is clear within the bounds, else the route that the first one meets.
    """
    soonest_s, horizon_s, brakes = timing
    first, row, from_s = -1, 0, soonest_s
    while True:
        while row + 2 < len(motion) and motion[row + 1, 0] < from_s:
            row += 1
        share = min((from_s - motion[row, 0]) / (motion[row + 1, 0] - motion[row, 0]), 1.0)
        from_m = motion[row, 1] + share * (motion[row + 1, 1] - motion[row, 1])
        speed = motion[row, 2] + share * (motion[row + 1, 2] - motion[row, 2])
        rate = (motion[row + 1, 2] - motion[row, 2]) / (motion[row + 1, 0] - motion[row, 0])
        met, at, state = -1, 0, (from_m, speed, rate)
        for step in range(int(max(horizon_s, soonest_s + motion[0, 2] / brakes[0] / 2) / STEP_S)):
            time = step * STEP_S
            state = braked(state, min(time - from_s, STEP_S), brakes)
            ego_m, at_rest = state[0], time >= from_s and state[1] == 0
            if time < from_s:
                while at + 2 < len(motion) and motion[at + 1, 0] < time:
                    at += 1
                share = min((time - motion[at, 0]) / (motion[at + 1, 0] - motion[at, 0]), 1.0)
                ego_m = motion[at, 1] + share * (motion[at + 1, 1] - motion[at, 1])
            ego = _box(stations, ego_m, half[0], half[1])
            for r in range(len(movers)):
                own, who = legs[start[r] : start[r + 1]], movers[r]
                if ego_m < who["follows_m"] and _within_bounds(ego, own, who, time, at_rest):
                    met = r
                    break
            if met >= 0:
                break
        first = met if first < 0 or met < 0 else first
        if met < 0 or from_s > horizon_s:
            return first
        from_s += min(_REST_STEP_M / (1.5 * speed + 0.1), STEP_S)
