"""The baseline: a careful driver with the ego's vehicle, path, plan and view.

It slows only for a reason that it can see, and brakes hard only to avoid a contact, a red light,
a rest in the way of others, or the loss of its way out behind a slower vehicle. Of the certifier
it knows the user's settings for the clearance and the time gaps, and nothing else.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from search.drive import Drive
from search.driver import Answer, View
from search.forecast import TIMES_S, Forecast, Forecasting
from search.keep_clear import stretches
from search.traffic import may_go
from search.vehicles import BRAKING_MPS2, VEHICLES, Pedal

GENTLE_MPS2, COMFORTABLE_MPS2 = 1.3, 2.0
_SPARE_M, _ASIDE_M, _RELEASE_S, _SHORTEST_GAP_S = 1.0, 0.45, 0.5, 1.0
_LEAD_BRAKING_MPS2, _BESIDE_CROSSWALK_MPS = 8.0, 3.0


class _State(NamedTuple):
    """Where the vehicle will be when this cycle's order takes effect."""

    at_m: float
    speed: float

    def braking_for(self, place_m: float) -> float:
        room_m = place_m - self.at_m
        return self.speed**2 / (2 * room_m) if room_m > 0 else math.inf


class CarefulDriver:
    def __init__(self, drive: Drive) -> None:
        self._drive, self._forecasting = drive, Forecasting(drive)
        self._lag_s, self._half_m = VEHICLES[drive.vehicle].lag_s, drive.trip.size_m[0] / 2
        self._lines = [line for line in drive.trip.lines if line.kind != "give_way"]
        self._lamps, self._pedal, self._held_s = {}, 0.0, -math.inf
        self._stopping_for: set[object] = set()
        self._no_rest: list[list[float]] = []
        """The stretches to keep clear, joined where there is no room to stand between them"""
        for _, from_m, to_m, _ in stretches(drive.road, drive.trip, drive.axle_m, _ASIDE_M):
            if self._no_rest and from_m < self._no_rest[-1][1] + 2 * _SPARE_M:
                self._no_rest[-1][1] = max(self._no_rest[-1][1], to_m)
            else:
                self._no_rest.append([from_m, to_m])

    def observe(self, view: View) -> None:
        self._forecasting.observe(view)
        self._lamps |= view.report.lamps
        for line in list(self._lines):
            at_line = line.at_m - self._half_m - view.at_m < 4
            if line.kind != "signal" and at_line and view.ego.speed < 0.02:
                self._lines.remove(line)

    def answer(self, view: View) -> Answer:
        self.observe(view)
        speed = max(view.ego.speed + self._pedal * self._lag_s, 0.0)
        me = _State(view.at_m + (view.ego.speed + speed) / 2 * self._lag_s, speed)
        planned = self._as_planned(view, me)
        limit, about = min(self._limits(view, me), default=(math.inf, ""))
        self._pedal = max(min(planned, limit), -BRAKING_MPS2)
        if limit < planned - 0.5:
            self._held_s = view.time_s
        if view.time_s - self._held_s > _RELEASE_S:
            return Answer(Pedal(self._pedal))
        return Answer(Pedal(self._pedal), "fall_back", about=about, text=f"slows for {about}")

    def _as_planned(self, view: View, me: _State) -> float:
        plan, ahead_m = view.plan, max(0.6 * me.speed, 0.5)
        rate = (plan.speed_at(me.at_m + ahead_m) ** 2 - me.speed**2) / (2 * ahead_m)
        rate = min(max(rate, -COMFORTABLE_MPS2), self._drive.trip.planner.acceleration_mps2)
        return float(rate) if rate or me.speed else -0.5

    def _limits(self, view: View, me: _State) -> Iterator[tuple[float, str]]:
        """Each reason to hold back, with the most acceleration that it allows."""
        free_m = self._free_run(view)
        for line in self._lines:
            place_m, lit = line.at_m - self._half_m, self._lamps.get(line.group, frozenset())
            needed, soon = me.braking_for(place_m), np.interp(2.0, TIMES_S, free_m) > place_m
            hardest = COMFORTABLE_MPS2 if soon and "amber" in lit else BRAKING_MPS2
            if may_go(lit, line.turn) or view.at_m > place_m:
                self._stopping_for.discard(line)
            elif needed <= hardest or line in self._stopping_for:
                self._stopping_for.add(line)
                stop = self._stop_outside if line.kind == "signal" else _stop
                yield stop(me, place_m), line.kind
        for forecast in self._forecasting.forecasts(view, self._lamps):
            first = forecast.blocks.argmax()
            aligned = forecast.along[first] > 0.8 or forecast.body.speed == 0
            ahead = forecast.from_m[0] + forecast.to_m[0] > 2 * view.at_m
            leads = aligned and forecast.from_m[0] > view.at_m and TIMES_S[first] <= 1.5
            if leads:
                yield self._follow(view, me, forecast), forecast.body.source
            elif ahead or first or not aligned:
                yield self._give_way(view, me, forecast, free_m), forecast.body.source
        yield from self._near_crosswalks(view, me)

    def _free_run(self, view: View) -> NDArray:
        """Where the ego is at each of `TIMES_S` if it follows its plan from its present speed."""
        ahead_m = np.linspace(0, 1, 60) ** 2 * TIMES_S[-1] * max(view.plan.speed.max(), 1)
        rate = self._drive.trip.planner.acceleration_mps2
        reachable = np.sqrt(view.ego.speed**2 + 2 * rate * ahead_m)
        speed = np.minimum(view.plan.speed_at(view.at_m + ahead_m), reachable)
        steps_s = 2 * np.diff(ahead_m) / np.maximum(speed[1:] + speed[:-1], 1e-3)
        late_s = self._lag_s * (view.ego.speed < 1)
        return view.at_m + np.interp(TIMES_S - late_s, np.append(0, steps_s.cumsum()), ahead_m)

    def _follow(self, view: View, me: _State, lead: Forecast) -> float:
        """Keep a gap from which the ego can stop, whatever the lead does."""
        first = lead.blocks.argmax()
        lead_mps = max(lead.body.speed * lead.along[first], 0.0)
        rest_m = lead.from_m[lead.blocks].max()
        if view.plan.speed_at(lead.from_m[0]) == 0 and me.braking_for(lead.from_m[0]) < GENTLE_MPS2:
            return math.inf  # The plan stops before it.
        if lead.rests and lead.blocks[-1] and lead_mps == 0:
            return self._stop_outside(me, rest_m, 2 * _SPARE_M)
        gap_m = lead.from_m[0] + lead_mps * self._lag_s - me.at_m
        worst_rest_m = lead.from_m[0] + lead_mps**2 / (2 * _LEAD_BRAKING_MPS2)
        closing = me.speed - lead_mps
        if me.braking_for(worst_rest_m) > BRAKING_MPS2:
            return -BRAKING_MPS2 if closing > 0.3 or lead.acceleration < 0 else -1.0
        spare_m = gap_m - 2 - max(lead_mps, 0.5 * lead_mps + lead_mps**2 / 16)
        if closing > 0 and closing**2 > 2 * 0.7 * spare_m > 0:
            rate = -(closing**2) / (2 * spare_m)
        else:
            rate = 0.2 * spare_m - 0.7 * closing if spare_m < 8 or closing < 0 else math.inf
        rate = max(rate, -COMFORTABLE_MPS2)
        if lead.rests and lead.blocks[-1]:
            return min(rate, self._stop_outside(me, rest_m, 2 * _SPARE_M))
        if lead_mps < 2 and lead.acceleration <= 0:
            entry_m = self._entry_m(lead.from_m[0] - 2 * _SPARE_M)
            if entry_m is not None and me.braking_for(entry_m) <= BRAKING_MPS2:
                return min(rate, _stop(me, entry_m))
        return rate

    def _give_way(self, view: View, me: _State, other: Forecast, free_m: NDArray) -> float:
        """Wait outside the other's lane if there is room, and else avoid the contact."""
        config, blocks = self._drive.config, other.blocks & (other.to_m > view.at_m)
        if not blocks.any():
            return math.inf
        zone_m, times_s = np.array([other.from_m[blocks], other.to_m[blocks]]), TIMES_S[blocks]

        def meets(ego_m: NDArray, ego_first_s: float, ego_second_s: float) -> bool:
            reached_s, left_s = np.interp(zone_m, ego_m, TIMES_S, right=math.inf)
            return ((reached_s < times_s + ego_second_s) & (left_s > times_s - ego_first_s)).any()

        place_m, merges = zone_m[0].min(), other.along[blocks].min() > 0.8
        entry_m = self._entry_m(zone_m.mean(axis=0).min())
        wait_m = place_m if entry_m is None else entry_m if merges else min(entry_m, place_m)
        needed = me.braking_for(wait_m) if me.speed or me.at_m > wait_m + 0.5 else 0.0
        gaps_s = config.time_gap_ego_first_s + 0.3, config.time_gap_ego_second_s
        if needed <= COMFORTABLE_MPS2 + 0.3 * (self._pedal < -1) and meets(free_m, *gaps_s):
            return _stop(me, wait_m)
        if not meets(free_m, _SHORTEST_GAP_S, _SHORTEST_GAP_S):
            return math.inf
        braking_s = np.minimum(TIMES_S, me.speed / COMFORTABLE_MPS2)
        slowed_m = me.at_m + braking_s * (me.speed - COMFORTABLE_MPS2 * braking_s / 2)
        falls_in_behind = merges and me.speed > 0.6 * other.body.speed
        if falls_in_behind and not meets(slowed_m, _SHORTEST_GAP_S, 0.5):
            return -COMFORTABLE_MPS2
        if needed <= BRAKING_MPS2:
            return _stop(me, wait_m)
        behind = other.along[0] > 0.8 and other.from_m[0] + other.to_m[0] < 2 * view.at_m
        if meets(free_m, 0.3, 0.5) and not (behind and me.braking_for(place_m) > BRAKING_MPS2):
            return _stop(me, place_m)
        return math.inf

    def _near_crosswalks(self, view: View, me: _State) -> Iterator[tuple[float, str]]:
        """It passes slowly where somebody may step out."""
        people = [t.body for t in self._forecasting.tracks if t.body.kind == "pedestrian"]
        for ground, from_m, _, lane in self._drive.keep_clear:
            for person in people if ground == "crosswalk" and from_m > view.at_m else ():
                if lane.outline.distance(shapely.Point(person.place.real, person.place.imag)) < 2:
                    room_m = max(from_m - 3 - me.at_m, 0.0)
                    allowed = math.sqrt(_BESIDE_CROSSWALK_MPS**2 + 2 * GENTLE_MPS2 * room_m)
                    yield max((allowed - me.speed) / 0.4, -COMFORTABLE_MPS2), person.source

    def _entry_m(self, place_m: float) -> float | None:
        """Where the stretch begins that holds this place, if one does."""
        return next((first for first, last in self._no_rest if first < place_m < last), None)

    def _stop_outside(self, me: _State, place_m: float, spare_m: float = _SPARE_M) -> float:
        """Before a place, and before the stretch to keep clear that it would rest in."""
        entry_m = self._entry_m(place_m - spare_m)
        if entry_m is not None and me.braking_for(entry_m) <= BRAKING_MPS2:
            return _stop(me, entry_m)
        return _stop(me, place_m, spare_m)


def _stop(me: _State, limit_m: float, spare_m: float = _SPARE_M) -> float:
    """Rest a little before the limit. Hard braking is only for the limit itself."""
    room_m, wanted = limit_m - spare_m - me.at_m, me.braking_for(limit_m - spare_m)
    if wanted < GENTLE_MPS2 and room_m > 0.3:
        allowed = math.sqrt(2 * GENTLE_MPS2 * room_m)
        return (allowed - me.speed) / 0.4 - GENTLE_MPS2 * me.speed / allowed
    return -max(min(wanted, COMFORTABLE_MPS2), me.braking_for(limit_m - 0.1), 0.5)
