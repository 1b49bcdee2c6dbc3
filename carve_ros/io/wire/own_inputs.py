"""Our own input messages, CandidateManeuver and TrackedObjects, in both directions.

Spare bytes after the last field are let be: rclpy leaves some for each empty float64[].
"""

from typing import Any

import numpy as np

from carve_ros.errors import InputError
from carve_ros.io.wire.cdr import Reader
from carve_ros.io.wire.content import Candidates, Lamps, Maneuver, Tracks
from carve_ros.io.wire.typestore import header_message, message, serialize
from carve_ros.model.arrays import Floats
from carve_ros.model.lane_map import RED_ARROWS, ROUND_STOPS
from carve_ros.model.scene import LAMPS, MAX_AGENTS, MAX_POINTS, Agent, Agents, Ego

MAX_SIGNALS = 5_000


def encode_candidate(stamp_ns: int, ego: Ego, *, frame: str = "map", name: str = "") -> bytes:
    """A CandidateManeuver."""
    sizes = (ego.length, ego.width, ego.speed_limit or 0.0)
    columns = map(column, (ego.x, ego.y, ego.speed, ego.yaw, ego.time))
    header = header_message(stamp_ns, frame)
    return serialize(message("CandidateManeuver", header, name, *sizes, *columns))


def encode_objects(
    stamp_ns: int, agents: Agents, *, frame: str = "map", signals: Lamps | None = None
) -> bytes:
    """A TrackedObjects."""
    objects = [object_message(agents[row]) for row in range(len(agents))]
    lights = [message("Signal", group, sorted(lamps)) for group, lamps in (signals or {}).items()]
    return serialize(message("TrackedObjects", header_message(stamp_ns, frame), objects, lights))


def object_message(agent: Agent) -> Any:
    """A TrackedObject."""
    state = (agent.x, agent.y, agent.yaw, agent.speed, agent.length, agent.width)
    path = map(column, column(agent.path).reshape(-1, 2).T)
    return message("TrackedObject", agent.id, agent.kind, *state, agent.role or "", *path)


def column(values: object) -> Floats:
    """Values for a float64[] field; None gives none."""
    return np.ascontiguousarray(() if values is None else values, dtype=np.float64)


def decode_candidate(data: bytes) -> Candidates:
    """Read a CandidateManeuver. Raises InputError."""
    reader = Reader(data)
    stamp_ns, frame, name = reader.stamp_ns(), reader.text(), reader.text()
    length, width, limit = reader.unpack("3d", 8)
    x, y, speed, yaw, time = (reader.floats(MAX_POINTS, "points") for _ in range(5))
    if not len(x) == len(y) == len(speed) or {len(yaw), len(time)} - {0, len(x)}:
        counts = ", ".join(str(len(values)) for values in (x, y, speed, yaw, time))
        raise InputError(f"x_m, y_m, speed_mps, yaw_rad and time_s differ in length ({counts})")
    optional = (yaw if len(yaw) else None, time if len(time) else None, limit or None)
    return Candidates([Maneuver(stamp_ns, frame, name, Ego(length, width, x, y, speed, *optional))])


def decode_objects(data: bytes) -> Tracks:
    """Read a TrackedObjects. Raises InputError."""
    reader = Reader(data)
    stamp_ns, frame = reader.stamp_ns(), reader.text()
    ids, kinds, rows, roles, paths = [], [], [], [], {}
    for row in range(reader.count(MAX_AGENTS, "objects")):
        ids.append(reader.text())
        kinds.append(reader.text())
        rows.append(reader.unpack("6d", 8))
        roles.append(reader.text())
        path = _path(reader, ids[-1])
        if path is not None:
            paths[row] = path
    signals = _signals(reader)
    return Tracks(stamp_ns, frame, ids, kinds, column(rows).reshape(-1, 6), roles, paths, signals)


def _path(reader: Reader, name: str) -> Floats | None:
    start = reader.position
    if reader.unpack("II", 4) == (0, 0):
        return None
    reader.position = start
    x, y = (reader.floats(MAX_POINTS, "points in a path") for _ in range(2))
    if len(x) != len(y):
        raise InputError(f"path_x_m and path_y_m of object {name} differ in length")
    return np.column_stack([x, y])


def _signals(reader: Reader) -> Lamps:
    signals: dict[int, frozenset[str]] = {}
    for _ in range(reader.count(MAX_SIGNALS, "signals")):
        (group,) = reader.unpack("q", 8)
        lamps = frozenset(reader.text().lower() for _ in range(reader.count(len(LAMPS), "lamps")))
        if not lamps.issubset(LAMPS):
            raise InputError(f"signal {group} shows {sorted(lamps)}; lamps are {', '.join(LAMPS)}")
        add_signal(signals, group, lamps)
    return signals


def add_signal(signals: dict[int, frozenset[str]], group: int, lamps: frozenset[str]) -> None:
    """Note what a light shows. Of two reports on it, any stop counts, and only a joint go."""
    other = signals.get(group, lamps)
    signals[group] = (lamps & other) | ((lamps | other) & {*ROUND_STOPS, *RED_ARROWS})
