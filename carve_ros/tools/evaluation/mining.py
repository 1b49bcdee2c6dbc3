"""Mines episodes from a recording by the paper's four criteria."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from carve_ros.core.view import conflict_views
from carve_ros.io.files.recording import Recording, Track
from carve_ros.model.arrays import Floats
from carve_ros.model.config import Config
from carve_ros.model.conflict_view import ConflictView
from carve_ros.model.lane_map import LaneMap
from carve_ros.model.scene import Scene
from carve_ros.model.vehicle import Vehicle
from carve_ros.tools.evaluation.meetings import ConflictPoints, Party, meetings

HORIZON_S = 5.0
"""The paper's T. It sets the onset, and how long a driver's response is watched."""
WINDOW_S = 20.0
"""Both must have passed this long after the onset."""
_REVERSING_MPS = 0.5

STAGES = {
    "paths_meet": "ego and agent are in view together, and their paths cross or merge",
    "conflict_point": "they meet at a conflict point of the map",
    "onset": f"at some frame both are within {HORIZON_S:g} s of it: the onset",
    "whole_tracks": "no frame is missing, and neither reverses",
    "vetoed": "the hard gate vetoes the ego against that agent at onset",
    "resolved": f"both drivers passed within {WINDOW_S:g} s, without touching",
    "distinct": "not the same ego and onset as another: the episodes",
}


@dataclass(frozen=True, slots=True, eq=False)
class Episode:
    """A vetoed scene, and the recording of what the drivers then did."""

    recording: Recording
    ego: Track
    agent: Track
    """The one that the episode was mined for. The scene holds everybody else too."""
    frame: int
    scene: Scene
    conflicts: list[ConflictView]
    """With the true roles"""
    ego_passed_first: bool

    def could_stop(self, config: Config) -> bool:
        """Whether the hardest braking at the onset ends short of every violated conflict."""
        nearest_m = min(conflict.ego_m[0] for conflict in self.conflicts if conflict.violated)
        return Vehicle.at_start(config, self.scene.ego).shortest_m < nearest_m

    def speed_changes_mps(self, track_id: str) -> Floats:
        """Someone's recorded speeds over the horizon, less that at the onset."""
        track = self.recording.tracks[track_id]
        row = int(np.searchsorted(track.frames, self.frame))
        end = np.searchsorted(track.time_s, track.time_s[row] + HORIZON_S, "right")
        speeds = np.abs(track.state[row:end, 3])
        return np.asarray(speeds - speeds[0])


def mine(
    recording: Recording, lane_map: LaneMap, config: Config, funnel: Counter[str]
) -> Iterator[Episode]:
    """The episodes of a recording. `funnel` counts the pairs that pass each of `STAGES`."""
    points, seen = ConflictPoints(lane_map), set[tuple[str, int]]()

    def passes(stage: str, holds: bool) -> bool:
        funnel[stage] += holds
        return holds

    for ego, agent in meetings(recording):
        funnel["paths_meet"] += 1
        if not passes("conflict_point", points.hold(ego, agent)):
            continue
        frame, name = _onset(ego, agent), ego.track.id
        if frame is None:
            continue
        funnel["onset"] += 1
        if not passes("whole_tracks", _is_whole(ego, frame) and _is_whole(agent, frame)):
            continue
        scene = Scene(recording.ego_at(name, frame), recording.agents_at(frame, name), lane_map)
        conflicts = conflict_views(scene, config)
        if (
            passes("vetoed", any(c.violated and c.agent_id == agent.track.id for c in conflicts))
            and passes("resolved", _is_resolved(ego, agent, frame))
            and passes("distinct", (name, frame) not in seen)
        ):
            seen.add((name, frame))
            first = ego.passing_frame < agent.passing_frame
            yield Episode(recording, ego.track, agent.track, frame, scene, conflicts, first)


def _onset(ego: Party, agent: Party) -> int | None:
    both = np.intersect1d(_approaching(ego), _approaching(agent))
    return int(both[0]) if len(both) else None


def _approaching(party: Party) -> Floats:
    """The frames at which its front is short of the meeting, and within the horizon of it."""
    state, distance = party.track.state, party.driven.distance_m
    left_m = distance[party.row] - distance - state[:, 4] / 2
    return np.asarray(party.track.frames[(left_m > 0) & (left_m <= HORIZON_S * abs(state[:, 3]))])


def _is_whole(party: Party, frame: int) -> bool:
    track = party.track
    speeds = track.state[np.searchsorted(track.frames, frame) : party.passing_row + 1, 3]
    forwards = speeds * (-1 if track.state[:, 3].sum() < 0 else 1)
    return bool((np.diff(track.frames) == 1).all() and (forwards > -_REVERSING_MPS).all())


def _is_resolved(ego: Party, agent: Party, frame: int) -> bool:
    passed_s = max(party.track.time_s[party.passing_row] for party in (ego, agent))
    if passed_s - ego.track.time_s[frame - ego.track.frames[0]] > WINDOW_S:
        return False
    last = max(ego.passing_frame, agent.passing_frame)
    frames = np.arange(frame, min(last, ego.track.frames[-1], agent.track.frames[-1]) + 1)
    ours, theirs = (footprints(p.track.state[frames - p.track.frames[0]]) for p in (ego, agent))
    return not shapely.intersects(ours, theirs).any()


def footprints(state: Floats) -> Any:
    """A polygon for each row of a state."""
    x, y, yaw, _, length, width = state.T[:, :, None]
    corners = (length * (1, 1, -1, -1) + 1j * width * (1, -1, -1, 1)) / 2 * np.exp(1j * yaw)
    return shapely.polygons(np.stack((x + corners.real, y + corners.imag), axis=-1))
