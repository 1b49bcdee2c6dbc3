"""Writes lines and labels as a visualization_msgs/MarkerArray."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from carve_ros.io.wire import topics
from carve_ros.io.wire.typestore import header_message, message, serialize
from carve_ros.model.arrays import Floats

_LINE_STRIP, _TEXT = 4, 9
_ADD, _DELETE_ALL = 0, 3
_NO_BYTES = np.empty(0, np.uint8)


class Marker(NamedTuple):
    """A line through `points`, rows of x, y; or, with `text`, a label above the first."""

    group: str
    points: Floats
    colour: tuple[float, float, float]
    text: str = ""
    height_m: Floats | float = 0.0


def encode_markers(
    stamp_ns: int, frame: str, markers: Sequence[Marker], lifetime_s: float
) -> bytes:
    """A MarkerArray that replaces the last one."""
    header = header_message(stamp_ns, frame)
    lifetime = message("builtin_interfaces/msg/Duration", *divmod(int(lifetime_s * 1e9), 10**9))
    wipe = Marker("", np.empty((0, 2)), (0.0, 0.0, 0.0))
    values = [_marker(header, lifetime, *entry) for entry in enumerate([wipe, *markers])]
    return serialize(message(topics.MARKERS.type, values))


def _marker(header: Any, lifetime: Any, number: int, marker: Marker) -> Any:
    rows = np.empty((len(marker.points), 3))
    rows[:, :2], rows[:, 2] = marker.points, marker.height_m + (2.5 if marker.text else 0.1)
    points = [message("geometry_msgs/msg/Point", *row) for row in rows.tolist()]
    position = points[0] if marker.text else message("geometry_msgs/msg/Point", 0.0, 0.0, 0.0)
    upright = message("geometry_msgs/msg/Quaternion", 0.0, 0.0, 0.0, 1.0)
    scale = (0.0, 0.0, 0.9) if marker.text else (0.2, 0.0, 0.0)
    return message(
        "visualization_msgs/msg/Marker",
        header=header,
        ns=marker.group,
        id=number,
        type=_TEXT if marker.text else _LINE_STRIP,
        action=_ADD if number else _DELETE_ALL,
        pose=message("geometry_msgs/msg/Pose", position, upright),
        scale=message("geometry_msgs/msg/Vector3", *scale),
        color=message("std_msgs/msg/ColorRGBA", *marker.colour, 0.95),
        lifetime=lifetime,
        frame_locked=False,
        points=[] if marker.text else points,
        colors=[],
        texture_resource="",
        texture=message("sensor_msgs/msg/CompressedImage", header_message(0, ""), "", _NO_BYTES),
        uv_coordinates=[],
        text=marker.text,
        mesh_resource="",
        mesh_file=message("visualization_msgs/msg/MeshFile", "", _NO_BYTES),
        mesh_use_embedded_materials=False,
    )
