"""The one judge of every motion that may be handed out."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from carve_ros.core.fallback.constraints import STAND_OFF_M, Cause
from carve_ros.core.fallback.harm import Harm, Harms, NearMisses
from carve_ros.core.fallback.stopping import is_short_of_time
from carve_ros.core.fallback.way_out import PAST_HELP, THREAT, keep_way_out
from carve_ros.core.geometry.keep_clear import DEEPEST_M, Stretch
from carve_ros.core.geometry.profile import S, V, speed_at
from carve_ros.core.geometry.sweep import CROSSING
from carve_ros.core.rules.gaps import COLUMN
from carve_ros.core.rules.stop_sign import SHORT_OF_LINE_M
from carve_ros.core.situation import Situation
from carve_ros.core.traffic import search
from carve_ros.core.traffic.assumptions import HALTED_MPS
from carve_ros.model.arrays import Floats
from carve_ros.model.lattice import TOLERANCE
from carve_ros.model.lazy import lazy
from carve_ros.model.scene import HALT_MPS

_CLEAR_GAIN_MPS = 1.0
_BRIEF_S = 0.5
"""Braking that is over sooner, from walking pace, is not hard."""
_MAY = {search.MOVING_OFF: "move off", search.DRIFTING: "drift on", search.STEPPING: "step out"}


class WayOut(NamedTuple):
    """What the bounds say of a motion."""

    limit_m: float = math.inf
    """Unless it rests by here, it loses its way out, ..."""
    first: int = -1
    """... in this conflict."""
    lost: tuple[int, ...] = ()
    """The conflicts in which there is no way out now"""
    threats: tuple[int, ...] = ()
    """All conflicts that take the way out away, the nearest first"""


class _Threat(NamedTuple):
    """What an agent that takes the way out away is seen to do."""

    agent: int
    ahead: bool
    urgent: bool
    """It leads and is slower or brakes; or else it swerves, or speeds up towards the ego."""
    safe_mps: float | None
    """To slow to this helps against it. None if braking does not help."""


class Judge:
    """Of motions along `base`, if the agents shed these amounts."""

    def __init__(self, situation: Situation, base: Floats, amounts: Floats) -> None:
        self.situation, self.base, self.amounts = situation, base, amounts
        vehicle = situation.vehicle
        self.soon_s = min(max(vehicle.speed / (2 * vehicle.hardest), _BRIEF_S), 1.0)
        """Braking is measured over this time, in which even the hardest has not begun to ease."""
        self._threats: dict[int, _Threat] = {}

    @lazy
    def harms(self) -> Harms:
        """Kept, as it sweeps the paths anew."""
        return Harms(self.situation)

    def threat_in(self, z: int) -> _Threat:
        """Braking helps against a person, and against whoever is ahead or merges ahead."""
        if z not in self._threats:
            situation, zones = self.situation, self.situation.conflicts.every[z : z + 1]
            zone, agent = zones[0], int(zones[0]["agent"])
            speed, member = situation.pace.item(agent, 0), situation.crowd[agent]
            leads, rate = zone["kind"] != CROSSING and zone["agent_in"] <= 0, member["acceleration"]
            ahead = leads or situation.goes_second(self.base, zones, 0.0)[0]
            if leads:
                urgent = rate < 0 or speed < situation.vehicle.speed - HALT_MPS
            else:
                swerves = zone["bound"] == search.DRIFTING and agent not in situation.zones["agent"]
                urgent = swerves or (rate > 0 and not ahead)
            if ahead:
                safe_mps = speed + min(rate, 0.0) * self.soon_s
            else:
                safe_mps = 0.0 if not member["motor"] and zone["ego_in"] > 0 else None
            self._threats[z] = _Threat(agent, bool(ahead), bool(urgent), safe_mps)
        return self._threats[z]


class Judged:
    """One order. Each breach is worked out when it is first asked for; zero or False is none."""

    def __init__(
        self, judge: Judge, order: Floats, *, follows: bool = False, clears: bool = False
    ) -> None:
        """If it `follows` somebody who still moves, its place of rest is only a guess."""
        self._judge, self.situation = judge, judge.situation
        self.order, self.rests = order, order.item(-1, V) == 0
        self.follows, self.clears = follows, clears

    @lazy
    def driven(self) -> Floats:
        """The vehicle's response."""
        return self.situation.as_driven(self.order)

    @lazy
    def is_hardest(self) -> bool:
        """Whether it ends sooner than the vehicle can."""
        vehicle = self.situation.vehicle
        return self.rests and self.order.item(-1, S) <= vehicle.braking_m(vehicle.hardest)

    @property
    def _is_under_way(self) -> bool:
        """Whether it is the last order's stop, whose braking is on its way already."""
        return self.rests and abs(self.order.item(-1, S) - self.situation.last_rest_m) < TOLERANCE

    @lazy
    def passes_line(self) -> bool:
        """Only the hardest braking may. Only at a signal do the last centimetres call for that."""
        lines = [line for _, line in self.situation.lines]
        if not self.rests:
            return any(line.margin < -TOLERANCE for line in lines)
        return any(
            (self.order if line.signal is None else self.driven).item(-1, S) > line.at_m + TOLERANCE
            for line in lines
        )

    @lazy
    def _near(self) -> NearMisses:
        return self._judge.harms.too_close(self.driven, self._judge.amounts)

    @property
    def too_close(self) -> bool:
        """Whether it may fail to keep the clearance."""
        return bool(self._near.rows)

    @lazy
    def spare_s(self) -> float:
        """If so, the least time by which it misses anybody; negative if it does not.

        None is spare ahead of somebody slower who is seen to speed up.
        """
        situation = self.situation
        zones = situation.conflicts.every.take(self._near.rows)
        slower = situation.pace[zones["agent"], 0] < situation.vehicle.speed
        if (slower & (situation.crowd["acceleration"][zones["agent"]] > 0)).any():
            return -1.0
        margins = situation.margins(self.driven, self._judge.amounts, zones=zones)
        return round(max(float(margins[:, COLUMN["collision"]].min(initial=math.inf)), -1.0), 2)

    @property
    def close_mps(self) -> float:
        """And the ego's highest speed there."""
        return self._doubted(self._near.speed)

    @lazy
    def harm(self) -> Harm:
        """What the bare footprints come to."""
        harm = self._judge.harms.of(self.driven) if self.too_close else Harm()
        return Harm._make((*map(self._doubted, harm[:2]), *harm[2:]))

    def _doubted(self, speed: float) -> float:
        """The hardest braking is chosen unless another motion lowers the speed of a touch clearly.

        An ego that stands never moves off into one.
        """
        if self.is_hardest or not speed:
            return speed
        return speed + _CLEAR_GAIN_MPS if self.situation.vehicle.speed >= HALTED_MPS else math.inf

    @lazy
    def rests_in(self) -> list[Stretch]:
        """The stretches to keep clear in which it comes to rest."""
        road, rest_m = self.situation.road, self.order.item(-1, S)
        if not self.rests:
            return []
        ends_m = [max(rest_m, road.shortest_m), self.driven.item(-1, S)]
        ends_m = [rest_m] if self._is_under_way else ends_m
        inside = [stretch for at_m in ends_m for stretch in road.stretches_at(at_m)]
        return [] if inside and _must_rest_at(self.situation, rest_m) else inside

    @lazy
    def in_the_way(self) -> int:
        """2 if it rests in a live lane or on rails, and 1 in another stretch to keep clear."""
        return max((1 + stretch.is_live for stretch in self.rests_in), default=0)

    @lazy
    def hard_braking(self) -> float:
        """That which is ordered anew. A stop that is under way has none."""
        return 0.0 if self._is_under_way else self.excess_braking

    @lazy
    def excess_braking(self) -> float:
        """In m/s^2 beyond what is comfortable or planned."""
        vehicle, soon_s = self.situation.vehicle, self._judge.soon_s
        gentle = vehicle.speed - vehicle.firm * soon_s
        excess = min(gentle, speed_at(self._judge.base, soon_s)) - speed_at(self.order, soon_s)
        return excess / soon_s if excess > TOLERANCE else 0.0

    @lazy
    def short_gap(self) -> bool:
        """A time gap is short, or it merges too closely ahead of somebody and goes on."""
        situation, amounts = self.situation, self._judge.amounts
        zones = situation.zones
        zones = zones.compress(zones["ego_in"] <= self.driven.item(-1, S))
        if is_short_of_time(situation, zones, self.driven, amounts):
            return True
        if self.rests:
            return False
        first = zones.compress(~situation.goes_second(self.order, zones, 0.0))
        return bool(situation.violated_by(self.order, first, amounts).any())

    @lazy
    def way_out(self) -> WayOut:
        """The motion, held against the bounds."""
        situation, vehicle = self.situation, self.situation.vehicle
        zones, slices = situation.conflicts.every, situation.conflicts.slices
        if not len(zones):
            return WayOut()
        range_m = vehicle.at(vehicle.speed + 1).search_m(1.0) - 1 + DEEPEST_M
        limit_m, first, verdicts = keep_way_out(
            *(zones, slices, self.driven, situation.pace, self._judge.amounts, range_m),
            self.rests and self.order is not self._judge.base,
            *(situation.limits, situation.bounds, vehicle),
        )
        if not verdicts.any():
            return WayOut()
        lost, later = (np.flatnonzero(verdicts == kind).tolist() for kind in (PAST_HELP, THREAT))
        return WayOut(limit_m, first, tuple(lost), (*lost, *[first] * (first >= 0), *later))

    def no_way_out(self, *, urgent: bool) -> float:
        """From those who are slower or seen to change their motion; or else from anybody.

        Once it is lost and braking still helps, the breach is the speed that the order could still
        shed, and does not. Each agent counts once, however many routes it has.
        """
        vehicle, soon_s = self.situation.vehicle, self._judge.soon_s
        least = vehicle.speed - (vehicle.hardest if urgent else vehicle.comfortable) * soon_s
        breaches: dict[int, float] = {}
        for z, (agent, ahead, is_urgent, safe_mps) in self._threats(urgent):
            breach = 1.0
            if safe_mps is not None:
                breach = max(speed_at(self.order, soon_s) - max(safe_mps, least) - HALT_MPS, 0.0)
                breach += z == self.way_out.first and (is_urgent or not ahead)
            breaches[agent] = max(breaches.get(agent, 0.0), breach)
        return sum(breaches.values())

    def safe_mps(self, *, urgent: bool) -> float:
        """The speed to slow to, for those ahead who take the way out away."""
        speeds = (threat.safe_mps for _, threat in self._threats(urgent) if threat.ahead)
        return min((speed for speed in speeds if speed is not None), default=math.inf)

    def _threats(self, urgent: bool) -> Iterator[tuple[int, _Threat]]:
        way = self.way_out
        for z in (*way.lost, *[way.first] * (way.first >= 0)):
            if (threat := self._judge.threat_in(z)).urgent or not urgent:
                yield z, threat

    @lazy
    def threat(self) -> Cause | None:
        """Who takes the way out away, and what the nearest of them may do."""
        situation, zones = self.situation, self.situation.conflicts.every
        if not (threats := self.way_out.threats):
            return None
        ids = (situation.scene.agents.ids[agent] for agent in zones["agent"].take(threats).tolist())
        wording = f"{{whom}} may {_may(situation, zones[threats[0]])}, which leaves no way out"
        return Cause(wording, tuple(dict.fromkeys(ids)))


def _must_rest_at(situation: Situation, at_m: float) -> bool:
    """Where the ego stands, at a stop sign, and where the planner has chosen to stop.

    A planned stop for a signal is no such choice, unless the ego's front alone is in the way.
    """
    road, plan = situation.road, situation.path.motion
    if situation.vehicle.speed < HALTED_MPS and at_m <= road.shortest_m + TOLERANCE:
        return True
    near = [line for _, line in situation.lines if abs(line.at_m - at_m) <= SHORT_OF_LINE_M]
    if any(abs(line_m - at_m) <= 2 * STAND_OFF_M for _, line_m in road.stop_lines("stop_sign")):
        return True
    planned = np.interp(at_m, plan[:, S], plan[:, V]) < HALTED_MPS
    at_signal = any(line.signal is not None for line in near)
    return bool(planned and not (at_signal and road.stretches_at(at_m - STAND_OFF_M)))


def _may(situation: Situation, zone: np.void) -> str:
    moves = situation.pace[zone["agent"], 0] >= HALTED_MPS
    if zone["bound"] and not (moves and zone["bound"] == search.MOVING_OFF):
        return _MAY[int(zone["bound"])]
    if zone["agent_in"] <= 0:
        return "brake hard" if moves else "stay in the way"
    return "speed up" if zone["rise"] > 0 else "come on"
