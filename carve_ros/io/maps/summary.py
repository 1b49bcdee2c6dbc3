"""What `carve map` reports."""

from collections import Counter
from typing import Any

import numpy as np

from carve_ros.model.lane_map import LaneMap

SOURCES = ("signal", "regulatory", "partial_regulatory", "all_way_stop", "roundabout")


def summarise(lane_map: LaneMap) -> dict[str, Any]:
    """The map's figures, as plain lists and dicts. A pair of lanes counts once."""
    corners = np.concatenate([*lane_map.outlines, lane_map.lanes.points[:, :2]])
    low, high = corners.min(axis=0), corners.max(axis=0)
    sources = {frozenset(pair): rule.source for pair, rule in lane_map.precedence.items()}
    pairs: Counter[str] = Counter(sources.values())
    lines: Counter[str] = Counter(line.kind for line in lane_map.stop_lines)
    return {
        "schema_version": 1,
        "path": lane_map.path,
        "digest": lane_map.digest,
        "projector": lane_map.projector,
        "lanelets": len(lane_map.outlines),
        "lanes": len(lane_map.lanelet_ids),
        "extent_m": (high - low).round(2).tolist(),
        "bounds_m": {"min": low.round(2).tolist(), "max": high.round(2).tolist()},
        "junction_pairs": {source: pairs[source] for source in SOURCES},
        "signal_groups": sorted({control.group for control in lane_map.signal_controls.values()}),
        "stop_lines": {kind: lines[kind] for kind in ("signal", "stop_sign", "crosswalk")},
        "warnings": list(lane_map.warnings),
    }
