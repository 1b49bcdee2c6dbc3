"""The kernel that walks the lane graph from each agent and writes out the routes that matter."""

import math

import numpy as np

from carve_ros.core.traffic.assumptions import ASTRAY_RAD, DRIFT_S
from carve_ros.core.traffic.matching import BORDER_M, lanes_at, leads_to
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Floats, Ints, Records
from carve_ros.model.lane_map import Lanes

POINT = np.dtype(
    [
        ("agent", np.int64),
        ("x", np.float64),
        ("y", np.float64),
        ("distance", np.float64),  # Along the route; zero only at a route's first point
        ("lane", np.int64),  # Of the segment that starts here; -1 off the lanes
        ("lane_from", np.float64),  # The distance at which that lane starts
        ("half_width", np.float64),  # Of that lane
    ]
)
TRAVELLER = np.dtype(
    [
        ("x", np.float64),
        ("y", np.float64),
        ("heading", np.float64),  # Of its motion
        ("speed", np.float64),
        ("radius", np.float64),  # Of its footprint, with the clearance
        ("lane_reach", np.float64),
        ("straight_reach", np.float64),
        ("uses_lanes", np.bool_),
        ("roams", np.bool_),  # May go straight on although it is on a lane
        ("has_path", np.bool_),
    ],
    align=True,
)

FULL = -1
TOO_MANY = -2
OVERRUN_M = 60.0
"""A route runs on this far past its agent's reach, so that a zone that it enters has an exit."""
_MAX_DEPTH = 400
_MAX_STEPS = 200_000


@kernel
def settle_m(speed: float) -> float:
    """The distance over which an agent closes in on the line that it follows."""
    return max(10.0, 3.0 * speed)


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
def _lane_gap(lanes: Lanes, lane: int, discs: Floats, gaps: Floats) -> float:
    if math.isnan(gaps[lane]):
        p, gap = lanes.points, math.inf
        for i in range(lanes.point_start[lane], lanes.point_start[lane + 1] - 1):
            gap = min(gap, _gap(discs, p[i, 0], p[i, 1], p[i + 1, 0], p[i + 1, 1]))
        gaps[lane] = gap
    return float(gaps[lane])


@inner
def _put(out: Records, n: int, agent: int, x: float, y: float, first: bool) -> int:
    """Append a point that is on no lane, unless it repeats the last one."""
    if n < 0 or n == len(out):
        return FULL
    distance = 0.0
    if not first:
        step = math.sqrt((x - out[n - 1]["x"]) ** 2 + (y - out[n - 1]["y"]) ** 2)
        if step < 0.05:
            return n
        distance = out[n - 1]["distance"] + step
    point = out[n]
    point["agent"], point["x"], point["y"], point["distance"] = agent, x, y, distance
    point["lane"], point["lane_from"], point["half_width"] = -1, 0.0, 0.0
    return n + 1


@inner
def _straight_on(lanes: Lanes, lane: int, length: float) -> tuple[float, float, float, float]:
    """The segment that continues a lane beyond its end."""
    p, i = lanes.points, lanes.point_start[lane + 1] - 1
    scale = length / (p[i, 2] - p[i - 1, 2])
    x, y = p[i, 0], p[i, 1]
    return x, y, x + (x - p[i - 1, 0]) * scale, y + (y - p[i - 1, 1]) * scale


@inner
def _write_route(
    lanes: Lanes, route: Ints, match: np.void, agent: int, who: np.void, out: Records, n: int
) -> int:
    """Follow the centre lines, starting at the agent's own position and closing in on them."""
    p, first = lanes.points, match["segment"]
    share = (match["along"] - p[first, 2]) / (p[first + 1, 2] - p[first, 2])
    off_x = who["x"] - p[first, 0] - share * (p[first + 1, 0] - p[first, 0])
    off_y = who["y"] - p[first, 1] - share * (p[first + 1, 1] - p[first, 1])
    settle, lane_from = settle_m(who["speed"]), -match["along"]
    n = _put(out, n, agent, who["x"], who["y"], True)
    for place in range(len(route)):
        lane = route[place]
        last = lanes.point_start[lane + 1] - 1
        for i in range(lanes.point_start[lane] if place else first, last):
            begin, end = lane_from + p[i, 2], lane_from + p[i + 1, 2]
            for at in (settle, end):
                if n < 0 or not begin < at <= end:
                    continue
                here = out[n - 1]
                here["lane"], here["lane_from"], here["half_width"] = lane, lane_from, p[i, 3]
                share, left = (at - begin) / (end - begin), max(0.0, 1.0 - at / settle)
                x = p[i, 0] + share * (p[i + 1, 0] - p[i, 0]) + left * off_x
                y = p[i, 1] + share * (p[i + 1, 1] - p[i, 1]) + left * off_y
                n = _put(out, n, agent, x, y, False)
        lane_from += p[last, 2]
    lane = route[-1]
    if lanes.successor_start[lane] == lanes.successor_start[lane + 1]:  # The map ends here.
        length = max(who["lane_reach"] - lane_from, 0.0) + OVERRUN_M
        _, _, x, y = _straight_on(lanes, lane, length)
        n = _put(out, n, agent, x, y, False)
    return n


@inner
def _walk(
    lanes: Lanes,
    match: np.void,
    agent: int,
    who: np.void,
    discs: Floats,
    scratch: tuple[Floats, Ints, Ints, Floats],
    out: Records,
    n: int,
) -> int:
    """Depth first from one lane. A route is written up to the last lane that is near the ego."""
    gaps, route, branch, ends = scratch
    near_m, reach = who["radius"] + abs(match["offset"]), who["lane_reach"]
    depth, written, lane, begin = -1, 0, match["lane"], -match["along"]
    for _ in range(_MAX_STEPS):
        if lane >= 0:
            depth += 1
            if depth == _MAX_DEPTH:
                break
            route[depth], branch[depth] = lane, lanes.successor_start[lane]
            ends[depth] = begin + lanes.points[lanes.point_start[lane + 1] - 1, 2]
        here, begin, lane = route[depth], ends[depth], -1
        gap = _lane_gap(lanes, here, discs, gaps) - near_m
        goes_on = begin + gap < reach if gap > 0 else begin < reach + OVERRUN_M
        if goes_on and branch[depth] < lanes.successor_start[here + 1]:
            lane = lanes.successors[branch[depth]]
            branch[depth] += 1
            for earlier in range(depth + 1):
                if route[earlier] == lane and (earlier > 0 or gap > 0):  # Once round is enough.
                    lane = -1
            continue
        if goes_on and lanes.successor_start[here] == lanes.successor_start[here + 1]:
            x0, y0, x1, y1 = _straight_on(lanes, here, max(reach - begin, 0.0))
            gap = min(gap, _gap(discs, x0, y0, x1, y1) - near_m)
        if gap <= 0 and written <= depth:
            n, written = (
                _write_route(lanes, route[: depth + 1], match, agent, who, out, n),
                depth + 1,
            )
        written = min(written, depth)
        depth -= 1
        if depth < 0 or n < 0:
            return n
    return TOO_MANY


@inner
def _keep_plausible(lanes: Lanes, found: Records, count: int, speed: float) -> float:
    """Strike out the lanes that the agent is neither on nor drifting into.

    Returns its smallest angle to a lane that it is on, infinite if it is on none.
    """
    best = math.inf
    for i in range(count):
        if abs(found[i]["offset"]) <= found[i]["half_width"] + BORDER_M:
            best = min(best, abs(found[i]["angle"]))
    for i in range(count):
        match = found[i]
        offset, border = match["offset"], match["half_width"] + BORDER_M
        soon = offset + DRIFT_S * speed * math.sin(match["angle"])
        drifts_in = abs(match["angle"]) < ASTRAY_RAD and (abs(soon) <= border or soon * offset < 0)
        if not ((abs(offset) <= border and abs(match["angle"]) <= best + ASTRAY_RAD) or drifts_in):
            match["lane"] = -1
    for i in range(count):  # At a joint, the earlier lane's routes include the later one's.
        for j in range(count):
            earlier = found[j]["lane"]
            if earlier >= 0 and i != j and found[i]["along"] < 1.0:  # noqa: SIM102
                if leads_to(lanes, earlier, found[i]["lane"]):
                    found[i]["lane"] = -1
    return best


@kernel
def find_routes(
    lanes: Lanes, travellers: Records, discs: Floats, found: Records, out: Records
) -> int:
    """Write each traveller's routes to `out`. Returns the points written, `FULL` or `TOO_MANY`."""
    gaps = np.empty(len(lanes.speed_limit))
    gaps[:] = math.nan
    route, branch = np.empty(_MAX_DEPTH, np.int64), np.empty(_MAX_DEPTH, np.int64)
    scratch = gaps, route, branch, np.empty(_MAX_DEPTH)
    n = 0
    for agent in range(len(travellers)):
        who = travellers[agent]
        x, y, reach = who["x"], who["y"], who["straight_reach"]
        gap = _gap(discs, x, y, x, y) - who["radius"]
        if gap > reach:
            continue
        if reach == 0.0:
            n = _put(out, n, agent, x, y, True)
            continue
        angle = math.inf
        if who["uses_lanes"]:
            count = lanes_at(lanes, x, y, who["heading"], found)
            angle = _keep_plausible(lanes, found, count, who["speed"])
            for i in range(count):
                if n >= 0 and found[i]["lane"] >= 0 and gap <= who["lane_reach"]:
                    n = _walk(lanes, found[i], agent, who, discs, scratch, out, n)
        if n < 0:
            return n
        if not who["has_path"] and (who["roams"] or angle > ASTRAY_RAD):
            dx, dy = math.cos(who["heading"]), math.sin(who["heading"])
            if _gap(discs, x, y, x + reach * dx, y + reach * dy) <= who["radius"]:
                n = _put(out, n, agent, x, y, True)
                far = reach + OVERRUN_M
                n = _put(out, n, agent, x + far * dx, y + far * dy, False)
    return n
