"""Covers a standing polygon with several boxes, where one box would cover the lane as well."""

import heapq
import math
from dataclasses import replace

import numpy as np

from carve_ros.io.wire.content import Detections
from carve_ros.jit import kernel
from carve_ros.model.arrays import Floats, Ints
from carve_ros.model.scene import MAX_AGENTS, Agents
from carve_ros.nodes.autoware.polyline import yaw_of

_POLYGON = 2
_NOISE_MPS, _LONG_NOISE_MPS = 0.3, 0.5
_LONG_M = 3.0
"""A longer object's centre wanders more, as more or less of it is seen."""
_SLACK_M = 0.1
"""How much wider than its piece a box may be, on average."""
_SHORTEST_M = 1.0
_LEAST_SIDE_M = 0.05
_MAX_PIECES = 24
_MAX_CUTS = 200
"""In one scene, which bounds the time"""
_PATH_M = 300.0


def steadied(found: Detections) -> Detections:
    """With no velocity for objects of unknown kind whose speed is only noise."""
    labels, speed = found.codes[:, 0], np.hypot(found.values[:, 7], found.values[:, 8])
    slow = ((labels == 0) | (labels > 7)) & (speed > 0) & (speed < _LONG_NOISE_MPS)
    if not slow.any():
        return found
    values = found.values.copy()
    for row in np.flatnonzero(slow).tolist():
        outline = _outline(found, row)
        size_m = np.ptp(outline, axis=0).max() if len(outline) else values[row, 13:15].max()
        if speed[row] < _NOISE_MPS or size_m > _LONG_M:
            values[row, 7:9] = 0.0
    return replace(found, values=values)


def in_pieces(agents: Agents, found: Detections, rows: Ints, path: Floats, near_m: float) -> Agents:
    """Cut up each box that comes within `near_m` of the path, which has rows of x, y.

    `rows` are the agents' in `found`. The first piece keeps the id, and the others get `ID/1` on.
    """
    polygons = (found.codes[rows, 2] == _POLYGON) & (agents.state[:, 3] == 0)
    chosen = np.flatnonzero(polygons & (agents.state[:, 4:].max(axis=1, initial=0) > _LONG_M))
    if not len(chosen):
        return agents
    path, cuts = _dense(path), min(_MAX_CUTS, MAX_AGENTS - len(agents))
    ids, kinds, state = list(agents.ids), list(agents.kinds), agents.state.copy()
    extra: list[Floats] = []
    roles = dict(agents.roles)
    for at in sorted(chosen.tolist(), key=ids.__getitem__):
        outline, (x, y, _, *turn) = _outline(found, rows[at]), found.values[rows[at], :7].tolist()
        if len(outline) < 3:
            continue
        yaw = yaw_of(*turn)
        cos, sin = math.cos(yaw), math.sin(yaw)
        corners = outline @ np.array([[cos, sin], [-sin, cos]]) + (x, y)
        first, *others = _cover(corners, path, near_m, min(cuts + 1, _MAX_PIECES))
        if others:
            state[at], cuts = first, cuts - len(others)
            names = [f"{ids[at]}/{number + 1}" for number in range(len(others))]
            roles |= dict.fromkeys(names, roles[ids[at]]) if ids[at] in roles else {}
            ids, kinds, extra = ids + names, kinds + [kinds[at]] * len(others), extra + others
    return Agents(ids, kinds, np.vstack([state, *extra]), roles, agents.paths)


def _outline(found: Detections, row: int) -> Floats:
    return found.corners[found.codes[row - 1, 3] if row else 0 : found.codes[row, 3]]


def _dense(path: Floats) -> Floats:
    along = np.concatenate(([0.0], np.hypot(*np.diff(path, axis=0).T).cumsum()))
    marks = np.arange(0.0, min(along[-1], _PATH_M) + 1.0)
    return np.column_stack([np.interp(marks, along, column) for column in path.T])


def _cover(corners: Floats, path: Floats, near_m: float, most: int) -> list[Floats]:
    """Boxes that hold the polygon between them. The loosest is halved until all fit."""
    pieces: list[tuple[float, int, Floats, Floats]] = []
    new, count = [corners], 0
    while True:
        for piece in new:
            box, slack_m = _fit(piece)
            loose = slack_m > _SLACK_M and box[4] > _SHORTEST_M and _near(box, path, near_m)
            count += 1
            heapq.heappush(pieces, (-round(slack_m, 4) * loose, count, box, piece))
        if not pieces[0][0] or len(pieces) >= most:
            return [box for _, _, box, _ in sorted(pieces, key=lambda entry: entry[1])]
        _, _, box, piece = heapq.heappop(pieces)
        new = [_half(piece, box, side) for side in (-1.0, 1.0)]


@kernel
def _fit(corners: Floats) -> tuple[Floats, float]:
    """The smallest box along one of the edges, as an agent's state, and its mean spare width."""
    box, least, area = np.zeros(6), math.inf, 0.0
    x0, y0 = corners[0, 0], corners[0, 1]
    for k in range(len(corners)):
        ax, ay = corners[k - 1, 0] - x0, corners[k - 1, 1] - y0
        bx, by = corners[k, 0] - x0, corners[k, 1] - y0
        area += (ax * by - ay * bx) / 2
        if k % (len(corners) // 16 + 1):
            continue
        angle = math.atan2(by - ay, bx - ax)
        cos, sin = math.cos(angle), math.sin(angle)
        back = right = front = left = 0.0
        for j in range(len(corners)):
            along = (corners[j, 0] - x0) * cos + (corners[j, 1] - y0) * sin
            across = (corners[j, 1] - y0) * cos - (corners[j, 0] - x0) * sin
            back, front = min(back, along), max(front, along)
            right, left = min(right, across), max(left, across)
        length, width = front - back, left - right
        if length * width < least - 1e-6:  # So that rounding cannot choose between equals.
            least, ahead, aside = length * width, (front + back) / 2, (left + right) / 2
            box[0], box[1] = x0 + ahead * cos - aside * sin, y0 + ahead * sin + aside * cos
            if width > length + 1e-6:
                angle, length, width = angle + math.pi / 2, width, length
            box[2], box[4], box[5] = angle, max(length, _LEAST_SIDE_M), max(width, _LEAST_SIDE_M)
    return box, (least - abs(area)) / box[4]


@kernel
def _half(corners: Floats, box: Floats, side: float) -> Floats:
    """The part of the polygon that lies ahead of the box's middle, or behind it."""
    cos, sin = side * math.cos(box[2]), side * math.sin(box[2])
    kept, count = np.empty((2 * len(corners), 2)), 0
    for k in range(len(corners)):
        ax, ay, bx, by = corners[k - 1, 0], corners[k - 1, 1], corners[k, 0], corners[k, 1]
        first = (ax - box[0]) * cos + (ay - box[1]) * sin
        last = (bx - box[0]) * cos + (by - box[1]) * sin
        if (first < 0) != (last < 0):
            share = first / (first - last)
            kept[count, 0], kept[count, 1] = ax + share * (bx - ax), ay + share * (by - ay)
            count += 1
        if last >= 0:
            kept[count, 0], kept[count, 1] = bx, by
            count += 1
    return kept[:count].copy()


@kernel
def _near(box: Floats, path: Floats, near_m: float) -> bool:
    cos, sin = math.cos(box[2]), math.sin(box[2])
    for k in range(len(path)):
        dx, dy = path[k, 0] - box[0], path[k, 1] - box[1]
        along, across = abs(dx * cos + dy * sin), abs(dy * cos - dx * sin)
        if along < box[4] / 2 + near_m and across < box[5] / 2 + near_m:
            return True
    return False
