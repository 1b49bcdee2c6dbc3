"""Finds the lanes at a pose, and the lanes that the ego's path drives along."""

import math

import numpy as np

from carve_ros.core.traffic.ego_line import ALONG, heading_at, place_at
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Floats, Records
from carve_ros.model.lane_map import LEVEL_M, STEEPEST, Lanes

MATCH = np.dtype(
    [
        ("lane", np.int64),
        ("segment", np.int64),  # Its first point, in Lanes.points
        ("along", np.float64),  # From the start of the lane
        ("offset", np.float64),  # To the left of the centre line
        ("half_width", np.float64),
        ("angle", np.float64),  # Of the heading, to the left of the lane's direction
        ("z", np.float64),  # The lane's elevation there
        ("kept", np.float64),  # The offset that a route from here keeps, ...
        ("settle", np.float64),  # ... from this far on
        ("unbegun", np.int64),  # The agent has not begun to turn the way that this lane does.
        ("returns", np.int64),  # It is in a junction, where drivers cut corners and come back.
    ]
)
EGO_LANE = np.dtype([("lane", np.int64), ("lane_from", np.float64), ("z", np.float64)])
"""A lane, or -1; the distance along the ego's path at which that lane starts; and the elevation of
the ego's road, or NaN where its level is in doubt."""

MAX_MATCHES = 32
MAX_ANGLE_RAD = math.radians(45)
BORDER_M = 0.3
"""A pose this far outside a lane's border is still on it."""
_JOINT_M = 0.5
_OFF_LANE_COST = 12.0
_LANE_CHANGE_COST = 6.0
_LEVEL_CHANGE_COST = 500.0


@inner
def lanes_at(lanes: Lanes, x: float, y: float, heading: float, found: Records) -> int:
    """Write to `found` the nearest point of each lane close by that heads the same way."""
    column = math.floor((x - lanes.grid[0]) / lanes.grid[2])
    row = math.floor((y - lanes.grid[1]) / lanes.grid[2])
    key = column * 2**32 + row
    cell, high = 0, len(lanes.cell_keys)
    while cell < high:
        middle = (cell + high) // 2
        if lanes.cell_keys[middle] < key:
            cell = middle + 1
        else:
            high = middle
    if cell == len(lanes.cell_keys) or lanes.cell_keys[cell] != key:
        return 0

    points, count, nearest = lanes.points, 0, math.inf
    cos, sin = math.cos(heading), math.sin(heading)
    for entry in range(lanes.cell_start[cell], lanes.cell_start[cell + 1]):
        i = lanes.cell_segments[entry]
        length = points[i + 1, 2] - points[i, 2]
        dx, dy = (points[i + 1, 0] - points[i, 0]), (points[i + 1, 1] - points[i, 1])
        forward = (cos * dx + sin * dy) / length
        if forward < math.cos(MAX_ANGLE_RAD):
            continue
        px, py = x - points[i, 0], y - points[i, 1]
        ahead, offset = (px * dx + py * dy) / length, (py * dx - px * dy) / length
        along = min(max(ahead, 0.0), length)
        half_width = points[i, 3] + (points[i + 1, 3] - points[i, 3]) * along / length
        beyond = abs(ahead - along)
        if beyond > _JOINT_M + 0.3 * abs(offset) or abs(offset) > 3.0 * half_width:
            continue
        distance = offset * offset + beyond * beyond
        lane = lanes.point_lane[i]
        if count > 0 and found[count - 1]["lane"] == lane:
            if distance >= nearest:
                continue
            count -= 1
        elif count == len(found):
            break
        nearest = distance
        match = found[count]
        match["lane"], match["segment"], match["along"] = lane, i, points[i, 2] + along
        match["offset"], match["half_width"] = offset, half_width
        match["angle"] = math.atan2((sin * dx - cos * dy) / length, forward)
        match["z"] = _height(lanes, lane, match["along"])
        count += 1
    return count


@inner
def _height(lanes: Lanes, lane: int, along_m: float) -> float:
    steps, length_m = lanes.heights.shape[1] - 1, lanes.points[lanes.point_start[lane + 1] - 1, 2]
    at = steps * along_m / length_m
    i = min(int(at), steps - 1)
    return float(lanes.heights[lane, i] * (i + 1 - at) + lanes.heights[lane, i + 1] * (at - i))


@inner
def lanes_on_level(
    lanes: Lanes, x: float, y: float, heading: float, discs: Floats, found: Records
) -> int:
    """`lanes_at`, without those that are too far above or below the ego's path to lead to it.

    `discs` are rows of x, y, radius and z along that path.
    """
    matches, count, nearest = lanes_at(lanes, x, y, heading, found), 0, math.inf
    for k in range(len(discs) if matches else 0):
        nearest = min(nearest, (discs[k, 0] - x) ** 2 + (discs[k, 1] - y) ** 2)
    away_m = math.sqrt(nearest)
    for i in range(matches):
        for k in range(len(discs)):
            beside = (discs[k, 0] - x) ** 2 + (discs[k, 1] - y) ** 2 <= (away_m + discs[k, 2]) ** 2
            if beside and not abs(found[i]["z"] - discs[k, 3]) > LEVEL_M + STEEPEST * away_m:
                found[count], count = found[i], count + 1
                break
    return count


@inner
def is_on(match: np.void) -> bool:
    """Whether the pose is on the lane, and not only near it."""
    return bool(abs(match["offset"]) <= match["half_width"] + BORDER_M)


def lanes_under(lanes: Lanes, x: float, y: float, z: float, heading: float) -> Records:
    """A `MATCH` for each lane that a pose is on, at its height."""
    found = np.empty(MAX_MATCHES, MATCH)
    return found[: _lanes_under(lanes, x, y, z, heading, found)]


@kernel
def _lanes_under(lanes: Lanes, x: float, y: float, z: float, heading: float, found: Records) -> int:
    count = 0
    for i in range(lanes_at(lanes, x, y, heading, found)):
        if is_on(found[i]) and abs(found[i]["z"] - z) <= LEVEL_M / 2:
            found[count], count = found[i], count + 1
    return count


@inner
def leads_to(lanes: Lanes, lane: int, other: int) -> bool:
    """Whether `other` is a successor of `lane`."""
    for entry in range(lanes.successor_start[lane], lanes.successor_start[lane + 1]):
        if lanes.successors[entry] == other:
            return True
    return False


def ego_lanes(lanes: Lanes, line: Floats, z: float | None = None) -> Records:
    """An `EGO_LANE` for every whole metre of an `ego_line`, and for its end.

    Lanes overlap in a junction, so this picks the connected sequence that fits the whole path best.
    It stays on one level: that of `z`, if a lane at the start is on it.
    """
    count = math.ceil(line[-1, ALONG] + 1.0)
    result, found = np.empty(count, EGO_LANE), np.empty(count * (MAX_MATCHES + 1), MATCH)
    _best_sequence(lanes, line, math.nan if z is None else float(z), found, result)
    return result


@kernel
def _best_sequence(lanes: Lanes, line: Floats, z: float, found: Records, result: Records) -> None:
    """Viterbi's algorithm. Each pose has the states `first:end`, the last being "on no lane"."""
    cost, previous = np.empty(len(found)), np.empty(len(found), np.int64)
    first, end, length_m, placed, in_doubt = 0, 0, line[-1, ALONG], False, False
    for i in range(len(result)):
        before, first, at_m = first, end, min(i, length_m)
        place, heading = place_at(line, at_m), heading_at(line, at_m)
        end += lanes_at(lanes, place.real, place.imag, heading, found[end : end + MAX_MATCHES]) + 1
        if i == 0:
            z = z if _on_level(found[: end - 1], z) else math.nan
        if not placed:
            placed, in_doubt = _placed(found[first : end - 1])
        found[end - 1]["lane"], found[end - 1]["z"] = -1, z
        for state in range(first, end):
            match = found[state]
            lane, fit = match["lane"], _OFF_LANE_COST
            if lane >= 0:
                fit = match["offset"] ** 2 / 4 + (2 * match["angle"]) ** 2
                fit += 0.0 if is_on(match) else _OFF_LANE_COST
            cost[state] = math.inf if i else fit + _climb_cost(z, match["z"])
            for earlier in range(before, first):
                last, total = found[earlier]["lane"], cost[earlier] + fit
                if last != lane and (last < 0 or not leads_to(lanes, last, lane)):
                    total += _LANE_CHANGE_COST
                    total += _climb_cost(found[earlier]["z"], match["z"]) if lane >= 0 else 0.0
                if total < cost[state]:
                    cost[state], previous[state] = total, earlier
            if i and lane < 0:
                match["z"] = found[previous[state]]["z"]
    best = first
    for state in range(first, end):
        if cost[state] < cost[best]:
            best = state
    for i in range(len(result) - 1, -1, -1):
        match = found[best]
        result[i]["lane"] = match["lane"]
        result[i]["lane_from"] = min(i, length_m) - match["along"] if match["lane"] >= 0 else 0.0
        result[i]["z"] = math.nan if in_doubt and math.isnan(z) else match["z"]
        best = previous[best]


@inner
def _climb_cost(from_z: float, to_z: float) -> float:
    return _LEVEL_CHANGE_COST if abs(to_z - from_z) > LEVEL_M else 0.0


@inner
def _on_level(found: Records, z: float) -> bool:
    """If not, `z` is measured from another datum than the map's elevations."""
    on_level = False
    for match in found:
        on_level = on_level or abs(match["z"] - z) <= LEVEL_M
    return on_level


@inner
def _placed(found: Records) -> tuple[bool, bool]:
    """Whether a pose is on a lane, and whether it is on lanes of several levels."""
    low, high = math.inf, -math.inf
    for match in found:
        if is_on(match):
            low, high = min(low, match["z"]), max(high, match["z"])
    return low <= high, high - low > LEVEL_M
