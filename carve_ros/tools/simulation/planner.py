"""The ego's own planner. It follows its lane and the car ahead, and ignores all other traffic."""

import math

import numpy as np

from carve_ros.model.arrays import Floats
from carve_ros.model.scene import Agents, Ego
from carve_ros.tools.simulation.itinerary import (
    COMFORT_MPS2,
    LENGTH_M,
    SPACING_M,
    WIDTH_M,
    Itinerary,
)

ACCELERATION_MPS2 = 2.0
AT_REST_MPS = 0.1
_HARDEST_MPS2 = 4.0
_HEADWAY_S = 1.5
_STANDSTILL_M = 3.0
_STEP_S = 0.4
_HORIZON_S = 24.0
_AT_LINE_M = 1.0
_SAME_WAY = math.cos(math.radians(30))


class Planner:
    """Plans each cycle anew from the ego's present speed."""

    def __init__(self, itinerary: Itinerary) -> None:
        self._itinerary = itinerary
        self._line_m = itinerary.line_m
        self.lead_gap_m = math.inf
        """From bumper to bumper, as of the last candidate"""

    def candidate(self, at_m: float, speed_mps: float, agents: Agents) -> Ego:
        """Up to an all-way stop's line until the ego has halted there, then onward."""
        itinerary = self._itinerary
        if self._line_m is not None and at_m > self._line_m - _AT_LINE_M:
            self._line_m = None if speed_mps < AT_REST_MPS else self._line_m
        self.lead_gap_m, lead_mps = self._lead(at_m, agents)
        along, speed = self._profile(at_m, speed_mps, self.lead_gap_m, lead_mps, self._line_m)
        grid = itinerary.along_m[::3]
        at = np.sort(np.concatenate((along, grid[(grid > at_m) & (grid < along[-1])])))
        if len(at) > 2:  # Of two points that nearly coincide, the later stays.
            at = at[np.concatenate(([True], np.diff(at)[1:] > 0.02, [True]))]
            speed = np.sqrt(np.interp(at, along, speed**2))
        x, y, yaw = (
            np.interp(at, itinerary.along_m, v) for v in (itinerary.x, itinerary.y, itinerary.yaw)
        )
        return Ego(LENGTH_M, WIDTH_M, x, y, speed, yaw)

    def free_time_s(self, speed_mps: float) -> float:
        """How long the way from the start to the goal takes on an empty road."""
        legs = [(0.0, speed_mps, self._itinerary.line_m)]
        if self._itinerary.line_m is not None:
            legs.append((self._itinerary.line_m, 0.0, None))
        total_s = 0.0
        for at_m, first_mps, line_m in legs:
            along, _ = self._profile(at_m, first_mps, math.inf, 0.0, line_m, 10 * _HORIZON_S)
            total_s += _STEP_S * np.interp(self._itinerary.goal_m, along, np.arange(len(along)))
        return float(total_s)

    def _lead(self, at_m: float, agents: Agents) -> tuple[float, float]:
        itinerary, state = self._itinerary, agents.state
        station = itinerary.station_m(state[:, :2])
        nearest = math.inf, 0.0
        for row in np.flatnonzero(station > at_m + LENGTH_M / 2):
            aligned = math.cos(state[row, 2] - itinerary.yaw[round(station[row] / SPACING_M)])
            if aligned > _SAME_WAY:
                speed = float(state[row, 3]) * aligned
                gap_m = float(station[row]) - at_m - LENGTH_M
                nearest = min(nearest, (gap_m, speed if speed > 0.5 else 0.0))
        return nearest

    def _profile(
        self,
        at_m: float,
        speed: float,
        gap_m: float,
        lead_mps: float,
        line_m: float | None,
        horizon_s: float = _HORIZON_S,
    ) -> tuple[Floats, Floats]:
        limits = self._itinerary.speed_mps
        end_m, behind_m = (len(limits) - 1) * SPACING_M, at_m + gap_m - _STANDSTILL_M
        rows = [(at_m, speed)]
        for _ in range(round(horizon_s / _STEP_S)):
            behind_m += lead_mps * _STEP_S
            ahead = min(int((at_m + speed * _STEP_S) / SPACING_M) + 1, len(limits) - 1)
            wanted = min(speed + ACCELERATION_MPS2 * _STEP_S, limits[ahead])
            if gap_m < math.inf:
                wanted = min(wanted, _safe_mps(behind_m - at_m, speed, lead_mps, _HEADWAY_S))
            if line_m is not None:
                wanted = min(wanted, _safe_mps(line_m - at_m, speed, 0.0, 0.0))
            wanted = max(wanted, speed - _HARDEST_MPS2 * _STEP_S)
            wanted = wanted if wanted > AT_REST_MPS else 0.0
            at_m, speed = at_m + (speed + wanted) / 2 * _STEP_S, wanted
            rows.append((min(at_m, end_m), speed))
            if speed == 0 or at_m >= end_m:
                break
        along, speeds = np.array(rows).T.copy()
        return along, speeds


def _safe_mps(room_m: float, speed: float, lead_mps: float, headway_s: float) -> float:
    """The highest speed after one step from which comfortable braking keeps the headway."""
    lag = COMFORT_MPS2 * (headway_s + _STEP_S / 2)
    square = lag**2 + lead_mps**2 + COMFORT_MPS2 * (2 * room_m - speed * _STEP_S)
    return math.sqrt(max(square, 0.0)) - lag
