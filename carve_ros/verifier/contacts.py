"""Finds by trial where footprints touch: the ego at each station, an agent all along its route.

A box is x, y, the cosine and sine of its heading, half its length and half its width.
"""

import math

from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Floats, Ints

Box = tuple[float, float, float, float, float, float]

X, Y, COS, SIN, BEGIN, LENGTH, HALF_LENGTH, HALF_WIDTH = range(8)
"""Columns of a leg: a straight piece of a route, and the agent's size"""
ZONE, ROUTE, AT, LOW, HIGH, ALIGNMENT, NEAR_ALIGNMENT = range(7)
"""Columns of a contact: an ego at distance AT touches an agent between LOW and HIGH.

ALIGNMENT is the cosine of the least angle between the two there; NEAR_ALIGNMENT also counts legs
that come within `_NEAR_M` of touching.
"""
_NEAR_M = 1.0
_PRECISION_M = 0.002
_JUMP_M, _CONTACT_M = 3.0, 1000.0


@inner
def _separation(a: Box, b: Box) -> float:
    """How far b lies beyond the ends or sides of a."""
    dx, dy = b[0] - a[0], b[1] - a[1]
    cos, sin = abs(a[2] * b[2] + a[3] * b[3]), abs(a[2] * b[3] - a[3] * b[2])
    along = abs(dx * a[2] + dy * a[3]) - a[4] - b[4] * cos - b[5] * sin
    return max(along, abs(dy * a[2] - dx * a[3]) - a[5] - b[4] * sin - b[5] * cos)


@inner
def _corner_distance(a: Box, b: Box) -> float:
    """The distance from a to the nearest corner of b."""
    least = math.inf
    for corner in range(4):
        ahead, aside = b[4] if corner < 2 else -b[4], b[5] if corner % 2 else -b[5]
        dx = b[0] + ahead * b[2] - aside * b[3] - a[0]
        dy = b[1] + ahead * b[3] + aside * b[2] - a[1]
        along, across = abs(dx * a[2] + dy * a[3]) - a[4], abs(dy * a[2] - dx * a[3]) - a[5]
        least = min(least, max(along, 0.0) ** 2 + max(across, 0.0) ** 2)
    return math.sqrt(least)


@inner
def distance(ego: Box, leg: Box, begin: float, end: float, near: float) -> float:
    """The distance from the ego to what an agent sweeps on a leg. Above `near` it may be less."""
    x, y, cos, sin, half_length, half_width = leg
    middle, half_length = (begin + end) / 2, half_length + abs(end - begin) / 2
    swept = (x + middle * cos, y + middle * sin, cos, sin, half_length, half_width)
    apart = max(_separation(ego, swept), _separation(swept, ego))
    if not 0 < apart <= near:
        return apart
    return min(_corner_distance(ego, swept), _corner_distance(swept, ego))


@inner
def _edge(ego: Box, leg: Box, clear: float, inside: float, clearance: float) -> float:
    """Where on a leg an agent that comes from one end of it first touches the ego."""
    start = clear
    gap = distance(ego, leg, start, start, clearance)
    if gap <= clearance:
        return start
    clear += math.copysign(min(gap - clearance, abs(inside - clear)), inside - clear)
    just_past = clear + math.copysign(_PRECISION_M, inside - start)
    if (
        distance(ego, leg, start, just_past, clearance) <= clearance
    ):  # As when it heads straight there
        return min(just_past, inside) if inside > start else max(just_past, inside)
    while abs(inside - clear) > _PRECISION_M:
        middle = (clear + inside) / 2
        if distance(ego, leg, start, middle, clearance) <= clearance:
            inside = middle
        else:
            clear = middle
    return inside


@inner
def _probe(
    stations: Floats, i: int, share: float, legs: Floats, clearance: float, out: Floats, n: int
) -> tuple[int, float]:
    """Append the contacts of an ego between two stations. Returns the count, and the least gap."""
    at, x, y, yaw = (
        stations[i, 0] - share * (stations[i, 0] - stations[i - 1, 0]),
        stations[i, 1] - share * (stations[i, 1] - stations[i - 1, 1]),
        stations[i, 2] - share * (stations[i, 2] - stations[i - 1, 2]),
        stations[i, 3] - share * (stations[i, 3] - stations[i - 1, 3]),
    )
    ego = (x, y, math.cos(yaw), math.sin(yaw), stations[i, 4], stations[i, 5])
    half_length, half_width = legs[0, HALF_LENGTH], legs[0, HALF_WIDTH]
    reach = math.hypot(ego[4], ego[5]) + math.hypot(half_length, half_width)
    least, near, first, touching, last = math.inf, -1.0, n, -1, ego
    for j in range(len(legs) + 1):
        gap, leg, alignment = math.inf, last, -1.0
        if j < len(legs):
            dx, dy = x - legs[j, X], y - legs[j, Y]
            ahead, aside = (
                dx * legs[j, COS] + dy * legs[j, SIN],
                dy * legs[j, COS] - dx * legs[j, SIN],
            )
            gap = max(abs(aside), -ahead, ahead - legs[j, LENGTH]) - reach
        if gap <= clearance + _NEAR_M:
            leg = (legs[j, X], legs[j, Y], legs[j, COS], legs[j, SIN], half_length, half_width)
            gap = distance(ego, leg, 0.0, legs[j, LENGTH], clearance)
        if gap <= clearance + _NEAR_M:
            alignment = ego[2] * leg[2] + ego[3] * leg[3]
        if gap <= clearance:
            if touching < 0:
                out[n, AT], out[n, ALIGNMENT] = at, -1.0
                out[n, LOW] = legs[j, BEGIN] + _edge(ego, leg, 0.0, legs[j, LENGTH], clearance)
            out[n, ALIGNMENT], touching, last = max(out[n, ALIGNMENT], alignment), j, leg
        elif touching >= 0:
            length = legs[touching, LENGTH]
            out[n, HIGH] = legs[touching, BEGIN] + _edge(ego, last, length, 0.0, clearance)
            n, touching = n + 1, -1
        least, near = min(least, gap), max(near, alignment)
    for row in range(first, n):
        out[row, NEAR_ALIGNMENT] = near
    return n, least


@inner
def _size(contacts: Floats, first: int, end: int) -> float:
    """It jumps where a contact begins or ends, or spreads round a kink of the route."""
    size = 0.0
    for row in range(first, end):
        size += _CONTACT_M + contacts[row, HIGH] - contacts[row, LOW]
    return size


@kernel
def find_contacts(
    stations: Floats, legs: Floats, start: Ints, clearances: Floats, out: Floats
) -> int:
    """Write all contacts, labelled by zone. Returns their number, or -1 if `out` is too short.

    A station is distance, x, y, yaw, half length, half width, and how far any point of the
    footprint may have moved since the first station.
    """
    n = 0
    for route in range(len(start) - 1):
        own, previous, earlier, clear_until = legs[start[route] : start[route + 1]], n, 0.0, 0.0
        clearance = clearances[route]
        for i in range(len(stations) if clearance >= 0 else 0):
            if stations[i, 6] < clear_until:
                continue
            if n + 4 * len(own) + 4 > len(out):
                return -1
            first = n
            n, gap = _probe(stations, i, 0.0, own, clearance, out, n)
            size = _size(out, first, n)
            if i > 0 and abs(size - earlier) > _JUMP_M:  # Bisect for where that happens.
                more, fewer = (0.0, 1.0) if size > earlier else (1.0, 0.0)
                between = min(size, earlier) + min(abs(size - earlier), _CONTACT_M) / 2
                for _ in range(8):
                    middle = (more + fewer) / 2
                    found = _size(out, n, _probe(stations, i, middle, own, clearance, out, n)[0])
                    more, fewer = (middle, fewer) if found > between else (more, middle)
                for share in (more, 0.25, 0.5, 0.75):  # It may change more than once.
                    n, _ = _probe(stations, i, share, own, clearance, out, n)
            for row in range(first, n):  # A contact joins the zone of a neighbour that it overlaps.
                out[row, ZONE], out[row, ROUTE] = row, route
                for other in range(previous, row):
                    apart = max(out[other, LOW] - out[row, HIGH], out[row, LOW] - out[other, HIGH])
                    if apart <= 0.5:
                        out[row, ZONE] = min(out[row, ZONE], out[other, ZONE])
            previous, earlier = first if size else n, size
            clear_until = stations[i, 6] + gap - clearance
    return n
