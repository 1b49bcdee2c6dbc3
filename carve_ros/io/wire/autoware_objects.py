"""Reads Autoware's TrackedObjects and PredictedObjects, without covariances and paths."""

import numpy as np
from numpy.typing import NDArray

from carve_ros.errors import InputError
from carve_ros.io.wire.cdr import CUT_SHORT, Reader
from carve_ros.io.wire.content import Detections
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Ints
from carve_ros.model.scene import MAX_AGENTS

Bytes = NDArray[np.uint8]

TRACKED, AUTO_TRACKED, PREDICTED = range(3)
MAX_CORNERS = 200_000
"""Of all footprints in one message."""

_HEADING_AVAILABLE = 2
_COVARIANCE = 36 * 8
_POSE, _TWIST, _SIZE = 7 * 8, 6 * 8, 3 * 8
_ENDS_EARLY, _TOO_MANY_CORNERS = -1, -2


def decode(layout: int, data: bytes) -> Detections:
    """Read a message of the layout TRACKED, AUTO_TRACKED or PREDICTED. Raises InputError."""
    reader = Reader(data)
    stamp_ns, frame, count = reader.stamp_ns(), reader.text(), reader.count(MAX_AGENTS, "objects")
    body = np.frombuffer(reader.body.toreadonly(), np.uint8)
    ids = np.empty((count, 16), np.uint8)
    values = np.empty((count, _POSE + _TWIST + _SIZE), np.uint8)
    codes = np.empty((count, 4), np.int64)
    corners = np.empty((min(len(body) // 12, MAX_CORNERS), 8), np.uint8)
    end = _walk(body, reader.position, reader.order == ">", layout, ids, values, codes, corners)
    if end == _TOO_MANY_CORNERS:
        raise InputError(f"its footprints have more than {MAX_CORNERS} points, which is the limit")
    if end == _ENDS_EARLY:
        raise InputError(CUT_SHORT)
    reader.position = end
    reader.finish()
    with np.errstate(invalid="ignore"):  # Widening a signalling NaN.
        points = corners[: codes[-1, 3] if count else 0].view(reader.order + "f4").astype(float)
    names = ids.tobytes().hex(" ", 16).split()
    numbers = values.view(reader.order + "f8").astype(np.float64, copy=False)
    return Detections(stamp_ns, frame, names, numbers, codes, points)


@inner
def _copy(source: Bytes, target: Bytes) -> None:
    for k in range(len(target)):
        target[k] = source[k]


@inner
def _word(body: Bytes, at: int, big: bool) -> int:
    """The uint32 at `at`, or 0 past the end, which the caller then notices by its position."""
    value = 0
    if at + 4 <= len(body):
        for k in range(4):
            value = value * 256 + np.int64(body[at + (k if big else 3 - k)])  # type: ignore[assignment]
    return value


@kernel
def _walk(
    body: Bytes,
    at: int,
    big: bool,
    layout: int,
    ids: Bytes,
    values: Bytes,
    codes: Ints,
    corners: Bytes,
) -> int:
    """Copy the bytes of the needed fields into rows. Return the end, or a negative error."""
    corner_count = 0
    for row in range(len(ids)):
        start = at
        classes = _word(body, start + 20, big)
        pose = (start + 24 + 8 * classes + 7) & -8
        twist = pose + _POSE + _COVARIANCE + (8 if layout == AUTO_TRACKED else 0)
        at = twist + 2 * (_TWIST + _COVARIANCE)
        availability = at if layout == TRACKED else twist - 8
        if layout == PREDICTED:
            paths = _word(body, at, big)
            at += 4
            while paths > 0 and at <= len(body):
                poses = _word(body, at, big)
                at = (((at + 11) & -8) + poses * _POSE if poses else at + 4) + 12
                paths -= 1
        else:
            at += 2 if layout == TRACKED else 1
        shape = at
        footprint = ((shape + 4) & -4) + 4
        points = _word(body, footprint - 4, big)
        size = (footprint + 12 * points + 7) & -8
        at = size + _SIZE
        if at > len(body):
            return _ENDS_EARLY
        if corner_count + points > len(corners):
            return _TOO_MANY_CORNERS

        # Floats that are not negative are ordered as their bits. Of equally likely classes the
        # one that is no motor vehicle (labels 1 to 5) wins, because it is asked for nothing.
        label, best = 0, -1
        for entry in range(start + 24, start + 24 + 8 * classes, 8):
            bits = _word(body, entry + 4, big)
            rank = 2 * bits + (0 if 1 <= body[entry] <= 5 else 1)
            if bits & 0x7F800000 == 0x7F800000:
                label = -1
                break
            if bits < 0x80000000 and rank > best:
                label, best = np.int64(body[entry]), rank  # type: ignore[assignment]
        if _word(body, start + 16, big) & 0x7F800000 == 0x7F800000:
            label = -1

        _copy(body[start:], ids[row])
        _copy(body[pose:], values[row, :_POSE])
        _copy(body[twist:], values[row, _POSE : _POSE + _TWIST])
        _copy(body[size:], values[row, _POSE + _TWIST :])
        for point in range(points):
            _copy(body[footprint + 12 * point :], corners[corner_count + point])
        corner_count += points
        codes[row, 0] = label
        codes[row, 1] = _HEADING_AVAILABLE if layout == PREDICTED else body[availability]
        codes[row, 2] = body[shape]
        codes[row, 3] = corner_count
    return at
