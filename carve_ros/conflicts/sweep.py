"""The kernel that sweeps each route against the ego's path and gathers contacts into conflicts."""

import math

import numpy as np

from carve_ros.conflicts.contact import PIECE, SCRATCH_SHAPE, contact, enclose, may_touch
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
        ("first", np.int64),  # A shared lane has the slices first:end ...
        ("joined", np.int64),  # ... and the two are aligned from this one on.
        ("end", np.int64),
        ("endless", np.int64),  # The lane is still shared where the path or the route ends.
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
    ]
)

FULL = -1
_ALIGNED = math.cos(math.radians(15))
_FOLLOWING = math.cos(math.radians(25))
_SAME_LINE_M = 1.0
_APART_M = 2.0
"""Contacts that are closer than this along a route belong to one conflict."""
_GROUP = 8
# What is known of each ego piece's contacts with the stretch of route that is being swept
_S_LOW, _S_HIGH, _U_LOW, _U_HIGH, _LEAD_LOW, _LEAD_HIGH, _IS_ALIGNED = range(7)


@inner
def _passes_ego_at(route: Records, ego: np.void) -> float:
    """The distance at which a route runs through the ego's present pose, in its lane; else inf."""
    for j in range(len(route) - 1):
        start, length = route[j], route[j + 1]["distance"] - route[j]["distance"]
        dx, dy = (
            (route[j + 1]["x"] - start["x"]) / length,
            (route[j + 1]["y"] - start["y"]) / length,
        )
        px, py = ego["x"] - start["x"], ego["y"] - start["y"]
        along = px * dx + py * dy
        if (
            -0.3 <= along <= length + 0.3
            and start["distance"] + along > ego["half_length"]
            and abs(py * dx - px * dy) <= min(max(_SAME_LINE_M, 0.8 * start["half_width"]), 1.5)
            and dx * ego["cos"] + dy * ego["sin"] >= _FOLLOWING
        ):
            return float(start["distance"] + along)
    return math.inf


@inner
def _touch(
    pieces: Records, boxes: Records, agent: np.void, clearance: float, scratch: Floats, new: Floats
) -> int:
    """Write a row to `new` for each ego piece that the agent's piece touches, its index last.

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
            ego, i = pieces[i], i + 1
            if not may_touch(ego, agent, clearance):
                continue
            found = contact(ego, agent, clearance, scratch)
            if found[0] <= found[1]:
                for column in range(6):
                    new[count, column] = found[column]
                aligned = ego["cos"] * agent["cos"] + ego["sin"] * agent["sin"] >= _ALIGNED
                new[count, _IS_ALIGNED], new[count, 7] = aligned, i - 1
                count += 1
    return count


@inner
def _slice(known: Floats, i: int, out: np.void) -> None:
    """Bound one piece's contacts by two lines, each level or parallel, whichever is tighter."""
    begin, end = known[i, _S_LOW], known[i, _S_HIGH]
    out["begin"], out["end"] = begin, end
    middle = (begin + end) / 2
    out["behind"], out["behind_slope"] = known[i, _U_LOW], 0.0
    if middle + known[i, _LEAD_LOW] > known[i, _U_LOW]:
        out["behind"], out["behind_slope"] = begin + known[i, _LEAD_LOW], 1.0
    out["ahead"], out["ahead_slope"] = known[i, _U_HIGH], 0.0
    if middle + known[i, _LEAD_HIGH] < known[i, _U_HIGH]:
        out["ahead"], out["ahead_slope"] = begin + known[i, _LEAD_HIGH], 1.0


@inner
def _describe(
    pieces: Records, known: Floats, low: int, high: int, out: np.void, slices: Records, n: int
) -> int:
    """Make a conflict of the ego pieces `low:high`. Returns the new number of slices."""
    out["ego_in"], out["ego_out"] = known[low, _S_LOW], known[high - 1, _S_HIGH]
    out["agent_in"], out["agent_out"], joined = math.inf, 0.0, -1
    for i in range(low, high):
        out["agent_in"] = min(out["agent_in"], known[i, _U_LOW])
        out["agent_out"] = max(out["agent_out"], known[i, _U_HIGH])
        if joined < 0 and known[i, _IS_ALIGNED]:
            joined = i
    out["kind"], out["first"], out["joined"], out["end"] = CROSSING, n, n, n
    if joined < 0:
        return n
    out["kind"] = LEAD if joined == low and known[low, _U_LOW] <= 1e-9 else MERGE
    if out["kind"] == MERGE:
        out["joined"] = n + joined - low
    for i in range(low + 1 if out["kind"] == LEAD else 0):
        # The gap to a lead car counts from where the ego is now, not from where it reaches it.
        before, begin = slices[n], pieces[i]["begin"]
        before["begin"], before["end"] = begin, min(begin + pieces[i]["length"], out["ego_in"])
        before["ahead"], before["ahead_slope"] = begin - out["ego_in"], 1.0
        before["behind"], before["behind_slope"] = 0.0, 0.0
        n += 1
    for i in range(low, high):
        _slice(known, i, slices[n])
        n += 1
    out["end"] = n
    return n


@inner
def _agent_piece(route: Records, j: int, state: Floats, until_m: float, out: np.void) -> None:
    """Segment j of a route, or for j = -1 the agent as it stands."""
    start = route[max(j, 0)]
    out["x"], out["y"], out["begin"], out["length"] = start["x"], start["y"], start["distance"], 0.0
    if j < 0:
        way = -1.0 if state[3] < 0 else 1.0
        dx, dy = way * math.cos(state[2]), way * math.sin(state[2])
    else:
        length = route[j + 1]["distance"] - start["distance"]
        dx, dy = (
            (route[j + 1]["x"] - start["x"]) / length,
            (route[j + 1]["y"] - start["y"]) / length,
        )
        out["length"] = min(length, until_m - start["distance"])
    out["dx"], out["dy"], out["cos"], out["sin"] = dx, dy, dx, dy
    out["half_length"], out["half_width"] = state[4] / 2, state[5] / 2


@kernel
def sweep(
    pieces: Records,
    points: Records,
    start: Ints,
    states: Floats,
    clearance: float,
    conflicts: Records,
    slices: Records,
) -> int:
    """Write the conflicts of all routes. Returns how many there are, or `FULL`.

    An agent whose route runs through the ego's present pose simply follows it: that route ends
    there, and where its routes touch the ego as it stands is no conflict.
    """
    scratch, moving, boxes = (
        np.empty(SCRATCH_SHAPE),
        np.empty(1, PIECE),
        np.empty(len(pieces) + 1, PIECE),
    )
    box = 0
    for size in (_GROUP, _GROUP**2):
        for first in range(0, len(pieces), size):
            enclose(pieces[first : first + size], boxes[box])
            box += 1
    known, new = np.empty((len(pieces), 7)), np.empty((len(pieces), 8))
    touched = np.zeros(len(pieces) + 1, np.bool_)
    passes, follows = np.empty(len(start) - 1), np.empty(len(states))
    follows[:] = math.inf
    for r in range(len(start) - 1):
        agent = points[start[r]]["agent"]
        passes[r] = _passes_ego_at(points[start[r] : start[r + 1]], pieces[0])
        follows[agent] = min(follows[agent], passes[r])

    count = used = 0
    for r in range(len(start) - 1):
        route = points[start[r] : start[r + 1]]
        agent, furthest, route_end = route[0]["agent"], -math.inf, route[-1]["distance"]
        just_behind = follows[agent] - states[agent, 4] - 2 * pieces[0]["half_length"]
        for j in range(-1, len(route)):
            found, nearest = 0, math.inf
            last = j == len(route) - 1 or route[max(j, 0)]["distance"] >= passes[r]
            if not last:
                _agent_piece(route, j, states[agent], passes[r], moving[0])
                found = _touch(pieces, boxes, moving[0], clearance, scratch, new)
                for row in range(found):
                    nearest = min(nearest, new[row, _U_LOW])

            if furthest >= 0 and (last or furthest + _APART_M < nearest < math.inf):
                low, furthest = -1, -math.inf
                for i in range(len(touched)):
                    if touched[i]:
                        low, touched[i] = i if low < 0 else low, False
                    elif low >= 0:
                        if count == len(conflicts) or used + len(pieces) + 1 > len(slices):
                            return FULL
                        out = conflicts[count]
                        out["agent"], out["route"] = agent, r
                        needed = _describe(pieces, known, low, i, out, slices, used)
                        cut_off = out["agent_out"] >= route_end - 1e-6
                        out["endless"] = cut_off or i == len(pieces)
                        if cut_off:
                            out["agent_out"] = math.inf
                        if out["ego_in"] > 0 or out["agent_in"] <= max(just_behind, 0.0):
                            count, used = count + 1, needed
                        low = -1
            if last:
                break

            for row in range(found):
                i = int(new[row, 7])
                for column in range(7):
                    value = new[row, column]
                    if touched[i]:
                        keeps_least = column % 2 == 0 and column != _IS_ALIGNED
                        old = known[i, column]
                        value = min(old, value) if keeps_least else max(old, value)
                    known[i, column] = value
                touched[i], furthest = True, max(furthest, new[row, _U_HIGH])
    return count
