"""The planner whose plans are certified. It plans speeds along a fixed way."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from search.drive import Drive, Lamps
from search.geometry import SPACING_M, Body, braked_for
from search.traffic import may_go, nearest_ahead

_GENTLE_MPS2, _FIRM_MPS2 = 1.2, 2.0
_ENGAGE_MPS, _REPLAN_MPS = 0.25, 5.5
"""Autoware's smoother sets off at the first, and plans on from its last plan up to the second."""


class Plan(NamedTuple):
    at_m: NDArray
    speed: NDArray

    def speed_at(self, at_m: NDArray | float) -> NDArray:
        return np.sqrt(np.interp(at_m, self.at_m, self.speed**2))


class Planning:
    def __init__(self, drive: Drive) -> None:
        self._trip, self._planner, self._gate = drive.trip, drive.trip.planner, drive.gate
        self._continues = drive.gate and drive.vehicle != "quick"
        self._last: Plan | None = None
        self._lines = [line for line in drive.trip.lines if line.kind != "give_way"]
        way, (from_m, to_m, slow_mps) = drive.trip.way, self._planner.slow_stretch
        limits = np.minimum(
            way.speeds_in_bends(self._planner.lateral_mps2), self._planner.cruise_mps
        )
        limits = np.where((way.s > from_m) & (way.s < to_m), np.minimum(limits, slow_mps), limits)
        self.limits = Plan(way.s, braked_for(limits, way.s, _GENTLE_MPS2))

    def plan(self, ego: Body, at_m: float, others: Sequence[Body], lamps: Lamps) -> Plan:
        planner, speed = self._planner, ego.speed
        if self._continues and self._last:
            planned = float(self._last.speed_at(at_m))
            speed = planned if abs(planned - speed) < _REPLAN_MPS else speed
        stop_m = min(planner.stop_m, self._line_ahead_m(at_m, ego.speed, lamps))
        rest_m = max(stop_m, at_m + speed**2 / (2 * _FIRM_MPS2))
        places_m = self._places_m(at_m, ego.speed)
        if at_m + 0.01 < rest_m < places_m[-1]:
            apart = (np.abs(places_m - rest_m) > 0.1) | (places_m == at_m)
            places_m = np.sort(np.append(places_m[apart], rest_m))
        ahead_m = np.maximum(places_m - at_m, 0.0)

        squared = np.minimum(
            self.limits.speed_at(places_m) ** 2, 2 * _GENTLE_MPS2 * np.maximum(stop_m - places_m, 0)
        )
        if planner.headway_s:
            squared = np.minimum(squared, self._following(ego, at_m, speed, others, ahead_m) ** 2)
        squared = np.maximum(squared, speed**2 - 2 * _FIRM_MPS2 * ahead_m)
        start = max(speed, _ENGAGE_MPS * self._gate) ** 2
        gained = 2 * planner.acceleration_mps2 * ahead_m
        squared = np.where(ahead_m > 0, squared, start)
        squared = np.minimum.accumulate(squared - gained) + gained
        self._last = Plan(places_m, np.sqrt(np.maximum(squared, 0.0)) * (places_m < rest_m - 1e-6))
        if not self._gate:
            self._last.speed[0] = speed
        return self._last

    def _places_m(self, at_m: float, speed: float) -> NDArray:
        """Autoware's points stay in place and begin behind the ego. A candidate begins at it."""
        reach_m = self._planner.horizon_s * max(self._planner.cruise_mps, speed)
        if not self._gate:
            return at_m + np.linspace(0, reach_m, min(max(round(reach_m / 2), 12), 60))
        first, last = math.floor((at_m - 5) / SPACING_M), (at_m + max(reach_m, 60)) / SPACING_M
        return np.arange(first, last) * SPACING_M

    def _line_ahead_m(self, at_m: float, speed: float, lamps: Lamps) -> float:
        for line in list(self._lines) * self._planner.obeys_lines:
            place_m = line.at_m - self._trip.size_m[0] / 2 - 1.0
            can_stop = speed**2 < 2 * _FIRM_MPS2 * (place_m + 1.0 - at_m)
            if line.kind != "signal" and speed < 0.02 and place_m - at_m < 2:
                self._lines.remove(line)
            elif can_stop and not may_go(lamps.get(line.group, frozenset()), line.turn):
                return place_m
        return math.inf

    def _following(
        self, ego: Body, at_m: float, speed: float, others: Sequence[Body], ahead_m: NDArray
    ) -> NDArray | float:
        """The speeds of an adaptive cruise control, if a vehicle ahead goes the same way."""
        gap_m, lead_mps, lead = nearest_ahead(self._trip.way, at_m, ego, others, 20 + 5 * speed)
        if lead is None or lead_mps < max(1.0, 0.9 * lead.speed):
            return math.inf
        rows = [(0.0, speed)]
        for _ in range(40):
            gone_m, now = rows[-1]
            rate = 0.15 * (gap_m - 3 - self._planner.headway_s * now) + 0.6 * (lead_mps - now)
            then = max(now + 0.25 * min(max(rate, -_FIRM_MPS2), 1.5), 0.5)
            then = min(then, max(self._planner.cruise_mps, now))
            rows.append((gone_m + 0.25 * (now + then) / 2, then))
            gap_m += 0.25 * (lead_mps - (now + then) / 2)
        return np.interp(ahead_m, *np.array(rows).T)
