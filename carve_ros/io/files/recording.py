"""Recorded traffic: the agents at each frame, and any one car as the ego."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from carve_ros.errors import InputError
from carve_ros.model.arrays import Floats, Ints
from carve_ros.model.scene import Agents, Ego

PATH_STEP_M = 0.5


@dataclass(frozen=True, slots=True, eq=False)
class Track:
    """One road user, with a row for each frame in which it was seen."""

    id: str
    kind: str
    frames: Ints
    """Ascending"""
    time_s: Floats
    state: Floats
    """Rows of x, y, yaw, speed, length, width, as in `Agents`. The speed may be negative."""

    def row(self, frame: int) -> int | None:
        """The row of a frame, if the track has it."""
        row = int(np.searchsorted(self.frames, frame))
        return row if row < len(self.frames) and self.frames[row] == frame else None


@dataclass(frozen=True, eq=False)
class Recording:
    """The vehicles and pedestrians of one recording, or of one case of a challenge file."""

    path: Path
    tracks: Mapping[str, Track]
    map_path: Path | None
    """The location's map, if it lies where the data set puts it"""

    @cached_property
    def _present(self) -> dict[int, list[tuple[Track, int]]]:
        present = defaultdict(list)
        for track in self.tracks.values():
            for row, frame in enumerate(track.frames.tolist()):
                present[frame].append((track, row))
        return dict(present)

    @property
    def frames(self) -> list[int]:
        """The frames in which anyone is seen, ascending."""
        return sorted(self._present)

    def time_s(self, frame: int) -> float:
        """The time of one of `frames`."""
        track, row = self._present[frame][0]
        return float(track.time_s[row])

    def agents_at(self, frame: int, without: str | None = None) -> Agents:
        """Everyone in a frame but `without`. Nothing in it comes from a later frame."""
        seen = [(track, row) for track, row in self._present.get(frame, ()) if track.id != without]
        state = np.array([track.state[row] for track, row in seen]).reshape(-1, 6)
        return Agents([track.id for track, _ in seen], [track.kind for track, _ in seen], state)

    def ego_at(self, track_id: str, frame: int, speed_mps: float | None = None) -> Ego:
        """A car's driven path from a frame on, at its present speed unless another is given.

        A car that stands or reverses has the speed zero.
        """
        if (track := self.tracks.get(track_id)) is None:
            raise InputError(f"{self.path} has no track {track_id!r}")
        if (row := track.row(frame)) is None:
            seen = f"frames {track.frames[0]} to {track.frames[-1]}"
            raise InputError(f"{self.path}: track {track_id} spans {seen} and lacks {frame}")
        # A track whose heading opposes its velocity most of the way was labelled back to front.
        facing = -1.0 if track.state[:, 3].sum() < 0 else 1.0
        x, y = np.array(_driven_path(track.state[row:], facing)).T.copy()
        speed, length, width = track.state[row, 3:].tolist()
        speed = max(facing * speed, 0.0) if speed_mps is None else speed_mps
        return Ego(length, width, x, y, np.full(len(x), speed))


def _driven_path(state: Floats, facing: float) -> list[tuple[float, float]]:
    """Points a step apart, each ahead of the last, which leaves out jitter and reversing."""
    ahead = facing * np.column_stack([np.cos(state[:, 2]), np.sin(state[:, 2])])
    rows = np.column_stack([state[:, :2], ahead]).tolist()
    path = [(rows[0][0], rows[0][1])]
    for x, y, cos, sin in rows[1:]:
        dx, dy = x - path[-1][0], y - path[-1][1]
        if dx * cos + dy * sin >= max(PATH_STEP_M, math.hypot(dx, dy) / 2):
            path.append((x, y))
    if len(path) == 1:
        x, y, cos, sin = rows[0]
        path.append((x + PATH_STEP_M * cos, y + PATH_STEP_M * sin))
    return path
