"""The one choice of motion: list the candidates, take the judge's best, and name it.

The ego acts when that is needed, not when it is noticed: every candidate follows the plan for as
long as comfortable braking allows.
"""

import math
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from carve_ros.core.fallback.constraints import SHORT_OF_M, STAND_OFF_M, Cause, Constraints
from carve_ros.core.fallback.judge import Judge, Judged
from carve_ros.core.fallback.ranking import best, breaks_nothing
from carve_ros.core.fallback.stopping import comfortable_stop, is_safe, stop_at, stop_before
from carve_ros.core.geometry.profile import S, T, V, speed_at
from carve_ros.core.geometry.response import hardest_stop
from carve_ros.core.geometry.sweep import LEAD
from carve_ros.core.operators.slow import slow
from carve_ros.core.operators.speed_up import speed_up
from carve_ros.core.situation import Situation
from carve_ros.core.traffic.assumptions import CREEPING_MPS
from carve_ros.model.arrays import Floats
from carve_ros.model.certificate import Action, ActionKind
from carve_ros.model.lazy import lazy
from carve_ros.model.scene import HALT_MPS

_MOST_LIMITS, _MOST_PLACES = 3, 2
_FLAT_OUT_MPS = 100.0
_MARK = ("agent", "kind", "ego_in")
_KEEP_CLEAR = Cause("the ego would wait in the way of other traffic")
_FOLLOWING = Cause("the plan is faster than the traffic ahead allows")
_WAITING = Cause("the ego keeps to its stop until the way is clear")


class Response(NamedTuple):
    """An action, and what the supervisor and the explanation need to know of it."""

    action: Action
    holds_place: bool = False
    """It brakes now, for a place."""
    follows: bool = False
    """It is slower than the plan now, for somebody ahead or beside the path."""
    cause: Cause | None = None
    """If it is no rule that calls for it"""
    waits_for: tuple[str, ...] = ()
    """Those whose bounds call for it"""


def respond(planned: Constraints, base: Floats) -> Response:
    """What to drive in place of a motion that breaks a rule. `planned` is of the plan itself."""
    options = _Options(planned, base, planned.situation.unasked)
    response = options.response(None)
    return response._replace(follows=response.follows or _keeps_following(planned))


def objection(planned: Constraints, base: Floats, amounts: Floats) -> Response | None:
    """What to drive in place of a motion that keeps the rules; None while it may be driven.

    No action counts on a request, so against a repair with requests the action is for the plan.
    """
    situation, cause = planned.situation, None
    asks = amounts is not situation.unasked
    if not asks and _keeps_following(planned):
        base, cause = planned.motion, _FOLLOWING
    elif base is not planned.motion and _creeps_in(situation, base):
        base, cause = planned.motion, _KEEP_CLEAR
    elif base is not planned.motion and not asks and (waiting := _goes_on_waiting(planned, base)):
        return waiting
    options = _Options(planned, base, amounts)
    given = options.given
    if given.rests_in or (asks and _is_last_chance(options.unasked)):
        cause = _KEEP_CLEAR
    cause = options.constraints.too_fast or cause
    if not (cause or (given.threat and options.is_due)):
        return None
    if asks:
        return respond(planned, planned.motion)._replace(cause=given.threat or cause)
    response = options.response(given.threat)
    follows = response.follows or cause is _FOLLOWING
    return response._replace(cause=given.threat or cause, follows=follows)


class _Options:
    """The motions along `base`, if the agents shed these amounts."""

    def __init__(self, planned: Constraints, base: Floats, amounts: Floats) -> None:
        self.situation = situation = planned.situation
        self.constraints = self.unasked = planned
        if base is not planned.motion:
            self.constraints = self.unasked = Constraints(situation, base, situation.unasked)
        if amounts is not situation.unasked:
            self.constraints = Constraints(situation, base, amounts)
        self.judge = Judge(situation, base, amounts)
        self.given = Judged(self.judge, base)

    @lazy
    def paced(self) -> Judged:
        slowed, base = self.constraints.paced, self.given.order
        follows = len(slowed) < len(base)
        return self.given if slowed is base else Judged(self.judge, slowed, follows=follows)

    def matched(self, *, urgent: bool) -> Iterator[Judged]:
        """The paced motion, braked to the speed of those ahead who take its way out away."""
        paced, vehicle, soon_s = self.paced, self.situation.vehicle, self.judge.soon_s
        safe_mps = math.inf if paced.rests else paced.safe_mps(urgent=urgent)
        if safe_mps < min(speed_at(paced.order, soon_s), vehicle.speed):
            shed, order = vehicle.speed - safe_mps, np.empty_like(paced.order)
            rate = min(shed / soon_s, vehicle.hardest if urgent else vehicle.comfortable)
            if slow(paced.order, shed, math.inf, rate, 0.0, order):
                yield Judged(self.judge, order)

    @lazy
    def limits_m(self) -> list[float]:
        return self.constraints.limits_m(self.paced.order)

    @lazy
    def chosen(self) -> Judged:
        chosen = best(_candidates(self))
        return _cleared(self.judge, chosen, self.limits_m)

    @property
    def is_due(self) -> bool:
        """A fallback for the way out begins when braking is due, and ends with its cause."""
        if self.situation.falls_back or self.given.way_out.lost or self.chosen.threat:
            return True
        return self.situation.brakes_now(self.chosen.order, self.given.order)

    def response(self, threat: Cause | None) -> Response:
        """`threat` is to the motion as given. One that is nearer than any rule takes its place."""
        situation, chosen, paced = self.situation, self.chosen, self.paced
        if chosen is not paced and paced.way_out.limit_m < min(self.limits_m, default=math.inf):
            threat = paced.threat
        return Response(
            _named(self.judge, chosen),
            holds_place=chosen.rests and situation.brakes_now(chosen.order, paced.order),
            follows=situation.brakes_now(paced.order, self.given.order),
            cause=threat,
            waits_for=threat.ids if threat else (),
        )


def _keeps_following(planned: Constraints) -> bool:
    """An ego that follows somebody goes on doing so until the plan is slow enough by itself.

    Edits come in steps, and would make its speed swing.
    """
    situation = planned.situation
    if not situation.follows or planned.paced is planned.motion:
        return False
    if situation.violated.any():
        return not planned.limits_m(planned.paced)
    return situation.brakes_now(planned.paced, planned.motion)


def _goes_on_waiting(planned: Constraints, edit: Floats) -> Response | None:
    """A stop for somebody is not given up for an edit that only lets them pass too.

    Such an edit is at the limit of its range, so the next cycle would stop again.
    """
    situation = planned.situation
    if situation.last_rest_m == math.inf or edit.item(-1, T) < planned.motion.item(-1, T):
        return None
    options = _Options(planned, planned.motion, situation.unasked)
    response = options.response(None)
    sound = response.action.certified and breaks_nothing(options.chosen)
    return response._replace(cause=_WAITING) if sound else None


def _creeps_in(situation: Situation, edit: Floats) -> bool:
    """Whether an edit waits at walking pace in a stretch that the ego can still stay out of."""
    road, speeds = situation.road, edit[:, V]
    creeps = (speeds < np.minimum(situation.path.motion[:, V], CREEPING_MPS))[1:]
    places_m = edit[1:, S][creeps & (speeds[1:] <= speeds[:-1])]
    return bool(len(places_m)) and any(
        road.shortest_m <= from_m and ((from_m < places_m) & (places_m <= to_m)).any()
        for from_m, to_m, _ in road.keep_clear
    )


def _is_last_chance(unasked: Constraints) -> bool:
    """To stop, with no hard braking, before a stretch in which it would wait if nobody yields."""
    situation = unasked.situation
    road, vehicle = situation.road, situation.vehicle
    rest_m = min(unasked.limits_m(unasked.motion), default=0.0) - STAND_OFF_M
    firm_m = vehicle.stop(vehicle.speed, vehicle.acceleration, situation.soon_s, vehicle.firm)[0]
    return road.waiting_m(rest_m, road.shortest_m) < min(rest_m, firm_m + 2 * STAND_OFF_M)


def _candidates(options: _Options) -> Iterator[Judged]:
    """In order of preference: the nearest to the plan and to the last order first."""
    judge, constraints, paced = options.judge, options.constraints, options.paced
    situation, slowed, limits_m = judge.situation, paced.order, options.limits_m
    if not limits_m:
        yield paced
        yield from options.matched(urgent=False)
    ends_m = [min(paced.way_out.limit_m, *limits_m[:1], slowed.item(-1, S) + STAND_OFF_M)]
    ends_m += [limit_m for limit_m in limits_m if limit_m > ends_m[0]][: _MOST_LIMITS - 1]
    for from_m, to_m in pairwise([-math.inf, *ends_m]):
        for place_m in _places_m(situation, from_m, to_m):
            yield Judged(judge, stop_before(situation, slowed, place_m))
        if from_m < 0 and situation.last_rest_m < math.inf:
            yield Judged(judge, stop_at(situation, slowed, situation.last_rest_m))
    yield paced
    yield from options.matched(urgent=False)
    harder = constraints.paced_hard() if paced.no_way_out(urgent=True) else slowed
    for other in (harder, constraints.paced_behind_all()):
        if not np.array_equal(other, slowed):
            if limits_m := constraints.limits_m(other)[:1]:
                yield Judged(judge, stop_before(situation, other, limits_m[0]))
            yield Judged(judge, other, follows=other is harder)
    yield from options.matched(urgent=True)
    yield Judged(judge, comfortable_stop(situation, slowed))
    yield options.given
    yield Judged(judge, stop_at(situation, slowed, 0.0))
    yield Judged(judge, hardest_stop(slowed, situation.vehicle))


def _places_m(situation: Situation, from_m: float, to_m: float) -> Iterator[float]:
    """To stop before: the furthest few outside the stretches to keep clear, then the nearest."""
    road, zones = situation.road, situation.conflicts.every
    soonest_m = min(road.shortest_m, situation.last_rest_m)
    if to_m < soonest_m:
        return
    # A stop sign calls for a halt wherever it stands. The ego goes there once the road is clear.
    at_sign = any(rule.name == "stop_sign" and line.at_m == to_m for rule, line in situation.lines)
    if not road.stretches_at(to_m - STAND_OFF_M) or (at_sign and not situation.violated.any()):
        yield to_m
    marks_m = {stretch.from_m for stretch in road.keep_clear} | {
        entry_m - SHORT_OF_M
        for agent, kind, entry_m in zip(*(zones[name].tolist() for name in _MARK), strict=True)
        if kind != LEAD or situation.pace.item(agent, 0) < HALT_MPS
    }
    places_m = sorted((m for m in marks_m if max(from_m, soonest_m) <= m < to_m), reverse=True)
    outside = (at_m for at_m in places_m if not road.stretches_at(at_m - STAND_OFF_M))
    yield from islice(outside, _MOST_PLACES)
    inside = (at_m for at_m in (*places_m[::-1], to_m) if road.stretches_at(at_m - STAND_OFF_M))
    yield from islice(inside, _MOST_PLACES)


def _cleared(judge: Judge, chosen: Judged, limits_m: list[float]) -> Judged:
    """Speeding up, if only that does no harm. A gate may not pass it on, so it is last."""
    if not (chosen.too_close and any(chosen.harm[:3])):
        return chosen
    situation, plan = judge.situation, judge.situation.path.motion
    quickest, vehicle = np.empty_like(plan), situation.vehicle
    rates = vehicle.comfortable, vehicle.speeding_up
    speed_up(plan, _FLAT_OUT_MPS, situation.road.speed_ceiling, *rates, quickest)
    lines_m = [line.at_m for _, line in situation.lines + situation.later_lines]
    ends_m = sorted(m for m in (*limits_m, *lines_m) if m > situation.road.shortest_m)
    ends_m = [end_m for end_m in ends_m if end_m <= min(lines_m, default=math.inf)]
    orders = [quickest] * (not lines_m)
    orders += [stop_before(situation, quickest, end_m) for end_m in ends_m[: 2 - len(orders)]]
    options = (Judged(judge, order, clears=True) for order in orders)
    return next((one for one in options if not (one.passes_line or any(one.harm))), chosen)


def _named(judge: Judge, chosen: Judged) -> Action:
    """A safe stop is certified. A motion that goes on is, if a safe stop can end it.

    A vehicle that lags behind its stop may need the hardest braking for the end of it. That is
    still this stop, and no emergency.
    """
    situation, order = judge.situation, chosen.order
    kind: ActionKind = "slow_down" if situation.brakes_now(order, judge.base) else "carry_on"
    under_way = situation.last_rest_m <= order.item(-1, S) or not situation.vehicle.speed
    if chosen.clears:
        kind = "clear"
    elif chosen.is_hardest and not under_way:
        kind = "brake"
    elif stop := next(filter(_is_certified, _as_stops(judge, chosen)), None):
        kind, order = "stop", stop.order
    elif chosen.is_hardest and (chosen.excess_braking or chosen.passes_line):
        kind = "brake"
    return Action(kind, situation.road.trajectory(order, whole=order[-1, V] == 0))


def _as_stops(judge: Judge, chosen: Judged) -> Iterator[Judged]:
    situation, order = judge.situation, chosen.order
    if chosen.rests:
        yield chosen
    elif breaks_nothing(chosen):
        end_m = min([order.item(-1, S), *(line.at_m for _, line in situation.lines)])
        for place_m in _places_m(
            situation, situation.vehicle.comfortable_m + 2 * STAND_OFF_M, end_m
        ):
            stop = stop_at(situation, order, place_m - STAND_OFF_M)
            if not situation.brakes_now(stop, order):
                yield Judged(judge, stop)


def _is_certified(stop: Judged) -> bool:
    """It may rest in a stretch to keep clear only if the ego can no longer stay out of that."""
    situation = stop.situation
    if any(stretch.from_m >= situation.road.shortest_m for stretch in stop.rests_in):
        return False
    return is_safe(situation, stop.driven, situation.unasked)


def last_order(situation: Situation) -> Response | None:
    """The stop that is under way, if it breaks nothing.

    One cycle that looks safe may be the tracker's noise, and so may one that looked unsafe. That
    doubt is worth hard braking only while a person is in conflict.
    """
    vehicle, plan = situation.vehicle, situation.path.motion
    people = situation.is_person[situation.conflicts.every["agent"]].any()
    least_m = vehicle.braking_m(vehicle.hardest if people else vehicle.comfortable)
    if situation.last_rest_m + situation.config.clearance_m < least_m:
        return None
    judge = Judge(situation, plan, situation.unasked)
    stop = Judged(judge, stop_at(situation, plan, max(situation.last_rest_m, least_m)))
    if not (breaks_nothing(stop) and _is_certified(stop)):
        return None
    return Response(Action("stop", situation.road.trajectory(stop.order, whole=True)), True)
