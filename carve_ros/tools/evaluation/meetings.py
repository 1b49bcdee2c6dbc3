"""Where the driven paths of two road users meet, and where the map says that lanes do."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely

from carve_ros.io.files.recording import Recording, Track
from carve_ros.model.arrays import Floats, Ints
from carve_ros.model.lane_map import LaneMap
from carve_ros.model.scene import MOTOR_KINDS

MEET_M = 2.0
"""Two paths meet where they first come this close, ..."""
JOIN_M = 1.0
"""... if they go on to come this close."""
NEAR_M = 5.0
"""A meeting this close to a conflict point of the map is at it."""
_SAMPLE_M = 0.5


class Driven(NamedTuple):
    """A track with its path."""

    track: Track
    distance_m: Floats
    """Along the path, at each row of the track"""
    rows: Ints
    """Rows about half a metre apart"""
    points: Any
    """Their positions, as complex numbers"""


class Party(NamedTuple):
    """One side of a meeting."""

    driven: Driven
    row: int
    """Of the track, where it first comes close to the other's path"""
    passing_row: int
    """Of the track, where the two paths have come together"""

    @property
    def track(self) -> Track:
        """Who it is."""
        return self.driven.track

    @property
    def passing_frame(self) -> int:
        """When it passes the place that both pass."""
        return int(self.track.frames[self.passing_row])


def _driven(track: Track) -> Driven:
    points = track.state[:, 0] + 1j * track.state[:, 1]
    distance = np.append(0.0, np.cumsum(np.abs(np.diff(points))))
    rows = np.flatnonzero(np.diff(distance // _SAMPLE_M, prepend=-1))
    return Driven(track, distance, rows, points[rows])


def meetings(recording: Recording) -> Iterator[tuple[Party, Party]]:
    """Each pair that is in view together and whose paths cross or merge, as ego and agent.

    Two motor vehicles come twice, each as the ego in turn.
    """
    everyone = sorted(map(_driven, recording.tracks.values()), key=lambda d: d.track.frames[0])
    for index, one in enumerate(everyone):
        for other in everyone[index + 1 :]:
            if other.track.frames[0] > one.track.frames[-1]:
                break
            if MOTOR_KINDS.isdisjoint((one.track.kind, other.track.kind)):
                continue
            if pair := _meeting(one, other):
                yield from (p for p in (pair, pair[::-1]) if p[0].track.kind in MOTOR_KINDS)


def _meeting(one: Driven, other: Driven) -> tuple[Party, Party] | None:
    """The first place where the paths come together. Two that start on one line only follow."""
    apart = np.abs(one.points[:, None] - other.points)
    nearest = apart.min(axis=1)
    edges = np.flatnonzero(np.diff(nearest < MEET_M, prepend=False, append=False))
    for begin, end in edges.reshape(-1, 2).tolist():
        joined = begin + np.flatnonzero(nearest[begin:end] < JOIN_M)
        theirs = int(np.argmax(apart[begin:end].min(axis=0) < MEET_M))
        if begin > 0 and theirs > 0 and len(joined):
            passing = int(joined[0])
            return (
                Party(one, int(one.rows[begin]), int(one.rows[passing])),
                Party(other, int(other.rows[theirs]), int(other.rows[apart[passing].argmin()])),
            )
    return None


class ConflictPoints:
    """The stretches of a map's centre lines on which two lanes cross or merge."""

    def __init__(self, lane_map: LaneMap) -> None:
        lanes = lane_map.lanes
        centres = np.split(lanes.points[:, :2], lanes.point_start[1:-1])
        lines = [shapely.LineString(centre) for centre in centres]
        self._lanes = shapely.STRtree(lines)
        stretches = []
        for a, b in self._lanes.query(lines, "intersects").T.tolist():
            # Lanes that only follow one another, or part, touch at the start of one of them.
            starts = shapely.MultiPoint([centres[a][0], centres[b][0]]).buffer(0.1)
            if a < b and not starts.contains(lines[a].intersection(lines[b])):
                stretches.append(lines[a].intersection(lines[b].buffer(MEET_M)))
        self._stretches = shapely.STRtree(stretches)

    def hold(self, ego: Party, agent: Party) -> bool:
        """Whether a meeting is at one. Someone on foot or on a bicycle may cross any lane."""
        tree = self._stretches if agent.track.kind in MOTOR_KINDS else self._lanes
        place = shapely.Point(ego.track.state[ego.passing_row, :2])
        return len(tree.query(place.buffer(NEAR_M), "intersects")) > 0
