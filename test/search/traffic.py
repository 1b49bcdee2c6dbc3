"""How the other road users move."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from search.drive import SIZES_M, Actor, Lamps
from search.geometry import LEVEL_M, Body, Way, braked_for
from search.vehicles import STEP_S

_COMFORTABLE_MPS2, _HARDEST_MPS2, _RECOVERY_MPS2, _YIELD_MPS2 = 2.5, 7.0, 1.5, 3.0


def may_go(lamps: frozenset[str], turn: str) -> bool:
    return bool(lamps & {"green", "flashing_amber", turn})


def nearest_ahead(
    way: Way, at_m: float, me: Body, others: Sequence[Body], reach_m: float
) -> tuple[float, float, Body | None]:
    """Of the first body that is in the way: the gap, its speed along the way, and the body."""
    near = [
        other
        for other in others
        if abs(other.place - me.place) < reach_m + other.length / 2
        and abs(other.z - me.z) < LEVEL_M
        and other.name != me.name
        and ((other.place - me.place) * cmath.rect(1, -me.yaw)).real > 0
    ]
    found = math.inf, 0.0, None
    if near:
        along, left = way.locate([other.place for other in near], at_m, at_m + reach_m)
        for other, along_m, left_m in zip(near, along.tolist(), left.tolist(), strict=True):
            turned = other.yaw - way.pose(along_m)[1]
            cos, sin = abs(math.cos(turned)), abs(math.sin(turned))
            across_m = (other.length * sin + other.width * cos + me.width) / 2
            gap_m = along_m - at_m - (other.length * cos + other.width * sin + me.length) / 2
            if abs(left_m) < across_m + 0.2 and along_m > at_m and gap_m < found[0]:
                found = gap_m, other.speed * math.cos(turned), other
    return found


class Mover:
    """An actor under way."""

    def __init__(self, actor: Actor) -> None:
        self.actor, self.at_m, self.speed = actor, actor.at_m, actor.speed
        self.asked_s = self._released_s = self._alarmed_s = self._asked_mps = math.inf
        self._lines = [line for line in actor.lines if line.at_m > actor.at_m]
        self._size_m = actor.size_m or SIZES_M[actor.kind]
        if actor.slows_in_bends:
            self._bends = braked_for(actor.way.speeds_in_bends(2.5), actor.way.s, 2.0)
            self.speed = min(self.speed, np.interp(self.at_m, actor.way.s, self._bends))

    def body(self) -> Body:
        name, kind, (place, yaw, z) = (
            self.actor.name,
            self.actor.kind,
            self.actor.way.pose(self.at_m),
        )
        return Body(name, kind, place, yaw, self.speed, *self._size_m, z, name, self.actor.role)

    def is_asked(self, time_s: float, reduction_mps: float) -> None:
        """A driver who complies in full also follows later requests."""
        share, _, holds_s = self.actor.compliance
        if share and (share == 1 or self.asked_s == math.inf):
            self._asked_mps = min(self._asked_mps, self.speed - share * reduction_mps)
        self.asked_s, self._released_s = min(self.asked_s, time_s), time_s + holds_s

    def step(self, time_s: float, bodies: Sequence[Body], lamps: Lamps, ego_m: float) -> None:
        actor, now = self.actor, self.speed
        speed = min(
            self._scripted(time_s),
            self._as_asked(time_s),
            self._before_lines(time_s, lamps, ego_m),
            self._behind_others(time_s, bodies),
            np.interp(self.at_m, actor.way.s, self._bends) if actor.slows_in_bends else math.inf,
        )
        self.speed = max(float(speed), 0.0)
        self.at_m += (now + self.speed) / 2 * STEP_S

    def _scripted(self, time_s: float) -> float:
        begun = [change for change in self.actor.changes if change.from_s < time_s + STEP_S / 2]
        _, rate, wanted = begun[-1] if begun else (0, _RECOVERY_MPS2, self.actor.speed)
        return min(max(wanted, self.speed - rate * STEP_S), self.speed + rate * STEP_S)

    def _as_asked(self, time_s: float) -> float:
        if time_s > self._released_s:
            self._asked_mps = math.inf
        braking_s = min(time_s + STEP_S - self.asked_s - self.actor.compliance.reaction_s, STEP_S)
        return max(self.speed - _YIELD_MPS2 * braking_s, self._asked_mps)

    def _before_lines(self, time_s: float, lamps: Lamps, ego_m: float) -> float:
        """It halts where it must, unless that would take hard braking."""
        places_m, yields = [], self.actor.yields
        if yields and ego_m < yields.ego_m and time_s < yields.until_s:
            places_m.append(yields.at_m)
        for line in list(self._lines):
            place_m = line.at_m - self._size_m[0] / 2 - 0.5
            if line.kind != "signal" and self.speed == 0 and place_m - self.at_m < 1:
                self._lines.remove(line)
            elif not may_go(lamps.get(line.group, frozenset()), line.turn):
                places_m.append(place_m)
        rooms_m = [place_m - self.at_m for place_m in places_m]
        rooms_m = [room_m for room_m in rooms_m if self.speed**2 < 2 * 3.0 * (room_m + 0.4)]
        room_m = min(rooms_m, default=math.inf) - self.speed * STEP_S
        return max(math.sqrt(2 * 2.0 * max(room_m, 0.0)), self.speed - 3.0 * STEP_S)

    def _behind_others(self, time_s: float, bodies: Sequence[Body]) -> float:
        if self.actor.reaction_s == math.inf:
            return math.inf
        on_foot = self.actor.kind == "pedestrian"
        reach_m = 4.0 if on_foot else 10 + self.speed + self.speed**2 / (2 * _COMFORTABLE_MPS2)
        gap_m, lead_mps, _ = nearest_ahead(self.actor.way, self.at_m, self.body(), bodies, reach_m)
        room_m = max(gap_m - (1.0 if on_foot else 2.0 + 0.8 * self.speed), 0.0)
        safe = math.sqrt(2 * _COMFORTABLE_MPS2 * room_m + max(lead_mps - 1, 0.0) ** 2)
        self._alarmed_s = min(self._alarmed_s, time_s) if safe < self.speed + 2 else math.inf
        if time_s < self._alarmed_s + self.actor.reaction_s and self.speed > safe:
            return self.speed
        closing = max(self.speed - max(lead_mps, 0.0), 0.0)
        needed = closing**2 / (2 * max(gap_m - 1.5, 0.05)) + 1.5
        return max(safe, self.speed - min(needed, _HARDEST_MPS2) * STEP_S)
