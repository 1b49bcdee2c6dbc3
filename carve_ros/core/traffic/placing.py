"""Which of the lanes at its pose an agent is taken to follow, and how far from their centre."""

import math

import numpy as np

from carve_ros.core.traffic.assumptions import (
    ASTRAY_RAD,
    DRIFT_S,
    HALTED_MPS,
    RETURN_M,
    TURN_RAD,
    WANDER_M,
)
from carve_ros.core.traffic.matching import is_on, lanes_on_level, leads_to
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Floats, Records
from carve_ros.model.lane_map import Lanes

NOWHERE, LOOSELY, SETTLED = range(3)
"""How well an agent fits the lanes. One that is beside them, or heads across them, fits loosely."""
_ALIKE_RAD = math.radians(5)


@kernel
def settle_m(speed: float) -> float:
    """The distance over which an agent closes in on a line that it is given to follow."""
    return max(10.0, 3.0 * speed)


@inner
def _own_lane(found: Records, count: int) -> int:
    """The lane that it is on at the least angle, else the nearest that it runs beside, or -1."""
    own, least = -1, math.inf
    for i in range(count):
        angle = abs(found[i]["angle"])
        fit = angle if is_on(found[i]) else math.pi + abs(found[i]["offset"])
        if fit < least and (is_on(found[i]) or angle < ASTRAY_RAD):
            own, least = i, fit
    return own


@inner
def _changes_to(match: np.void, own: np.void, who: np.void) -> bool:
    """Whether it has begun to drift into a lane that it is not on."""
    offset, sideways = match["offset"], math.sin(match["angle"])
    soon, border = offset + DRIFT_S * who["speed"] * sideways, match["half_width"]
    if abs(match["angle"]) >= ASTRAY_RAD:
        return False
    wanders = own["offset"] * math.copysign(1.0, sideways) > WANDER_M or not is_on(own)
    crosses = abs(soon) <= border + who["width"] / 2 or soon * offset < 0
    leaves = abs(own["offset"] + DRIFT_S * who["speed"] * math.sin(own["angle"]))
    leaves += who["width"] / 2 - own["half_width"]
    beside = abs(match["angle"] - own["angle"]) < _ALIKE_RAD
    return bool(beside and offset * sideways < 0 and wanders and crosses and leaves > 0)


@inner
def _pulls_out(match: np.void, who: np.void) -> bool:
    """Whether a vehicle beside the lanes rolls towards this one, however slowly."""
    if is_on(match) or who["cycles"] or who["speed"] < HALTED_MPS:
        return False
    return bool(-match["angle"] * math.copysign(1.0, match["offset"]) > _ALIKE_RAD / 2)


@inner
def keep_plausible(lanes: Lanes, table: Records, found: Records, count: int, who: np.void) -> int:
    """Strike out the lanes that it will not follow, and set the offset that it keeps on the rest.

    Returns how well it fits them.
    """
    best, drift_m = _own_lane(found, count), who["drift_m"]
    own = found[max(best, 0)]
    on_own = best >= 0 and is_on(own)
    own_angle = abs(own["angle"]) if on_own else math.inf
    goes_straight = on_own and table[own["lane"]]["turn"] < ASTRAY_RAD
    in_junction = False
    for i in range(count):
        in_junction = in_junction or table[found[i]["lane"]]["in_junction"] != 0
    for i in range(count):
        match, lane = found[i], table[found[i]["lane"]]
        angle, too_fast = match["angle"], lane["bend_mps"] < who["turn_mps"]
        leaves = angle * match["offset"] > 0
        follows = is_on(match) and abs(angle) <= own_angle + ASTRAY_RAD / (2 if leaves else 1)
        turns_off = goes_straight and lane["turn"] >= TURN_RAD
        fits_worse = follows and abs(angle) > own_angle + _ALIKE_RAD
        # A vehicle that already turns may be taking any of the lanes that it follows.
        match["unbegun"] = turns_off or (goes_straight and fits_worse)
        match["returns"] = in_junction and (is_on(match) or not who["cycles"])
        follows = follows or i == best
        match["kept"], match["settle"] = 0.0, settle_m(who["speed"])
        if turns_off and too_fast:
            match["lane"] = -1
        elif follows and _pulls_out(match, who):
            match["settle"] = min(abs(match["offset"] / math.tan(angle)), 2 * RETURN_M)
        elif follows:
            match["kept"] = match["offset"] + drift_m * math.sin(angle)
            match["settle"] = drift_m * math.cos(angle)
        elif not _changes_to(match, own, who):
            match["lane"] = -1
        else:
            match["settle"] = abs(match["offset"] / math.tan(angle))
    for i in range(count):  # At a joint, the earlier lane's routes include the later one's.
        for j in range(count):
            earlier = found[j]["lane"]
            if earlier >= 0 and i != j and found[i]["along"] < 1.0:  # noqa: SIM102
                if leads_to(lanes, earlier, found[i]["lane"]):
                    found[i]["lane"] = -1
    return SETTLED if own_angle <= ASTRAY_RAD else LOOSELY if best >= 0 else NOWHERE


@inner
def pavement_turn(
    lanes: Lanes, x: float, y: float, heading: float, discs: Floats, found: Records
) -> float:
    """The turn that keeps someone who drifts along beside a road off it; else zero."""
    turn, nearest_m = 0.0, math.inf
    for way in (heading, heading + math.pi):
        for i in range(lanes_on_level(lanes, x, y, way, discs, found)):
            offset, angle = found[i]["offset"], found[i]["angle"]
            outside_m = abs(offset) - found[i]["half_width"]
            if outside_m < nearest_m:
                nearer = (offset * angle < 0) == (way == heading)
                drifts = outside_m > 0 and nearer and abs(angle) < ASTRAY_RAD
                turn, nearest_m = -angle if drifts else 0.0, outside_m
    return turn
