"""Reads Autoware's trajectories, candidates and signals, its mode, and the ego's state."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from carve_ros.errors import InputError
from carve_ros.io.wire.autoware_lamps import lit, lit_in_format_1, steady_lamps
from carve_ros.io.wire.cdr import Reader
from carve_ros.io.wire.content import Candidates, Odometry, Plan, Signals
from carve_ros.io.wire.own_inputs import MAX_SIGNALS, add_signal
from carve_ros.model.scene import MAX_POINTS

T = TypeVar("T")

MAX_CANDIDATES = 64
_MAX_ELEMENTS = 100
POINT: dict[str, np.dtype[Any]] = {
    o: np.dtype([("s", o + "i4"), ("ns", o + "u4"), ("pose", o + "f8", 7), ("rates", o + "f4", 6)])
    for o in "<>"
}
"""A TrajectoryPoint, by byte order. The first of a message may have padding after its time."""

_PERSON_AT_A_CONSOLE = (3, 4)
"""The operation modes LOCAL and REMOTE"""


def decode_trajectory(data: bytes) -> Candidates:
    """Read a Trajectory. Raises InputError."""
    reader = Reader(data)
    plan = _plan(reader, reader.stamp_ns(), reader.text(), "")
    reader.finish()
    return Candidates([plan])


def decode_candidates(data: bytes) -> Candidates:
    """Read a CandidateTrajectories, with or without turn indicators. Raises InputError."""
    plans = _either_layout(_candidates, data)
    if not plans:
        raise InputError("it holds no candidate")
    return Candidates(plans)


def decode_signals(data: bytes) -> Signals:
    """Read a TrafficLightGroupArray, with or without predictions. Raises InputError."""
    return _either_layout(_signals, data)


def decode_odometry(data: bytes) -> Odometry:
    """Read a nav_msgs/Odometry. Raises InputError."""
    reader = Reader(data)
    stamp_ns, frame, _child_frame = reader.stamp_ns(), reader.text(), reader.text()
    *pose, speed = reader.unpack("7d288xd328x", 8)
    reader.finish()
    return Odometry(stamp_ns, frame, np.array(pose), speed)


def decode_acceleration(data: bytes) -> tuple[int, float]:
    """Read an AccelWithCovarianceStamped: its stamp and the forward part. Raises InputError."""
    reader = Reader(data)
    stamp_ns, _frame = reader.stamp_ns(), reader.text()
    (forward,) = reader.unpack("d328x", 8)
    reader.finish()
    return stamp_ns, forward


def decode_person_drives(data: bytes) -> bool:
    """Read an OperationModeState: whether the plan is not what is driven. Raises InputError."""
    reader = Reader(data)
    reader.stamp_ns()
    mode, autoware_controls, in_transition = reader.unpack("B??4x", 1)
    reader.finish()
    return not in_transition and (not autoware_controls or mode in _PERSON_AT_A_CONSOLE)


def _either_layout(read: Callable[[Reader, bool], T], data: bytes) -> T:
    """Two layouts share one type name, so only the bytes can tell which it is."""
    try:
        return read(Reader(data), True)
    except InputError as error:
        try:
            return read(Reader(data), False)
        except InputError:
            raise error from None


def _plan(reader: Reader, stamp_ns: int, frame: str, name: str) -> Plan:
    count, point = reader.count(MAX_POINTS, "points"), POINT[reader.order]
    if not count:
        return Plan(stamp_ns, frame, name, np.empty(0), np.empty((0, 7)), np.empty((0, 6)))
    seconds, nanoseconds = reader.unpack("iI", 4)
    start = reader.skip(count * point.itemsize - 8, 8) - 8
    points = np.frombuffer(reader.body, point, count, start)
    time_s = points["s"] + points["ns"] * 1e-9
    time_s[0] = seconds + nanoseconds * 1e-9
    with np.errstate(invalid="ignore"):  # Widening a signalling NaN.
        rates = points["rates"].astype(np.float64)
    return Plan(stamp_ns, frame, name, time_s, points["pose"].astype(np.float64), rates)


def _candidates(reader: Reader, new_layout: bool) -> list[Plan]:
    plans = []
    for _ in range(reader.count(MAX_CANDIDATES, "candidates")):
        plans.append(_plan(reader, reader.stamp_ns(), reader.text(), _uuid(reader)))
        if new_layout:
            reader.skip(9, 4)
    generators = reader.count(16 * MAX_CANDIDATES, "generators")
    names = {_uuid(reader): reader.text() for _ in range(generators)}
    reader.finish()
    seen: Counter[str] = Counter()
    for index, plan in enumerate(plans):
        name = generator = names.get(plan.name) or plan.name
        while seen[name]:
            seen[generator] += 1
            name = f"{generator}#{seen[generator]}"
        seen[name] += 1
        plans[index] = replace(plan, name=name)
    return plans


def _uuid(reader: Reader) -> str:
    return str(reader.unpack("16s", 1)[0].hex())


def _signals(reader: Reader, new_layout: bool) -> Signals:
    stamp_ns = reader.stamp_ns()
    signals: dict[int, frozenset[str]] = {}
    plain: dict[int, frozenset[str]] = {}
    steady: dict[int, frozenset[str]] = {}
    for _ in range(reader.count(MAX_SIGNALS, "signals")):
        (group,) = reader.unpack("q", 8)
        elements = _elements(reader)
        add_signal(signals, group, lit(elements))
        add_signal(plain, group, lit_in_format_1(elements))
        add_signal(steady, group, steady_lamps(elements))
        for _ in range(reader.count(_MAX_ELEMENTS, "predictions") if new_layout else 0):
            reader.skip(8, 4)
            _elements(reader)
            reader.skip(4, 4)
            reader.text()
    reader.finish()
    return Signals(stamp_ns, signals, plain, steady)


def _elements(reader: Reader) -> list[tuple[int, ...]]:
    return [reader.unpack("3B5x", 1) for _ in range(reader.count(_MAX_ELEMENTS, "lamps"))]
