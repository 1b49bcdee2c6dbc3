"""Finds by trial where footprints touch: the ego at each station, an agent all along its route.

A box is x, y, the cosine and sine of its heading, half its length and half its width.
"""

import math
from typing import NamedTuple

import numpy as np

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
_WINDOW_M = 6.0
"""The legs that are worth a trial are picked for this much of the ego's path at a time."""


class _Trial(NamedTuple):
    """Some legs of one route."""

    legs: Floats
    reach: float
    """Centres further apart than this cannot touch."""
    clearance: float


@inner
def box_of(legs: Floats, j: int) -> Box:
    """An agent at the start of a leg."""
    size = legs[j, HALF_LENGTH], legs[j, HALF_WIDTH]
    return legs[j, X], legs[j, Y], legs[j, COS], legs[j, SIN], size[0], size[1]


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
    """The distance from the ego to what an agent sweeps on a leg, as far as it bears on `near`.

    It is on the right side of that, and above it never more than the true one.
    """
    x, y, cos, sin, half_length, half_width = leg
    middle, half_length = (begin + end) / 2, half_length + abs(end - begin) / 2
    swept = (x + middle * cos, y + middle * sin, cos, sin, half_length, half_width)
    apart = max(_separation(ego, swept), _separation(swept, ego))
    if not 0 < apart <= near:
        return apart
    corner = _corner_distance(ego, swept)
    return corner if corner <= near else min(corner, _corner_distance(swept, ego))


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
def _leg_gap(legs: Floats, j: int, x: float, y: float) -> float:
    """A place is at least this far from a leg."""
    dx, dy = x - legs[j, X], y - legs[j, Y]
    ahead, aside = dx * legs[j, COS] + dy * legs[j, SIN], dy * legs[j, COS] - dx * legs[j, SIN]
    return float(max(abs(aside), -ahead, ahead - legs[j, LENGTH]))


@inner
def _window(legs: Floats, x: float, y: float, within: float) -> tuple[int, int, float]:
    """The range of legs that has all those `within` a place, and how far the others are."""
    first, end, others = len(legs), 0, math.inf
    for j in range(len(legs)):
        gap = _leg_gap(legs, j, x, y)
        if gap <= within:
            first, end = min(first, j), j + 1
        else:
            others = min(others, gap)
    return first, end, others


@inner
def _ego_between(stations: Floats, i: int, share: float) -> tuple[float, Box]:
    """The distance and the box of an ego that is this share of the way back from a station."""
    at, x, y, yaw = (
        stations[i, 0] - share * (stations[i, 0] - stations[i - 1, 0]),
        stations[i, 1] - share * (stations[i, 1] - stations[i - 1, 1]),
        stations[i, 2] - share * (stations[i, 2] - stations[i - 1, 2]),
        stations[i, 3] - share * (stations[i, 3] - stations[i - 1, 3]),
    )
    cos, sin = stations[i, 7], stations[i, 8]
    if yaw != stations[i, 3]:
        cos, sin = math.cos(yaw), math.sin(yaw)
    return at, (x, y, cos, sin, stations[i, 4], stations[i, 5])


@inner
def _probe(
    stations: Floats, i: int, share: float, trial: _Trial, measures: bool, out: Floats, n: int
) -> tuple[int, float]:
    """Append the contacts of an ego between two stations. Returns the count, and the least gap.

    Unless it `measures`, a contact has no extent.
    """
    (at, ego), (legs, reach, clearance) = _ego_between(stations, i, share), trial
    least, near, first, touching, last = math.inf, -1.0, n, -1, ego
    for j in range(len(legs) + 1):
        gap, leg, alignment = math.inf, last, -1.0
        if j < len(legs):
            gap = _leg_gap(legs, j, ego[0], ego[1]) - reach
        if gap <= clearance + _NEAR_M:
            leg = box_of(legs, j)
            gap = distance(ego, leg, 0.0, legs[j, LENGTH], clearance)
        if gap <= clearance + _NEAR_M:
            alignment = ego[2] * leg[2] + ego[3] * leg[3]
        if gap <= clearance:
            if touching < 0:
                out[n, AT], out[n, ALIGNMENT], out[n, LOW], out[n, HIGH] = at, -1.0, 0.0, 0.0
                if measures:
                    out[n, LOW] = legs[j, BEGIN] + _edge(ego, leg, 0.0, legs[j, LENGTH], clearance)
            out[n, ALIGNMENT], touching, last = max(out[n, ALIGNMENT], alignment), j, leg
        elif touching >= 0:
            if measures:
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


@inner
def _probe_jump(
    stations: Floats, i: int, sizes: tuple[float, float], trial: _Trial, out: Floats, n: int
) -> int:
    """Bisect for where the size jumps on the way to a station, and append the contacts there."""
    earlier, size = sizes
    more, fewer = (0.0, 1.0) if size > earlier else (1.0, 0.0)
    between = min(sizes) + min(abs(size - earlier), _CONTACT_M) / 2
    for _ in range(8):
        middle = (more + fewer) / 2
        found = _size(out, n, _probe(stations, i, middle, trial, min(sizes) > 0, out, n)[0])
        more, fewer = (middle, fewer) if found > between else (more, middle)
    for share in (more, 0.25, 0.5, 0.75):  # It may change more than once.
        n, _ = _probe(stations, i, share, trial, True, out, n)
    return n


@inner
def _label(contacts: Floats, previous: int, first: int, end: int, route: int) -> None:
    """Each of the rows `first:end` joins the zone of one from `previous` on that it overlaps."""
    for row in range(first, end):
        zone, low, high = float(row), contacts[row, LOW], contacts[row, HIGH]
        for other in range(previous, row):
            if max(contacts[other, LOW] - high, low - contacts[other, HIGH]) <= 0.5:
                zone = min(zone, contacts[other, ZONE])
        contacts[row, ZONE], contacts[row, ROUTE] = zone, route


@kernel
def find_contacts(
    stations: Floats, legs: Floats, start: Ints, clearances: Floats, out: Floats
) -> int:
    """Write all contacts, labelled by zone. Returns their number, or -1 if `out` is too short.

    A station is distance, x, y, yaw, half length, half width, how far any point of the footprint
    may have moved since the first station, and the cosine and sine of the yaw. The first is the
    largest, and none is more than `_WINDOW_M` from the next.
    """
    n, ego_radius = 0, math.hypot(stations[0, 4], stations[0, 5])
    for route in range(len(start) - 1):
        own, previous, earlier, clear_until = legs[start[route] : start[route + 1]], n, 0.0, 0.0
        clearance = clearances[route]
        reach = ego_radius + math.hypot(own[0, HALF_LENGTH], own[0, HALF_WIDTH])
        near, trial, others_at = reach + clearance + _NEAR_M, _Trial(own, reach, clearance), -1.0
        for i in range(len(stations) if clearance >= 0 else 0):
            if stations[i, 6] < clear_until:
                continue
            if n + 4 * len(own) + 4 > len(out):
                return -1
            at, first = stations[i, 0], n
            if others_at - at <= near:
                low, high, others = _window(own, stations[i, 1], stations[i, 2], near + _WINDOW_M)
                trial, others_at = _Trial(own[low:high], reach, clearance), at + others
            n, gap = _probe(stations, i, 0.0, trial, True, out, n)
            size = _size(out, first, n)
            if i > 0 and abs(size - earlier) > _JUMP_M:
                n = _probe_jump(stations, i, (earlier, size), trial, out, n)
            _label(out, previous, first, n, route)
            previous, earlier = first if size else n, size
            clear_until = stations[i, 6] + min(gap, others_at - at - reach) - clearance
    return n


@kernel
def by_zone(contacts: Floats) -> tuple[Floats, Ints]:
    """The contacts by zone and then along the ego's path, and the first row of each zone."""
    ends, first = np.zeros(len(contacts), np.int64), np.empty(len(contacts), np.int64)
    for row in range(len(contacts)):
        ends[int(contacts[row, ZONE])] += 1
    zones = taken = 0
    for zone in range(len(ends)):
        if ends[zone]:
            first[zones], zones = taken, zones + 1
        ends[zone], taken = taken, taken + ends[zone]
    order, begins = np.empty(len(contacts), np.int64), ends.copy()
    for row in range(len(contacts)):  # They are all but in order, so each is soon in its place.
        zone = int(contacts[row, ZONE])
        place, ends[zone] = ends[zone], ends[zone] + 1
        while place > begins[zone] and contacts[order[place - 1], AT] > contacts[row, AT]:
            order[place], place = order[place - 1], place - 1
        order[place] = row
    ordered = np.empty_like(contacts)
    for row in range(len(order)):
        for column in range(contacts.shape[1]):
            ordered[row, column] = contacts[order[row], column]
    return ordered, first[:zones]
