"""Roles and signals come from the map, whatever the certificate says."""

import random
from dataclasses import replace

import numpy as np
import pytest

from carve_ros.core.certify import certify
from carve_ros.io.files.tracks import find_recordings, load_recording
from carve_ros.io.maps.load import load_map
from carve_ros.model.lane_map import Precedence, SignalControl, StopLine
from carve_ros.model.scene import Scene
from carve_ros.verifier.verify import verify
from support.forgeries import bare
from support.maps import interaction_dir, lane_map
from support.scenes import crossing_car, ego_through, scene_of

ENDS = (-90.0, -8.0), (-8.0, 8.0), (8.0, 90.0)
LANES = [np.array([[a, 0, 1.75], [b, 0, 1.75]]) for a, b in ENDS]
LANES += [lane[:, [1, 0, 2]] for lane in LANES]


def junction(rule, ours=(), theirs=(), distance=42):
    """The ego crosses on lane 1 and the agent on lane 4."""
    signalised = rule.source == "signal"
    road = lane_map(
        LANES,
        [[1], [2], [], [4], [5], []],
        precedence={(1, 4): rule},
        signal_controls={1: SignalControl(7, "straight"), 4: SignalControl(8, "left")}
        if signalised
        else None,
        stop_lines=[StopLine("signal", (-8, -2, -8, 2), 0.0, 7)] if signalised else (),
    )
    signals = {7: frozenset(ours), 8: frozenset(theirs)}
    ego = ego_through((-30, 0, 10), (40, 0, 10))
    return scene_of(ego, crossing_car(distance), map=road, signals=signals)


YIELDS, GOES = Precedence("regulatory", True), Precedence("regulatory", False)
SIGNAL, LEFT_YIELDS = Precedence("signal"), Precedence("signal", True)


@pytest.mark.parametrize(
    ("true", "other"),
    [
        ((YIELDS,), (GOES,)),
        ((SIGNAL, ["green"], ["red"]), (SIGNAL, ["green"], ["green"])),
        ((SIGNAL, ["green"], ["red"]), (SIGNAL, ["green"], [])),
        ((SIGNAL, ["green"], ["red"]), (SIGNAL, [], ["red"])),
        ((LEFT_YIELDS, ["green"], ["green"]), (LEFT_YIELDS, ["green"], ["green", "left"])),
        ((Precedence("all_way_stop"),), (Precedence("all_way_stop", agent_line_m=26.0),)),
    ],
)
def test_a_request_to_an_agent_that_the_map_gives_priority(true, other):
    certificate = certify(junction(*true))
    assert certificate.requests
    assert verify(junction(*true), certificate).reasons == ()
    reasons = verify(junction(*other), bare(certificate)).reasons
    assert "b is asked to yield, but has priority" in reasons


@pytest.mark.parametrize(
    ("lamps", "holds"), [(["red"], False), (["amber"], False), (["red", "straight"], True)]
)
def test_a_trajectory_through_a_signal(lamps, holds):
    scene = junction(SIGNAL, lamps, ["red"], distance=80)
    scene = replace(scene, ego=ego_through((-35, 0, 10), (40, 0, 10)))
    on_green = bare(certify(replace(scene, signals={7: frozenset(["green"])})))
    expected = () if holds else ("the trajectory does not stop for signal 7",)
    assert verify(scene, on_green).reasons[:1] == expected
    assert verify(scene, certify(scene)).reasons == ()


def test_no_false_alarm_on_recorded_traffic():
    files = [f for f in find_recordings(interaction_dir()) if f.stem.endswith("000")]
    rng = random.Random(0)
    for file in rng.sample(files, min(len(files), 2)):
        recording = load_recording(file)
        road = load_map(recording.map_path)
        cars = [track for track in recording.tracks.values() if track.kind == "car"]
        for track in rng.choices(cars, k=50):
            frame = int(rng.choice(track.frames))
            ego, agents = recording.ego_at(track.id, frame), recording.agents_at(frame, track.id)
            scene = Scene(ego, agents, road)
            assert verify(scene, certify(scene)).reasons == (), (file, track.id, frame)
