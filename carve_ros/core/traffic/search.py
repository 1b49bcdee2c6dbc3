"""The kernel that walks the lane graph from each agent and writes out the routes that matter."""

import math

import numpy as np

from carve_ros.core.traffic.assumptions import ASTRAY_RAD, DRIFT_S, RETURN_M, TURN_RAD
from carve_ros.core.traffic.matching import lanes_on_level
from carve_ros.core.traffic.placing import SETTLED, keep_plausible, pavement_turn
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Floats, Ints, Records
from carve_ros.model.lane_map import Lanes

POINT = np.dtype(
    [
        ("who", np.int64),  # The traveller
        ("x", np.float64),
        ("y", np.float64),
        ("distance", np.float64),  # Along the route; zero only at a route's first point
        ("lane", np.int64),  # Of the segment that starts here; -1 off the lanes
        ("lane_from", np.float64),  # The distance at which that lane starts
        ("half_width", np.float64),  # Of that lane
        ("reach", np.float64),  # At a route's first point: how far it counts, ...
        ("turn_m", np.float64),  # ... and where it takes a turn that the agent has not begun
    ]
)
TRAVELLER = np.dtype(
    [
        ("agent", np.int64),
        ("x", np.float64),
        ("y", np.float64),
        ("heading", np.float64),  # Of its motion
        ("speed", np.float64),
        ("length", np.float64),
        ("width", np.float64),
        ("radius", np.float64),  # Of its footprint, with the clearance
        ("lane_reach", np.float64),
        ("straight_reach", np.float64),
        ("overrun", np.float64),  # Routes run on this far, so that a zone entered has an exit.
        ("drift_m", np.float64),  # How far it keeps its angle to the lane
        ("turn_mps", np.float64),  # It takes no turn that is too tight for this speed.
        ("uses_lanes", np.bool_),
        ("cycles", np.bool_),
        ("walks", np.bool_),
        ("has_path", np.bool_),
        ("bound", np.int8),
    ],
    align=True,
)

EXPECTED, MOVING_OFF, DRIFTING, STEPPING = range(4)
"""A traveller's `bound`: it is expected to go this way, or may within the bounds."""
FULL = -1
TOO_MANY = -2
_MAX_DEPTH = 400
_MAX_STEPS = 200_000


@inner
def _gap(discs: Floats, x0: float, y0: float, x1: float, y1: float) -> float:
    """The distance from a segment to the nearest of the discs that cover the ego's path."""
    dx, dy = x1 - x0, y1 - y0
    scale = 1.0 / max(dx * dx + dy * dy, 1e-12)
    least = math.inf
    for i in range(len(discs)):
        px, py = discs[i, 0] - x0, discs[i, 1] - y0
        share = min(max((px * dx + py * dy) * scale, 0.0), 1.0)
        least = min(least, (px - share * dx) ** 2 + (py - share * dy) ** 2)
    return math.sqrt(least) - float(discs[0, 2])


@inner
def _nearest_discs(discs: Floats, x: float, y: float, length: float) -> tuple[int, int]:
    """A range of discs that holds the one nearest to any line of this length from a place."""
    within = (_gap(discs, x, y, x, y) + discs[0, 2] + length + 1e-6) ** 2
    first, end = len(discs), 0
    for i in range(len(discs)):
        if (discs[i, 0] - x) ** 2 + (discs[i, 1] - y) ** 2 <= within:
            first, end = min(first, i), i + 1
    return first, end


@inner
def _lane_gap(lanes: Lanes, lane: int, discs: Floats, gaps: Floats) -> float:
    if math.isnan(gaps[lane]):
        p, gap = lanes.points[lanes.point_start[lane] : lanes.point_start[lane + 1]], math.inf
        first, end = _nearest_discs(discs, p[0, 0], p[0, 1], p[-1, 2])
        for i in range(len(p) - 1):
            gap = min(gap, _gap(discs[first:end], p[i, 0], p[i, 1], p[i + 1, 0], p[i + 1, 1]))
        gaps[lane] = gap
    return float(gaps[lane])


@inner
def _put(out: Records, n: int, x: float, y: float) -> int:
    """Append a point that is on no lane, unless it repeats the last one."""
    if n < 0 or n == len(out):
        return FULL
    step = math.sqrt((x - out[n - 1]["x"]) ** 2 + (y - out[n - 1]["y"]) ** 2)
    if step < 0.05:
        return n
    out[n] = out[n - 1]
    point = out[n]
    point["x"], point["y"], point["distance"] = x, y, point["distance"] + step
    point["lane"], point["lane_from"], point["half_width"] = -1, 0.0, 0.0
    return n + 1


@inner
def _begin(out: Records, n: int, index: int, who: np.void, reach: float) -> int:
    """Start a route where the traveller is."""
    if n < 0 or n == len(out):
        return FULL
    point = out[n]
    point["who"], point["x"], point["y"], point["reach"] = index, who["x"], who["y"], reach
    point["distance"], point["lane"], point["lane_from"], point["half_width"] = 0.0, -1, 0.0, 0.0
    point["turn_m"] = math.inf
    return n + 1


@inner
def _left(p: Floats, i: int) -> complex:
    """The unit vector to the left of a segment."""
    length = p[i + 1, 2] - p[i, 2]
    return complex((p[i, 1] - p[i + 1, 1]) / length, (p[i + 1, 0] - p[i, 0]) / length)


@inner
def _straight_on(lanes: Lanes, lane: int, length: float) -> tuple[float, float, float, float]:
    """The segment that continues a lane beyond its end."""
    p, i = lanes.points, lanes.point_start[lane + 1] - 1
    scale = length / (p[i, 2] - p[i - 1, 2])
    x, y = p[i, 0], p[i, 1]
    return x, y, x + (x - p[i - 1, 0]) * scale, y + (y - p[i - 1, 1]) * scale


@inner
def _turns_off(lanes: Lanes, table: Records, here: int, lane: int) -> bool:
    """Whether `lane` turns off a much straighter way that goes on, as a ring does not."""
    if table[lane]["turn"] < TURN_RAD or table[here]["bend_mps"] < 1.5 * table[lane]["bend_mps"]:
        return False
    for entry in range(lanes.successor_start[here], lanes.successor_start[here + 1]):
        if table[lanes.successors[entry]]["turn"] < ASTRAY_RAD:
            return True
    return False


@inner
def _turn_off_m(lanes: Lanes, table: Records, route: Ints, lane_from: float) -> float:
    """Where a route first turns off; infinite if it never does."""
    for place in range(1, len(route)):
        lane_from += lanes.points[lanes.point_start[route[place - 1] + 1] - 1, 2]
        if _turns_off(lanes, table, route[place - 1], route[place]):
            return lane_from
    return math.inf


@inner
def _write_route(
    lanes: Lanes,
    table: Records,
    route: Ints,
    match: np.void,
    index: int,
    who: np.void,
    out: Records,
    n: int,
) -> int:
    """Follow the lanes from the agent's own position, closing in on the offset that it keeps.

    The offset shrinks where the lane narrows.
    """
    p, first, kept, settle = lanes.points, match["segment"], match["kept"], match["settle"]
    share = (match["along"] - p[first, 2]) / (p[first + 1, 2] - p[first, 2])
    start = complex(p[first, 0], p[first, 1])
    start += share * (complex(p[first + 1, 0], p[first + 1, 1]) - start)
    astray = complex(who["x"], who["y"]) - start - kept * _left(p, first)
    lane_from, aside = -match["along"], 0j
    on_lane = abs(match["offset"]) <= match["half_width"]
    turn_m = 0.0 if match["unbegun"] else _turn_off_m(lanes, table, route, lane_from)
    return_m = max(settle, 0.0 if match["returns"] else turn_m if on_lane else math.inf)
    n = _begin(out, n, index, who, who["lane_reach"])
    if n > 0:
        out[n - 1]["turn_m"] = turn_m
    for place in range(len(route)):
        lane = route[place]
        last = lanes.point_start[lane + 1] - 1
        for i in range(lanes.point_start[lane] if place else first, last):
            begin, end = lane_from + p[i, 2], lane_from + p[i + 1, 2]
            after = i + 1
            if after == last:
                after = lanes.point_start[route[place + 1]] if place + 1 < len(route) else i
            for at in (settle, return_m + RETURN_M if kept else 0.0, end):
                if n < 0 or not max(begin, 0.0) < at <= end:
                    continue
                here = out[n - 1]
                here["lane"], here["lane_from"], here["half_width"] = lane, lane_from, p[i, 3]
                share = (at - begin) / (end - begin)
                left = _left(p, i) + _left(p, after if at == end else i)
                half_width = p[i, 3] + share * (p[i + 1, 3] - p[i, 3])
                offset = kept * (min(half_width / match["half_width"], 1.0) if on_lane else 1.0)
                if at > return_m:
                    out_m = max(abs(offset) - max(half_width - who["width"] / 2, 0.0), 0.0)
                    offset -= math.copysign(out_m * min((at - return_m) / RETURN_M, 1.0), offset)
                aside = left * (offset / max(math.sqrt(left.real**2 + left.imag**2), 1.0))
                to = aside + max(0.0, 1.0 - at / settle) * astray
                x = p[i, 0] + share * (p[i + 1, 0] - p[i, 0]) + to.real
                y = p[i, 1] + share * (p[i + 1, 1] - p[i, 1]) + to.imag
                if kept == 0 or (x - here["x"]) * left.imag - (y - here["y"]) * left.real > 0:
                    n = _put(out, n, x, y)
        lane_from += p[last, 2]
    lane = route[-1]
    if lanes.successor_start[lane] == lanes.successor_start[lane + 1]:  # The map ends here.
        length = max(who["lane_reach"] - lane_from, 0.0) + who["overrun"]
        _, _, x, y = _straight_on(lanes, lane, length)
        n = _put(out, n, x + aside.real, y + aside.imag)
    return n


@inner
def _walk(
    lanes: Lanes,
    table: Records,
    match: np.void,
    index: int,
    who: np.void,
    discs: Floats,
    scratch: tuple[Floats, Ints, Ints, Floats],
    out: Records,
    n: int,
) -> int:
    """Depth first from one lane. A route is written up to the last lane that is near the ego."""
    gaps, route, branch, ends = scratch
    near_m = who["radius"] + max(abs(match["offset"]), abs(match["kept"]))
    depth, written, lane, begin = -1, 0, match["lane"], -match["along"]
    reach = who["lane_reach"]
    for _ in range(_MAX_STEPS):
        if lane >= 0:
            depth += 1
            if depth == _MAX_DEPTH:
                break
            route[depth], branch[depth] = lane, lanes.successor_start[lane]
            ends[depth] = begin + lanes.points[lanes.point_start[lane + 1] - 1, 2]
        here, begin, lane = route[depth], ends[depth], -1
        gap = _lane_gap(lanes, here, discs, gaps) - near_m
        goes_on = begin + gap < reach if gap > 0 else begin < reach + who["overrun"]
        if goes_on and branch[depth] < lanes.successor_start[here + 1]:
            lane, laps = lanes.successors[branch[depth]], 0
            branch[depth] += 1
            for earlier in range(depth + 1):
                if route[earlier] == lane:
                    laps += 1
            too_fast = table[lane]["bend_mps"] < who["turn_mps"]
            if laps > 1 or (too_fast and _turns_off(lanes, table, here, lane)):
                lane = -1
            continue
        if goes_on and lanes.successor_start[here] == lanes.successor_start[here + 1]:
            x0, y0, x1, y1 = _straight_on(lanes, here, max(reach - begin, 0.0))
            gap = min(gap, _gap(discs, x0, y0, x1, y1) - near_m)
        if gap <= 0 and written <= depth:
            n = _write_route(lanes, table, route[: depth + 1], match, index, who, out, n)
            written = depth + 1
        written = min(written, depth)
        depth -= 1
        if depth < 0 or n < 0:
            return n
    return TOO_MANY


@inner
def _go_straight(
    who: np.void, index: int, heading: float, reach: float, discs: Floats, out: Records, n: int
) -> int:
    x, y, dx, dy = who["x"], who["y"], math.cos(heading), math.sin(heading)
    if _gap(discs, x, y, x + reach * dx, y + reach * dy) > who["radius"]:
        return n
    far = reach + who["overrun"]
    return _put(out, _begin(out, n, index, who, reach), x + far * dx, y + far * dy)


@kernel
def find_routes(
    lanes: Lanes,
    backwards: Lanes,
    table: Records,
    travellers: Records,
    discs: Floats,
    found: Records,
    out: Records,
) -> int:
    """Write each traveller's routes to `out`. Returns the points written, `FULL` or `TOO_MANY`."""
    gaps = np.empty(len(lanes.speed_limit))
    gaps[:] = math.nan
    route, branch = np.empty(_MAX_DEPTH, np.int64), np.empty(_MAX_DEPTH, np.int64)
    scratch = gaps, route, branch, np.empty(_MAX_DEPTH)
    n = 0
    for index in range(len(travellers)):
        who = travellers[index]
        x, y, heading, reach = who["x"], who["y"], who["heading"], who["straight_reach"]
        gap = _gap(discs, x, y, x, y) - who["radius"]
        if gap > reach:
            continue
        placed, follows_lanes = 0, who["uses_lanes"] and reach + who["overrun"] > who["drift_m"]
        for wrong_way in range(2 * follows_lanes):
            network, first = backwards if wrong_way else lanes, n
            count = lanes_on_level(network, x, y, heading, discs, found)
            placed = keep_plausible(network, table, found, count, who)
            for i in range(count):
                if n >= 0 and found[i]["lane"] >= 0 and gap <= who["lane_reach"]:
                    n = _walk(network, table, found[i], index, who, discs, scratch, out, n)
            for point in range(first, n if wrong_way else first):
                out[point]["lane"] = -1  # No rule of the map is about a wrong-way driver.
            if placed:
                placed = min(placed, SETTLED - wrong_way)
                break
        if n < 0:
            return n
        if who["walks"]:
            heading += pavement_turn(lanes, x, y, heading, discs, found)
        if placed:  # It may be leaving the lanes, but only just.
            reach = min(reach, who["speed"] * DRIFT_S + who["length"])
        if not who["has_path"] and placed < SETTLED:
            first, n = n, _go_straight(who, index, heading, reach, discs, out, n)
            if placed and n > first:
                out[first]["turn_m"] = 0.0  # To leave the lanes is a turn too.
    return n
