"""What is left when no stop is safe. None of it is certified.

An emergency is for a touch, never for a short gap: the ego keeps to its plan, or brakes gently, as
long as that touches nobody. Otherwise it does whatever does least harm.
"""

import numpy as np

from carve_ros.core.fallback.harm import Harm, Harms
from carve_ros.core.fallback.limits import Limit
from carve_ros.core.fallback.stopping import comfortable_stop, stop_for, stop_to
from carve_ros.core.geometry.profile import S, T, V
from carve_ros.core.geometry.response import hardest_stop
from carve_ros.core.operators.speed_up import speed_up
from carve_ros.core.situation import Situation
from carve_ros.core.traffic.assumptions import HALTED_MPS
from carve_ros.model.arrays import Floats
from carve_ros.model.certificate import ActionKind
from carve_ros.model.lattice import TOLERANCE
from carve_ros.model.scene import MOTOR_KINDS

_FLAT_OUT_MPS = 100.0
_GENTLE_STOPS = 4
_CRAWL_MPS = 2.0
_CLEAR_GAIN_MPS = 1.0


def least_harm(
    situation: Situation, motion: Floats, limits: list[Limit]
) -> tuple[ActionKind, Floats]:
    """`limits` are those of the motion, nearest first."""
    vehicle, harms = situation.vehicle, Harms(situation, motion)
    shortest_m, hardest = vehicle.shortest_m, hardest_stop(motion, vehicle)
    if any(limit.line and limit.at_m < shortest_m for limit in limits):
        return "brake", hardest
    limits = [limit for limit in limits if limit.at_m >= shortest_m or not limit.firm]
    options: list[tuple[Harm, ActionKind, Floats]] = []
    for option in _calm_motions(situation, motion, limits, harms.until_s):
        kind: ActionKind = "slow_down" if situation.brakes_now(option, motion) else "carry_on"
        if _is_hardest(situation, option) and (
            any(harms.of(motion)[:3]) or _passes_line(situation, option)
        ):
            kind, option = "brake", hardest
        options.append((harms.of(option), kind, option))
        if not any(options[-1][0]):
            return kind, option
    calm = next((option for option in options if not any(option[0][:3])), None)
    if calm is not None:
        return calm[1:]
    if vehicle.speed < HALTED_MPS:  # It does not move off into a touch, however slight.
        options = [option for option in options if not any(option[0][:2])]
    options.append((harms.of(hardest), "brake", hardest))
    quickest = _quickest(situation, limits, harms.until_s)
    if quickest is not None and harms.leaves_clearance(quickest):  # A crash is worse at speed.
        options.append((harms.of(quickest), "clear", quickest))
    return min(options, key=_weight)[1:]


def _weight(option: tuple[Harm, ActionKind, Floats]) -> Harm:
    """Where a touch cannot be avoided, it takes a clear gain not to brake as hard as possible."""
    (to_people_mps, impact_mps, *rest), kind, _ = option
    doubt_mps = _CLEAR_GAIN_MPS * (kind != "brake")
    speeds = (speed + doubt_mps * (speed > 0) for speed in (to_people_mps, impact_mps))
    return Harm._make((*speeds, *rest))


def _is_hardest(situation: Situation, motion: Floats) -> bool:
    """At a crawl, every stop is."""
    vehicle = situation.vehicle
    soonest = motion[-1, V] == 0 and motion[-1, S] < vehicle.shortest_m + 1e-6
    return bool(vehicle.speed > _CRAWL_MPS and soonest)


def _passes_line(situation: Situation, stop: Floats) -> bool:
    rest_m = situation.as_driven(stop).item(-1, S)
    return any(rest_m > line.at_m + TOLERANCE for _, line in situation.lines)


def _calm_motions(
    situation: Situation, motion: Floats, limits: list[Limit], until_s: float
) -> list[Floats]:
    """Stop at each limit up to the first line, or go on; then stop gently, ever sooner."""
    lines_m = [limit.at_m for limit in limits if limit.line]
    motions, first_line_m = [], min((line.at_m for _, line in situation.lines), default=np.inf)
    for limit in [limit for limit in limits if limit.at_m <= min(lines_m, default=np.inf)][
        :_GENTLE_STOPS
    ]:
        stop = stop_for(situation, motion, limit).motion
        if _is_hardest(situation, stop):
            stop = stop_to(situation, motion, limit.at_m).motion
        wanted = limit.line or limit.moving or not _is_hardest(situation, stop)
        if wanted and not _passes_line(situation, stop):
            motions.append(stop)
    if not lines_m:
        motions.append(motion)
    elif not motions:
        motions.append(stop_for(situation, motion, Limit(lines_m[0])).motion)
    soonest_m = situation.vehicle.braking_m(situation.vehicle.comfortable)
    latest_m = min(float(np.interp(until_s, motions[0][:, T], motions[0][:, S])), first_line_m)
    if soonest_m <= min(motions[0][-1, S], first_line_m + TOLERANCE):
        rests_m = np.linspace(max(latest_m, soonest_m), soonest_m, _GENTLE_STOPS + 1)[1:]
        motions += [comfortable_stop(situation, motion, rest_m) for rest_m in rests_m]
    return motions


def _quickest(situation: Situation, limits: list[Limit], until_s: float) -> Floats | None:
    """Speed up, and stop at the next limit. None towards a person, a standing thing or a line."""
    config, motion, zones = situation.config, situation.path.motion, situation.zones
    quickest = np.empty_like(motion)
    rates = config.ego_deceleration_mps2, config.ego_acceleration_mps2
    speed_up(motion, _FLAT_OUT_MPS, situation.road.speed_ceiling, *rates, quickest)
    reach_m = np.interp(until_s, quickest[:, T], quickest[:, S])
    if any(limit.line and limit.at_m <= reach_m for limit in limits):
        return None
    kinds = situation.scene.agents.kinds
    for agent in zones["agent"][situation.violated & (zones["ego_in"] <= reach_m)].tolist():
        if kinds[agent] not in MOTOR_KINDS or situation.pace[agent, 0] < HALTED_MPS:
            return None
    lines = [Limit(line.at_m) for _, line in situation.lines + situation.later_lines]
    return (
        stop_for(situation, quickest, min(limits + lines)).motion if limits or lines else quickest
    )
