"""The kernel that sweeps each route against the ego's path and gathers contacts into conflicts."""

import math

import numpy as np

from carve_ros.core.geometry.contact import PIECE, SCRATCH_SHAPE, contact, enclose, may_touch
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Floats, Ints, Records

CROSSING, MERGE, LEAD = 0, 1, 2
CONFLICT = np.dtype(
    [
        ("agent", np.int64),
        ("route", np.int64),
        ("kind", np.int64),
        ("ego_in", np.float64),  # Distances along the ego's path
        ("ego_out", np.float64),
        ("agent_in", np.float64),  # Distances along the agent's route
        ("agent_out", np.float64),
        ("first", np.int64),  # It has the slices first:end, ...
        ("joined", np.int64),  # ... and the two are aligned from this one on.
        ("end", np.int64),
        ("endless", np.int64),  # The lane is still shared where the path or the route ends.
        ("bound", np.int64),  # These are its route's.
        ("speed_up", np.float64),
        ("rise", np.float64),
        ("top", np.float64),
        ("bend_m", np.float64),
        ("bend_mps", np.float64),
    ]
)
SLICE = np.dtype(
    [
        ("begin", np.float64),  # A short stretch of the ego's path
        ("end", np.float64),
        ("behind", np.float64),  # An agent short of this is clear behind an ego at `begin`, ...
        ("behind_slope", np.float64),  # ... which moves on by this, 0 or 1, for each metre.
        ("ahead", np.float64),  # Likewise for an agent that is clear ahead
        ("ahead_slope", np.float64),
        ("alignment", np.float64),
    ]
)
TOUCH = np.dtype(
    [
        ("piece", np.int64),  # Of the ego's path; -1 for none
        ("ego_low", np.float64),  # Between which distances the two touch on that piece
        ("ego_high", np.float64),
        ("agent_low", np.float64),
        ("agent_high", np.float64),
        ("lead_low", np.float64),  # Likewise for the agent's distance less the ego's
        ("lead_high", np.float64),
        ("alignment", np.float64),  # The cosine of the least angle between their headings
    ]
)

FULL = -1
_ALIGNED = math.cos(math.radians(15))
_APART_M = 2.0
"""Contacts that are closer than this along a route belong to one conflict."""
_LAP_M = 20.0
"""A route is longer than this before it returns to the same place. A kink skips less."""
_GROUP = 8


@inner
def clear_behind_m(part: np.void, ego_m: float) -> float:
    """Where on its route an agent is just clear behind an ego that is on this slice."""
    return float(part["behind"] + part["behind_slope"] * (ego_m - part["begin"]))


@inner
def clear_ahead_m(part: np.void, ego_m: float) -> float:
    """Where on its route an agent is just clear ahead of an ego that is on this slice."""
    return float(part["ahead"] + part["ahead_slope"] * (ego_m - part["begin"]))


@inner
def _touches(
    pieces: Records, boxes: Records, agent: np.void, clearance: float, scratch: Floats, out: Records
) -> int:
    """Write a `TOUCH` for each ego piece that the agent's piece touches. Returns how many.

    `boxes` enclose each `_GROUP` pieces, then each `_GROUP` of those groups.
    """
    count, i, wide = 0, 0, 1.5 * clearance
    groups = (len(pieces) + _GROUP - 1) // _GROUP
    while i < len(pieces):
        if i % _GROUP**2 == 0 and not may_touch(boxes[groups + i // _GROUP**2], agent, wide):
            i += _GROUP**2
        elif i % _GROUP == 0 and not may_touch(boxes[i // _GROUP], agent, wide):
            i += _GROUP
        else:
            found, ego, touch = contact(pieces[i], agent, clearance, scratch), pieces[i], out[count]
            if found[0] <= found[1]:
                touch["piece"], count = i, count + 1
                touch["ego_low"], touch["ego_high"] = found[0], found[1]
                touch["agent_low"], touch["agent_high"] = found[2], found[3]
                touch["lead_low"], touch["lead_high"] = found[4], found[5]
                touch["alignment"] = ego["cos"] * agent["cos"] + ego["sin"] * agent["sin"]
            i += 1
    return count


@inner
def _are_apart(one: np.void, other: np.void) -> bool:
    """Whether two touches lie on different parts of a route, such as two laps of a ring."""
    begin_m = max(one["agent_low"], other["agent_low"])
    return bool(begin_m > min(one["agent_high"], other["agent_high"]) + _LAP_M)


@inner
def _gather(known: Records, new: np.void) -> None:
    """Widen what is known of an ego piece by one more touch."""
    old = known[new["piece"]]
    if old["piece"] < 0:
        known[new["piece"]] = new
        return
    old["ego_low"] = min(old["ego_low"], new["ego_low"])
    old["ego_high"] = max(old["ego_high"], new["ego_high"])
    old["agent_low"] = min(old["agent_low"], new["agent_low"])
    old["agent_high"] = max(old["agent_high"], new["agent_high"])
    old["lead_low"] = min(old["lead_low"], new["lead_low"])
    old["lead_high"] = max(old["lead_high"], new["lead_high"])
    old["alignment"] = max(old["alignment"], new["alignment"])


@inner
def _slice(touch: np.void, out: np.void) -> None:
    """Bound one piece's contacts by two lines, each level or parallel, whichever is tighter."""
    begin, end = touch["ego_low"], touch["ego_high"]
    out["begin"], out["end"], out["alignment"] = begin, end, touch["alignment"]
    middle = (begin + end) / 2
    out["behind"], out["behind_slope"] = touch["agent_low"], 0.0
    if middle + touch["lead_low"] > touch["agent_low"]:
        out["behind"], out["behind_slope"] = begin + touch["lead_low"], 1.0
    out["ahead"], out["ahead_slope"] = touch["agent_high"], 0.0
    if middle + touch["lead_high"] < touch["agent_high"]:
        out["ahead"], out["ahead_slope"] = begin + touch["lead_high"], 1.0


@inner
def _conflict(pieces: Records, touches: Records, out: np.void, slices: Records, n: int) -> int:
    """Make a conflict of the touches of neighbouring pieces. Returns the new number of slices.

    An agent leads if the ego is aligned with it where it is now.
    """
    out["ego_in"], out["ego_out"] = touches[0]["ego_low"], touches[-1]["ego_high"]
    out["agent_in"], out["agent_out"], aligned_from = math.inf, 0.0, len(touches)
    for i in range(len(touches)):
        out["agent_in"] = min(out["agent_in"], touches[i]["agent_low"])
        out["agent_out"] = max(out["agent_out"], touches[i]["agent_high"])
        if touches[i]["alignment"] >= _ALIGNED:
            aligned_from = min(aligned_from, i)
    out["first"], out["joined"] = n, n + aligned_from
    out["kind"] = MERGE if aligned_from < len(touches) else CROSSING
    lead_m = math.inf
    for i in range(len(touches)):
        if touches[i]["alignment"] >= _ALIGNED and touches[i]["agent_low"] <= 1e-9:
            lead_m = min(lead_m, touches[i]["ego_low"])
    if lead_m < math.inf:
        out["kind"], out["joined"] = LEAD, n
        for i in range(touches[0]["piece"] + 1):
            # The gap to a lead car counts from where the ego is now, not from where it reaches it.
            before, begin = slices[n], pieces[i]["begin"]
            before["begin"], before["end"] = begin, min(begin + pieces[i]["length"], out["ego_in"])
            before["ahead"], before["ahead_slope"] = begin - lead_m, 1.0
            before["behind"], before["behind_slope"], before["alignment"] = 0.0, 0.0, 1.0
            n += 1
    for i in range(len(touches)):
        _slice(touches[i], slices[n + i])
    out["end"] = n + len(touches)
    return n + len(touches)


@inner
def _close(
    pieces: Records,
    known: Records,
    route_m: float,
    conflicts: Records,
    slices: Records,
    count: int,
) -> int:
    """Add a conflict for each run of touched pieces, and forget them. Returns the new count."""
    low = 0
    for high in range(len(pieces) + 1):
        touched = high < len(pieces) and known[high]["piece"] >= 0
        if touched and not (low < high and _are_apart(known[high - 1], known[high])):
            continue
        if low < high:
            used = conflicts[count - 1]["end"] if count else 0
            if count == len(conflicts) or used + len(pieces) + 1 > len(slices):
                return FULL
            out = conflicts[count]
            _conflict(pieces, known[low:high], out, slices, used)
            never_leaves = out["agent_out"] >= route_m - 1e-6
            out["endless"] = never_leaves or high == len(pieces)
            out["agent_out"] = math.inf if never_leaves else out["agent_out"]
            count += 1
            for i in range(low, high):
                known[i]["piece"] = -1
        low = high if touched else high + 1
    return count


@inner
def _agent_piece(route: Records, j: int, state: Floats, out: np.void) -> None:
    """The agent on its way to point j of a route. At point 0 that is the agent as it stands."""
    start, end = route[max(j - 1, 0)], route[j]
    length = end["distance"] - start["distance"]
    if j == 0:
        way = -1.0 if state[3] < 0 else 1.0
        dx, dy = way * math.cos(state[2]), way * math.sin(state[2])
    else:
        dx, dy = (end["x"] - start["x"]) / length, (end["y"] - start["y"]) / length
    out["x"], out["y"], out["begin"] = start["x"], start["y"], start["distance"]
    out["length"] = length
    out["dx"], out["dy"], out["cos"], out["sin"] = dx, dy, dx, dy
    out["half_length"], out["half_width"] = state[4] / 2, state[5] / 2


@kernel
def sweep(
    pieces: Records,
    points: Records,
    start: Ints,
    about: Records,
    states: Floats,
    conflicts: Records,
    slices: Records,
) -> int:
    """Write the conflicts of each route. Returns how many, or `FULL`."""
    scratch, moving = np.empty(SCRATCH_SHAPE), np.empty(1, PIECE)
    known, new = np.empty(len(pieces), TOUCH), np.empty(len(pieces) + 1, TOUCH)
    boxes, box = np.empty(len(pieces) + 1, PIECE), 0
    for size in (_GROUP, _GROUP**2):
        for first in range(0, len(pieces), size):
            enclose(pieces[first : first + size], boxes[box])
            box += 1
    for touch in known:
        touch["piece"] = -1

    count = 0
    for r in range(len(start) - 1):
        route, before = points[start[r] : start[r + 1]], count
        agent, clearance, route_m = about[r]["agent"], about[r]["clearance"], route[-1]["distance"]
        touching, furthest_m = False, -math.inf
        for j in range(len(route)):
            _agent_piece(route, j, states[agent], moving[0])
            if moving[0]["begin"] > max(about[r]["reach"], furthest_m) + _APART_M:
                break  # Any further conflict begins beyond the agent's reach.
            found, nearest_m = _touches(pieces, boxes, moving[0], clearance, scratch, new), math.inf
            returns = False
            for row in range(found):
                nearest_m, old = min(nearest_m, new[row]["agent_low"]), known[new[row]["piece"]]
                returns = returns or (old["piece"] >= 0 and _are_apart(old, new[row]))
            if returns or (touching and found and nearest_m > furthest_m + _APART_M):
                count = _close(pieces, known, route_m, conflicts, slices, count)
                if count == FULL:
                    return FULL
            for row in range(found):
                _gather(known, new[row])
                touching, furthest_m = True, max(furthest_m, new[row]["agent_high"])
        if touching:
            count = _close(pieces, known, route_m, conflicts, slices, count)
            if count == FULL:
                return FULL
        for index in range(before, count):
            conflicts[index]["agent"], conflicts[index]["route"] = agent, r
    return count
