"""Small maps for tests."""

import hashlib

import numpy as np

from carve_ros.maps.lanes import build_lanes
from carve_ros.model.lane_map import LaneMap


def lane_map(
    centre_lines,
    successors=None,
    *,
    speed_limits_mps=None,
    precedence=None,
    signal_controls=None,
    stop_lines=(),
):
    """A map made straight from centre lines. Lane i has the lanelet id 100 + i."""
    lanes = build_lanes(centre_lines, successors, speed_limits_mps)
    content = repr((lanes.points.tolist(), successors, precedence, signal_controls, stop_lines))
    return LaneMap(
        lanes=lanes,
        lanelet_ids=100 + np.arange(len(centre_lines), dtype=np.int64),
        precedence=precedence or {},
        signal_controls=signal_controls or {},
        stop_lines=stop_lines,
        outlines=(),
        digest=hashlib.sha256(content.encode()).hexdigest()[:16],
        path="",
        projector="Local",
        warnings=(),
    )
