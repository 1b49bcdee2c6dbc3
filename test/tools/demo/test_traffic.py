"""The demo's map is sound and its traffic could have been driven."""

import itertools

import numpy as np
import pytest
from shapely import affinity, box

from carve_ros.io.files.tracks import load_recording
from carve_ros.io.maps.load import load_map
from carve_ros.tools.demo.junction import write_junction
from carve_ros.tools.demo.traffic import STEP_S, write_tracks


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    return load_recording(write_tracks(tmp_path_factory.mktemp("demo") / "tracks.csv"))


def test_every_arm_leads_to_the_three_others_and_the_side_road_gives_way(tmp_path):
    lane_map = load_map(write_junction(tmp_path))
    assert not lane_map.warnings
    assert sorted(np.diff(lane_map.lanes.successor_start)) == [0] * 4 + [1] * 12 + [3] * 4
    assert any(p.source == "regulatory" and p.agent_yields for p in lane_map.precedence.values())


def test_everyone_moves_at_their_stated_speed_and_brakes_like_a_car(recording):
    for track in recording.tracks.values():
        x, y, _, speed = track.state[:, :4].T
        moved = np.hypot(np.diff(x), np.diff(y)) / STEP_S
        assert moved == pytest.approx((speed[1:] + speed[:-1]) / 2, abs=0.01)
        assert np.abs(np.diff(speed)).max() / STEP_S <= 3.01


def test_nobody_comes_within_a_metre_of_anyone(recording):
    for frame in recording.frames:
        shapes = [
            affinity.rotate(box(x - a / 2, y - b / 2, x + a / 2, y + b / 2), yaw, use_radians=True)
            for x, y, yaw, _, a, b in recording.agents_at(frame).state
        ]
        assert all(one.distance(other) > 1 for one, other in itertools.combinations(shapes, 2))
