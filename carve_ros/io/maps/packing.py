"""A map's index as bytes: arrays in numpy's format and the rest as JSON. Reading runs no code."""

import io
import json
from typing import Any

import numpy as np

from carve_ros.model.lane_map import Area, Halt, LaneMap, Lanes, Precedence, SignalControl, StopLine

_TRACKS = "cycle_track_"


def pack(lane_map: LaneMap) -> bytes:
    """All of a map but its path."""
    tables = {
        "precedence": list(lane_map.precedence.items()),
        "signal_controls": list(lane_map.signal_controls.items()),
        "stop_lines": lane_map.stop_lines,
        "outline_sizes": list(map(len, lane_map.outlines)),
        "digest": lane_map.digest,
        "projector": lane_map.projector,
        "warnings": lane_map.warnings,
        "shared_m": list(lane_map.shared_m.items()),
        "halts": lane_map.halts,
        "crosswalk_signals": list(lane_map.crosswalk_signals.items()),
        "neighbours": list(lane_map.neighbours.items()),
        "areas": list(lane_map.areas.items()),
    }
    arrays: dict[str, Any] = lane_map.lanes._asdict() | {
        "lanelet_ids": lane_map.lanelet_ids,
        "outlines": np.concatenate(lane_map.outlines),
        "barriers": lane_map.barriers,
        "crosswalks": lane_map.crosswalks,
        "tables": np.frombuffer(json.dumps(tables).encode(), np.uint8),
    }
    if tracks := lane_map.cycle_tracks:
        arrays |= {_TRACKS + name: array for name, array in tracks._asdict().items()}
    packed = io.BytesIO()
    np.savez(packed, **arrays)
    return packed.getvalue()


def unpack(packed: bytes) -> LaneMap:
    """The map that `pack` was given."""
    with np.load(io.BytesIO(packed), allow_pickle=False) as arrays:
        tables = json.loads(arrays["tables"].tobytes())
        tracks = [arrays[_TRACKS + name] for name in Lanes._fields if _TRACKS + name in arrays]
        return LaneMap(
            lanes=Lanes(*(arrays[name] for name in Lanes._fields)),
            lanelet_ids=arrays["lanelet_ids"],
            precedence={(a, b): Precedence(*rule) for (a, b), rule in tables["precedence"]},
            signal_controls={lane: SignalControl(*row) for lane, row in tables["signal_controls"]},
            stop_lines=tuple(
                StopLine(kind, tuple(ends), heading, group, tuple(lanes), z)
                for kind, ends, heading, group, lanes, z in tables["stop_lines"]
            ),
            outlines=tuple(np.split(arrays["outlines"], np.cumsum(tables["outline_sizes"])[:-1])),
            digest=tables["digest"],
            path="",
            projector=tables["projector"],
            warnings=tuple(tables["warnings"]),
            shared_m={lane: tuple(stretch) for lane, stretch in tables["shared_m"]},
            halts=tuple(Halt(*row) for row in tables["halts"]),
            barriers=arrays["barriers"],
            crosswalks=arrays["crosswalks"],
            crosswalk_signals={
                lane: [(row, group) for row, group in rows]
                for lane, rows in tables["crosswalk_signals"]
            },
            cycle_tracks=Lanes(*tracks) if tracks else None,
            neighbours={lane: tuple(others) for lane, others in tables["neighbours"]},
            areas={lane: [Area(*row) for row in rows] for lane, rows in tables["areas"]},
        )
