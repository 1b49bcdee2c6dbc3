"""From objects as perception sends them to agents at the scene's instant. None is dropped."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from carve_ros.errors import InputError
from carve_ros.io.wire.content import Detections, Tracks
from carve_ros.jit import kernel
from carve_ros.model.arrays import Floats, Ints
from carve_ros.model.scene import KINDS, ROLES, Agents, Role
from carve_ros.nodes.autoware.polyline import yaw_of

_LABELS = ("unknown", "car", "truck", "bus", "trailer", "motorcycle", "bicycle", "pedestrian")
_KIND_BY_LABEL = (*_LABELS, *["unknown"] * (256 - len(_LABELS)))
_KIND_BY_NAME = {kind: kind for kind in KINDS}
_ROLE_BY_NAME: dict[str, Role] = {role: role for role in ROLES}
_USUAL_SIZE_M = {
    "car": (4.8, 1.9),
    "truck": (10.0, 2.5),
    "bus": (12.0, 2.5),
    "trailer": (13.6, 2.5),
    "motorcycle": (2.2, 0.8),
    "bicycle": (1.8, 0.6),
    "pedestrian": (0.6, 0.6),
    "unknown": (0.6, 0.6),
}
"""Stands in for a side of no size: the object is there, and only its extent is not known."""
_NO_SIZE_M = 0.01
_NOISE_MPS = 0.1
"""A sideways speed below this does not turn an object."""
_CYLINDER, _POLYGON = 1, 2
_NO_HEADING, _FULL_HEADING = 0, 2
_TRACK_FIELDS = ("x_m", "y_m", "yaw_rad", "speed_mps", "length_m", "width_m")
_DETECTION_FIELDS = ("position",) * 3 + ("orientation",) * 4 + ("twist",) * 6 + ("dimensions",) * 3
_FAULTS = (
    "a probability that is NaN or infinite",
    "a shape of unknown type",
    "an orientation that is all zero",
    "NaN or infinity in its footprint",
)


def agents_at(objects: Tracks | Detections, stamp_ns: int) -> Agents:
    """The objects, moved on in a straight line to `stamp_ns`. Raises InputError."""
    if isinstance(objects, Tracks):
        kinds, state, declared = _from_tracks(objects)
    else:
        kinds, state, declared = _from_detections(objects)
    travel = state[:, 3] * ((stamp_ns - objects.stamp_ns) * 1e-9)
    state[:, 0] += travel * np.cos(state[:, 2])
    state[:, 1] += travel * np.sin(state[:, 2])
    for row, side in zip(*np.nonzero(state[:, 4:] < _NO_SIZE_M), strict=True):
        state[row, 4 + side] = _USUAL_SIZE_M[kinds[row]][side]
    ids = _distinct(objects.ids, state)
    if ids is not objects.ids:  # A request could not say which of the two it means.
        declared |= {row: "priority" for row, name in enumerate(ids) if name != objects.ids[row]}
    paths = objects.paths if isinstance(objects, Tracks) else {}
    roles = {ids[row]: role for row, role in declared.items()}
    return Agents(ids, kinds, state, roles, {ids[row]: path for row, path in paths.items()})


def _from_tracks(tracks: Tracks) -> tuple[list[str], Floats, dict[int, Role]]:
    _check(tracks.ids, tracks.state, _TRACK_FIELDS, sizes=slice(4, 6))
    roles = {}
    for row, name in enumerate(tracks.roles):
        if name.lower() in _ROLE_BY_NAME:
            roles[row] = _ROLE_BY_NAME[name.lower()]
        elif name:
            raise InputError(
                f"object {tracks.ids[row]} has the role {name!r}; roles are {', '.join(ROLES)}"
            )
    kinds = [_KIND_BY_NAME.get(kind.lower(), "unknown") for kind in tracks.kinds]
    return kinds, tracks.state.copy(), roles


def _from_detections(found: Detections) -> tuple[list[str], Floats, dict[int, Role]]:
    _check(found.ids, found.values, _DETECTION_FIELDS, sizes=slice(13, 15))
    first_rows = _first_faulty(found.values, found.codes, found.corners)
    for fault, row in zip(_FAULTS, first_rows, strict=True):
        if row >= 0:
            raise InputError(f"object {found.ids[row]} has {fault}")
    state = np.empty((len(found.codes), 6))
    _boxes(found.values, found.codes, found.corners, state)
    return [_KIND_BY_LABEL[label] for label in found.codes[:, 0].tolist()], state, {}


@kernel
def _first_faulty(values: Floats, codes: Ints, corners: Floats) -> tuple[int, int, int, int]:
    """For each of `_FAULTS`, the first row that has it, or -1."""
    unlikely = shapeless = unturned = unbounded = -1
    for row in range(len(codes) - 1, -1, -1):
        label, heading, shape, end = codes[row, 0], codes[row, 1], codes[row, 2], codes[row, 3]
        turned = values[row, 3] or values[row, 4] or values[row, 5] or values[row, 6]
        unlikely = row if label < 0 else unlikely
        shapeless = row if shape > _POLYGON else shapeless
        unturned = row if not turned and heading != _NO_HEADING else unturned
        for k in range(codes[row - 1, 3] if row else 0, end):
            if not (math.isfinite(corners[k, 0]) and math.isfinite(corners[k, 1])):
                unbounded = row
    return unlikely, shapeless, unturned, unbounded


def _check(ids: Sequence[str], values: Floats, fields: Sequence[str], sizes: slice) -> None:
    if not np.isfinite(values).all():
        row, field = np.argwhere(~np.isfinite(values))[0]
        raise InputError(f"object {ids[row]} has NaN or infinity in its {fields[field]}")
    if (values[:, sizes] < 0).any():
        raise InputError(
            f"object {ids[np.nonzero(values[:, sizes] < 0)[0][0]]} has a negative size"
        )


def _distinct(ids: Sequence[str], state: Floats) -> Sequence[str]:
    """Number the holders of a shared or empty id, by position so that their order is no matter."""
    taken = set(ids)
    if len(taken) == len(ids) and "" not in taken:
        return ids
    holders, result = Counter(ids), list(ids)
    numbers: Counter[str] = Counter()
    for row in np.lexsort(state.T[::-1]).tolist():
        name = ids[row]
        while (holders[name] > 1 or not name) and result[row] in taken:
            numbers[name] += 1
            result[row] = f"{name}#{numbers[name]}"
        taken.add(result[row])
    return result


@kernel
def _bounds(corners: Floats, angle: float) -> tuple[float, float, float, float]:
    """Centre and sides of the box around `corners` that is turned by `angle`, in its own frame."""
    cos, sin = math.cos(angle), math.sin(angle)
    back = right = math.inf
    front = left = -math.inf
    for k in range(len(corners)):
        along = corners[k, 0] * cos + corners[k, 1] * sin
        across = corners[k, 1] * cos - corners[k, 0] * sin
        back, front = min(back, along), max(front, along)
        right, left = min(right, across), max(left, across)
    return (front + back) / 2, (left + right) / 2, front - back, left - right


@kernel
def _boxes(values: Floats, codes: Ints, corners: Floats, state: Floats) -> None:
    """Give each object a box that points along its velocity and holds its whole shape."""
    for row in range(len(values)):
        yaw = yaw_of(values[row, 3], values[row, 4], values[row, 5], values[row, 6])
        forward, sideways = values[row, 7], values[row, 8]
        speed = math.copysign(math.hypot(forward, sideways), forward)
        turn = math.atan(sideways / forward) if abs(sideways) >= _NOISE_MPS else 0.0
        outline = corners[codes[row - 1, 3] if row else 0 : codes[row, 3]]
        ahead, aside, length, width = 0.0, 0.0, values[row, 13], values[row, 14]
        if codes[row, 2] == _CYLINDER:
            width = length
        elif codes[row, 2] != _POLYGON or len(outline) == 0:
            cos, sin = abs(math.cos(turn)), abs(math.sin(turn))
            length, width = length * cos + width * sin, length * sin + width * cos
        else:
            ahead, aside, length, width = _bounds(outline, turn)
            # A hedge that runs askew to its own frame would otherwise cover the road beside it.
            for k in range(
                0, len(outline) if abs(speed) < _NOISE_MPS else 0, len(outline) // 16 + 1
            ):
                angle = math.atan2(
                    outline[k, 1] - outline[k - 1, 1], outline[k, 0] - outline[k - 1, 0]
                )
                box = _bounds(outline, angle)
                if box[2] * box[3] < 0.9 * length * width:
                    turn, speed = angle, 0.0
                    ahead, aside, length, width = box
        yaw += turn
        state[row, 0] = values[row, 0] + ahead * math.cos(yaw) - aside * math.sin(yaw)
        state[row, 1] = values[row, 1] + ahead * math.sin(yaw) + aside * math.cos(yaw)
        if speed < 0 and codes[row, 1] != _FULL_HEADING:
            yaw, speed = yaw + math.pi, -speed
        state[row, 2], state[row, 3], state[row, 4], state[row, 5] = yaw, speed, length, width
