"""Reads the track files of the INTERACTION data set (Zhan et al., 2019) and of its challenge."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from carve_ros.errors import InputError
from carve_ros.io.files.recording import Recording, Track
from carve_ros.io.files.words import KIND_SPELLINGS
from carve_ros.io.text.decode import UNREADABLE, StrPath, naming, read_text
from carve_ros.io.text.schema import plain_word, suggestion
from carve_ros.io.text.table import Table
from carve_ros.model.arrays import Bools, Floats
from carve_ros.model.scene import KINDS, MOTOR_KINDS

MAX_TRACKS_MB = 500
FRAME_S = 0.1
VEHICLE_SIZE_M = (4.6, 1.9)
PEDESTRIAN_SIZE_M = (0.8, 0.8)
"""For tracks that have no size. The data set does not tell pedestrians from cyclists."""

_REQUIRED = ("track_id", "frame_id", "x", "y", "vx", "vy")
_NUMBERS = ("frame_id", "x", "y", "vx", "vy", "timestamp_ms", "psi_rad", "length", "width")
_STANDING_MPS = 0.3
_SIDEWAYS_MPS = 1.0


def find_recordings(folder: StrPath) -> list[Path]:
    """The vehicle track files at any depth of a folder, by location and number."""
    files = Path(folder).rglob("*")
    return sorted(f for f in files if re.fullmatch(r"vehicle_tracks_\d+\.csv", f.name.lower()))


def find_map(path: StrPath) -> Path | None:
    """`maps/LOCATION.osm` for a track file. The location is its folder, or begins its name."""
    file = Path(path).absolute()
    for folder in file.parents[:4]:
        maps = [*folder.glob("maps/*.osm"), *folder.glob("*.osm")]
        for candidate in sorted(maps, key=lambda osm: (-len(osm.stem), osm)):
            location = candidate.stem.lower()
            if file.parent.name.lower() == location or f"{file.stem}_".lower().startswith(
                f"{location}_"
            ):
                return candidate
    return None


def load_recording(path: StrPath, case: str | int | None = None) -> Recording:
    """A track file with the pedestrian file beside it. A challenge file needs a `case`."""
    cases = load_cases(path)
    if case is None and len(cases) == 1:
        return next(iter(cases.values()))
    if case is None or str(case) not in cases:
        held = "no cases" if "" in cases else f"the cases {next(iter(cases))} to {[*cases][-1]}"
        raise InputError(f"{path}: holds {held}; " + (f"not {case}" if case else "choose one"))
    return cases[str(case)]


def load_cases(path: StrPath) -> dict[str, Recording]:
    """The recordings in a track file by `case_id`. A plain file has one, under ""."""
    file = Path(path)
    cases = _read_tracks(file)
    if not cases:
        raise InputError(f"{path}: has no tracks")
    name = re.sub("(?i)^vehicle_", "pedestrian_", file.name)
    if name != file.name and (beside := file.with_name(name)).is_file():
        for case, pedestrians in _read_tracks(beside).items():
            tracks = cases.setdefault(case, {})
            for track in pedestrians.values():
                unique = f"P{track.id}" if track.id in tracks else track.id
                tracks[unique] = replace(track, id=unique)
    map_path = find_map(file)
    return {case: Recording(file, tracks, map_path) for case, tracks in cases.items()}


def _read_tracks(file: Path) -> dict[str, dict[str, Track]]:
    with naming(file):
        table = Table(read_text(file, MAX_TRACKS_MB), _REQUIRED)
        values = np.column_stack([table.numbers(name) for name in _NUMBERS])
        # The challenge's test files list the frames to be predicted, with no position.
        placed = np.count_nonzero(~np.isnan(values[:, 1:5]), axis=1) > 0
        _check(table, values, placed)
        rows = defaultdict(list)
        cases, ids = _ids(table, "case_id"), _ids(table, "track_id")
        for row in np.flatnonzero(placed).tolist():
            rows[cases[row], ids[row]].append(row)
        types = table.words("agent_type")
        tracks: dict[str, dict[str, Track]] = {}
        for (case, name), own in rows.items():
            if not name or UNREADABLE in name:
                raise table.fault(own[0], "track_id is blank, or not in UTF-8")
            word = plain_word(types[own[0]])
            if (kind := KIND_SPELLINGS.get(word, word)) and kind not in KINDS:
                hint = suggestion(word, KINDS)
                raise table.fault(own[0], f"agent_type {types[own[0]]!r} is not known; {hint}")
            ordered = _by_frame(table, values, own)
            tracks.setdefault(case, {})[name] = _track(name, kind, ordered)
        return tracks


def _ids(table: Table, column: str) -> list[str]:
    words = table.words(column)
    plain = {word: re.sub(r"^(\d+)[.,]0+$", r"\1", word) for word in set(words)}
    return [plain[word] for word in words]


def _check(table: Table, values: Floats, placed: Bools) -> None:
    bad = np.abs(values) > 1e15
    bad[:, : len(_REQUIRED) - 1] |= np.isnan(values[:, : len(_REQUIRED) - 1])
    bad[:, 0] |= values[:, 0] != np.rint(values[:, 0])
    bad[:, -2:] |= values[:, -2:] < 0
    for row, column in np.argwhere(bad & placed[:, None])[:1].tolist():
        name = _NUMBERS[column]
        raise table.fault(row, f"{name} cannot be {table.words(name)[row] or 'blank'}")


def _by_frame(table: Table, values: Floats, rows: list[int]) -> Floats:
    """One track's rows in order. A row that is repeated exactly counts once."""
    order = np.array(rows)[np.argsort(values[rows, 0], kind="stable")]
    repeats = np.flatnonzero(np.diff(values[order, 0]) == 0) + 1
    for earlier, later in zip(order[repeats - 1], order[repeats], strict=True):
        if not np.array_equal(values[earlier], values[later], equal_nan=True):
            raise table.fault(later, f"this track and frame are on line {table.lines[earlier]} too")
    return np.delete(values[order], repeats, axis=0)


def _track(name: str, kind: str, values: Floats) -> Track:
    frame, x, y, vx, vy, time_ms, heading, length, width = values.T
    if not kind:
        kind = "pedestrian" if name[0] in "Pp" or np.isnan(length).all() else "car"
    size = VEHICLE_SIZE_M if kind in MOTOR_KINDS else PEDESTRIAN_SIZE_M
    yaw, speed = _motion(vx, vy, heading)
    state = np.column_stack([x, y, yaw, speed, _held(length, size[0]), _held(width, size[1])])
    time_s = np.where(np.isnan(time_ms), frame * FRAME_S, time_ms / 1000)
    return Track(name, kind, frame.astype(np.int64), time_s, state)


def _held(column: Floats, first: float) -> Floats:
    """Each blank filled with the last value before it."""
    last = np.maximum.accumulate(np.where(np.isnan(column), -1, np.arange(len(column))))
    return np.where(last < 0, first, column[last])


def _motion(vx: Floats, vy: Floats, heading: Floats) -> tuple[Floats, Floats]:
    """Yaw and signed speed. The velocity decides where the heading is blank or lies across it."""
    speed, course = np.hypot(vx, vy), np.arctan2(vy, vx)
    along = np.cos(heading - course)
    across = (np.abs(along) < np.sqrt(0.5)) & (speed > _SIDEWAYS_MPS)
    by_course = (np.isnan(heading) & (speed > 0)) | across
    reversed_ = ~by_course & (along < 0) & (speed > _STANDING_MPS)
    return _held(np.where(by_course, course, heading), 0.0), np.where(reversed_, -speed, speed)
