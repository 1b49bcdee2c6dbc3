"""A recorded driver's way through the recording, and how near it came to anybody."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from carve_ros.io.files.recording import PATH_STEP_M, Recording, Track
from carve_ros.io.files.tracks import FRAME_S
from carve_ros.model.arrays import Floats
from carve_ros.model.certificate import Certificate, ordered_motion
from carve_ros.model.scene import MOTOR_KINDS, Ego
from carve_ros.tools.evaluation.mining import footprints

SPARE_S = 30.0
"""An ego that needs this much longer than the driver is stuck."""
ROOMY_S = 1.0
_SHORTEST_M = 40.0
_NOISE_MPS = 0.05
_RUN_OUT_M = 60.0


class Driver:
    """Distance and speed at each frame, and the path, which runs on straight beyond the track."""

    def __init__(self, track: Track) -> None:
        self.track, state = track, track.state
        self.length, self.width = state[0, 4:].tolist()
        self.speed = state[:, 3] * (state[:, 3] > _NOISE_MPS)
        self.at_m = (self.speed.cumsum() - (self.speed + self.speed[0]) / 2) * FRAME_S
        rows = np.unique(self.at_m // PATH_STEP_M, return_index=True)[1]
        place, yaw = state[rows, 0] + 1j * state[rows, 1], np.unwrap(state[:, 2])[rows]
        self.end_m = float(self.at_m[rows[-1]])
        self._along_m = np.append(self.at_m[rows], self.end_m + _RUN_OUT_M)
        self._place = np.append(place, place[-1] + _RUN_OUT_M * np.exp(1j * yaw[-1]))
        self._yaw = np.append(yaw, yaw[-1])
        self.line = shapely.LineString(np.column_stack((self._place.real, self._place.imag)))

    def yaw(self, at_m: Floats) -> Floats:
        """The heading at these distances."""
        return np.asarray(np.interp(at_m, self._along_m, self._yaw))

    def project(self, points: Any) -> Floats:
        """The distance at which the path is nearest to each of shapely's points."""
        chords_m = np.append(0.0, np.abs(np.diff(self._place)).cumsum())
        return np.asarray(np.interp(self.line.project(points), chords_m, self._along_m))

    def ego(self, at_m: Floats, speed: Floats, time: Floats | None = None) -> Ego:
        """A candidate along the path."""
        place = np.interp(at_m, self._along_m, self._place)
        x, y = place.real.copy(), place.imag.copy()
        return Ego(self.length, self.width, x, y, speed, self.yaw(at_m), time)


def whole_drives(recording: Recording) -> Iterator[Track]:
    """Vehicles that are seen to come, go forwards for some way, and leave in good time."""
    first, *_, last = 2 * recording.frames
    for track in recording.tracks.values():
        frames, speed = track.frames, track.state[:, 3]
        in_view = first < frames[0] and frames[-1] < last - SPARE_S / FRAME_S
        forwards = speed.min() > -2 * _NOISE_MPS and speed.sum() * FRAME_S > _SHORTEST_M
        if track.kind in MOTOR_KINDS and in_view and forwards and (np.diff(frames) == 1).all():
            yield track


def is_roomy(recording: Recording, track: Track) -> bool:
    """Whether nobody else was on the same ground within `ROOMY_S`."""
    ground, frames = shapely.STRtree(footprints(track.state)), track.frames
    for other in recording.tracks.values():
        if other is not track and other.frames[0] <= frames[-1] and frames[0] <= other.frames[-1]:
            theirs, ours = ground.query(footprints(other.state), "intersects")
            if (np.abs(other.frames[theirs] - frames[ours]) * FRAME_S < ROOMY_S - 1e-6).any():
                return False
    return True


def advised_mps(certificate: Certificate, in_s: float) -> float:
    """The speed that the advice orders for then."""
    motion = ordered_motion(certificate)
    return 0.0 if motion is None else float(np.interp(in_s, motion[:, 0], motion[:, 4]))
