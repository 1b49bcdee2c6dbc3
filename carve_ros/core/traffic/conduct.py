"""How far along each route an agent is taken to go, and how it may change its speed there."""

import math
from typing import NamedTuple

import numpy as np

from carve_ros.core.traffic.assumptions import (
    AT_LINE_M,
    CHANGING_MPS2,
    CYCLING_MPS,
    FOLLOWING_RAD,
    HALTED_MPS,
    NEAR_M,
    OVER_LINE_M,
    RUNNING_MPS,
    SAME_LINE_M,
    WALKING_MPS,
)
from carve_ros.core.traffic.lane_facts import GIVE_WAY, NO_HALT, SIGNAL, STOP_SIGN
from carve_ros.core.traffic.search import MOVING_OFF, STEPPING
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Floats, Ints, Records
from carve_ros.model.lane_map import LEVEL_M

UNRULED, GIVES_WAY, ENTITLED = range(3)
"""What a rule of the map, a signal or the caller says of an agent towards the ego"""
ROUTE = np.dtype(
    [
        ("agent", np.int64),
        ("bound", np.int64),  # As in its traveller
        ("reach", np.float64),  # A conflict that starts further along the route does not count.
        ("turn_m", np.float64),  # From here on it takes a turn that the agent has not begun.
        ("end", np.float64),  # The route is cut off here, and left out if this is negative.
        ("speed_up", np.float64),  # How hard the agent may speed up as far as the rules go, ...
        ("rise", np.float64),  # ... and within the bounds, ...
        ("top", np.float64),  # ... up to this speed
        ("bend_m", np.float64),  # From here on it is no faster ...
        ("bend_mps", np.float64),  # ... than this.
        ("clearance", np.float64),
    ],
    align=True,
)


class Rates(NamedTuple):
    """From the configuration"""

    ordinary_braking: float
    speed_up: float
    acceleration: float
    move_off: float
    over_limit: float
    usual_limit: float


@inner
def passes_at(
    route: Records, x: float, y: float, cos: float, sin: float, within: float, share: float
) -> float:
    """The distance at which a route runs through a pose, along its heading; else infinity.

    It does if it comes `within` metres, or that `share` of its lane's half width.
    """
    aligned = math.cos(FOLLOWING_RAD)
    for j in range(len(route) - 1):
        start, length = route[j], route[j + 1]["distance"] - route[j]["distance"]
        dx, dy = route[j + 1]["x"] - start["x"], route[j + 1]["y"] - start["y"]
        px, py = x - start["x"], y - start["y"]
        near = max(within, share * start["half_width"])
        if abs(py * dx - px * dy) <= near * length and dx * cos + dy * sin >= aligned * length:
            along = (px * dx + py * dy) / length
            if -0.3 <= along <= length + 0.3:
                return float(start["distance"] + along)
    return math.inf


@inner
def _line_m(
    route: Records, who: np.void, rate: float, table: Records, red: Ints, b: float
) -> float:
    """How far it goes before it halts at a line. `rate` is its acceleration, as seen."""
    speed, lane = who["speed"], -1
    for point in route:
        if point["lane"] < 0 or point["lane"] == lane:
            continue
        lane = point["lane"]
        kind, halts = table[lane]["halt"], False
        line_m = point["lane_from"] + table[lane]["halt_m"] - who["length"] / 2
        room_m, brakes = line_m + OVER_LINE_M, rate <= -CHANGING_MPS2
        if kind == GIVE_WAY:
            halts = brakes and speed * speed <= -2 * rate * room_m
        elif kind == STOP_SIGN:  # At its line, only its braking tells arriving from leaving.
            halts = brakes or line_m > AT_LINE_M
        elif kind == SIGNAL:
            for group in red:
                halts = halts or group == table[lane]["group"]
        if halts and rate < CHANGING_MPS2 and speed * speed <= 2 * b * room_m:
            return float(max(line_m, 0.0))
    return math.inf


@inner
def _held_within(route: Records, table: Records, from_m: float, to_m: float) -> bool:
    """Whether a line or a junction lies on this stretch of a route."""
    for j in range(len(route) - 1):
        lane, begin_m = route[j]["lane"], route[j]["lane_from"]
        if lane >= 0 and route[j]["distance"] <= to_m:
            at_line = from_m <= begin_m + table[lane]["halt_m"] <= to_m
            if at_line and table[lane]["halt"] != NO_HALT:
                return True
            if table[lane]["in_junction"] and route[j + 1]["distance"] >= from_m:
                return True
    return False


@inner
def _queue_m(
    route: Records, who: np.void, standing: Floats, table: Records, braking: float
) -> float:
    """How far it goes before it halts behind a queue, if ordinary braking does that.

    A queue leads up to a line or a junction. Any other vehicle may be parked. Whoever has not
    slowed for that while half of ordinary braking would do is about to pass it.
    """
    least_m = first_m = math.inf
    for i in range(len(standing)):
        row = standing[i]
        row[5] = math.inf
        if abs(row[0] - who["x"]) + abs(row[1] - who["y"]) > 2 * route[-1]["distance"] + NEAR_M:
            continue
        row[5] = passes_at(route, row[0], row[1], row[2], row[3], SAME_LINE_M, 0.0)
        gap_m = row[5] - (who["length"] + row[4]) / 2
        if who["speed"] ** 2 <= 2 * braking * gap_m and gap_m < least_m:
            least_m, first_m = gap_m, row[5]
    head_m, grows = first_m, first_m < math.inf
    while grows:
        grows = False
        for i in range(len(standing)):
            if head_m < standing[i, 5] <= head_m + NEAR_M:
                head_m, grows = standing[i, 5], True
    queues = first_m < math.inf and _held_within(route, table, first_m - NEAR_M, head_m + NEAR_M)
    return least_m if queues or who["speed"] ** 2 <= braking * least_m else math.inf


@inner
def _fence_m(route: Records, barriers: Floats, discs: Floats) -> float:
    """The distance along a straight route to the first barrier on the level of the ego's path."""
    x, y, length = route[0]["x"], route[0]["y"], route[1]["distance"]
    dx, dy, least_m = (route[1]["x"] - x) / length, (route[1]["y"] - y) / length, math.inf
    for i in range(len(barriers)):
        x0, y0, x1, y1 = barriers[i, 0], barriers[i, 1], barriers[i, 3], barriers[i, 4]
        first, second = (y0 - y) * dx - (x0 - x) * dy, (y1 - y) * dx - (x1 - x) * dy
        if (first > 0) != (second > 0):
            share = first / (first - second)
            at = (x0 + share * (x1 - x0) - x) * dx + (y0 + share * (y1 - y0) - y) * dy
            z = barriers[i, 2] + share * (barriers[i, 5] - barriers[i, 2])
            if at > 0 and abs(z - _road_z(discs, x + at * dx, y + at * dy)) <= LEVEL_M:
                least_m = min(least_m, at)
    return least_m


@inner
def _road_z(discs: Floats, x: float, y: float) -> float:
    least, z = math.inf, math.nan
    for k in range(len(discs)):
        square = (discs[k, 0] - x) ** 2 + (discs[k, 1] - y) ** 2
        if square < least:
            least, z = square, discs[k, 3]
    return z


@inner
def _bend(route: Records, speed: float, table: Records, braking: float) -> tuple[float, float]:
    """The first lane ahead that is too tight for this speed, if ordinary braking is in time."""
    for point in route[:-1]:
        if point["lane"] >= 0 and table[point["lane"]]["bend_mps"] < speed:
            bend = table[point["lane"]]["bend_mps"]
            if speed**2 - bend**2 > 2 * braking * point["lane_from"]:
                break
            return point["lane_from"], bend
    return math.inf, math.inf


@inner
def _duty_and_top(
    route: Records, duties: Ints, table: Records, limits: Floats, rates: Rates
) -> tuple[int, float]:
    """Its duty on the lanes of a route, and the most that the nearest of them let it drive."""
    duty, top = UNRULED, 0.0
    for point in route[:-1]:
        lane, limit, bend = point["lane"], math.inf, math.inf
        if lane >= 0:
            duty, limit, bend = max(duty, duties[lane]), limits[lane], table[lane]["bend_mps"]
        if point["distance"] <= NEAR_M:
            limit = limit if limit < math.inf else rates.usual_limit
            top = max(top, min(limit * rates.over_limit, bend))
    return duty, top


@kernel
def begin_routes(points: Records, travellers: Records, out: Records) -> Ints:
    """Begin a `ROUTE` for each route of the points. Returns where each starts."""
    start, count = np.empty(len(points) + 1, np.int64), 0
    for index in range(len(points)):
        point, about = points[index], out[count]
        if point["distance"] == 0:
            who, start[count], count = travellers[point["who"]], index, count + 1
            about["agent"], about["bound"] = who["agent"], who["bound"]
            about["reach"], about["turn_m"] = point["reach"], point["turn_m"]
            about["bend_m"] = about["bend_mps"] = math.inf
    start[count] = len(points)
    return start[: count + 1]


@kernel
def _standing(states: Floats, crowd: Records) -> Floats:
    """Those that a queue forms behind: rows of x, y, the heading's cosine and sine, and length.

    The last column is room for where each is on a route.
    """
    rows, count = np.empty((len(crowd), 6)), 0
    for agent in range(len(crowd)):
        state, row = states[agent], rows[count]
        if crowd[agent]["wide"] and abs(state[3]) < HALTED_MPS:
            row[0], row[1], row[4], count = state[0], state[1], state[4], count + 1
            row[2], row[3] = math.cos(state[2]), math.sin(state[2])
    return rows[:count]


@kernel
def set_conduct(
    points: Records,
    start: Ints,
    travellers: Records,
    states: Floats,
    crowd: Records,
    lanes: tuple[Records, Floats, Ints],
    red: Ints,
    barriers: Floats,
    discs: Floats,
    rates: Rates,
    out: Records,
) -> None:
    """Apply the assumptions to each `ROUTE`. `lanes` are their facts, limits and duties."""
    standing = _standing(states, crowd)
    table, limits, duties = lanes
    for r in range(len(out)):
        route, about = points[start[r] : start[r + 1]], out[r]
        who = travellers[route[0]["who"]]
        member, speed, braking = crowd[who["agent"]], who["speed"], rates.ordinary_braking
        rate = member["acceleration"]
        about["end"], about["top"] = about["reach"] + who["overrun"], speed
        about["speed_up"] = about["rise"] = 0.0
        if not member["motor"]:
            if len(route) == 2 and not who["uses_lanes"] and not who["has_path"]:
                fence_m = _fence_m(route, barriers, discs) - who["length"] / 2
                about["end"] = min(about["end"], max(fence_m, 0.06))
            if who["bound"] == STEPPING:
                about["rise"], about["top"] = rates.move_off, WALKING_MPS
            elif rate >= CHANGING_MPS2:
                about["rise"] = max(rates.acceleration, rate)
                about["top"] = max(CYCLING_MPS if who["cycles"] else RUNNING_MPS, speed)
            continue

        about["reach"] = min(about["reach"], _line_m(route, who, rate, table, red, braking))
        if member["wide"] and route[0]["lane"] >= 0:
            about["reach"] = min(about["reach"], _queue_m(route, who, standing, table, braking))
        duty, top = _duty_and_top(route, duties, table, limits, rates)
        duty = member["duty"] if member["duty"] >= 0 else duty
        about["top"] = max(top, speed)
        about["bend_m"], about["bend_mps"] = _bend(route, speed, table, braking)
        if speed >= HALTED_MPS:
            about["speed_up"] = rates.speed_up
        if rate >= CHANGING_MPS2 or (speed >= HALTED_MPS and duty != GIVES_WAY):
            about["rise"] = max(rates.acceleration, rate)
        elif duty == ENTITLED:
            about["rise"] = rates.move_off
        if member["staying"]:
            about["rise"] = 0.0
        if who["bound"] == MOVING_OFF and about["rise"] == 0:
            about["end"] = -1.0
