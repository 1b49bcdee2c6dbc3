import math

import numpy as np
import pytest

from carve_ros.errors import InputError
from carve_ros.io.files.tracks import find_recordings, load_cases, load_recording

HEADER = "track_id,frame_id,timestamp_ms,agent_type,x,y,vx,vy,psi_rad,length,width\n"
CARS = HEADER + (
    "1,1,100,car,0.5,0,10,0,0,4.5,1.8\n"
    "2,2,200,car,9,9,0,-5,1.571,4,2\n"
    "1,2,200,car,1.5,0,10,0,0,4.5,1.8\n"
)


@pytest.fixture
def saved(tmp_path):
    def save(text, name="vehicle_tracks_000.csv", encoding="utf-8"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CARS, "utf-8-sig"),
        (CARS.replace("\n", "\r\n\r\n").upper(), "utf-16"),
        ("sep=;\n" + CARS.replace(",", ";").replace(".", ","), "utf-8"),
        ("Exported tracks\n\n" + CARS.replace(",", "\t") + "\t\t\n", "utf-8"),
        (CARS.replace(",", ", ").replace("\n", ", Straße\n"), "cp1252"),
        (CARS.replace("agent_type,", "").replace("car,", ""), "utf-8"),
        (CARS + CARS, "utf-8"),
    ],
    ids=["plain", "windows", "german", "title", "extra column", "no type", "twice"],
)
def test_tracks_as_people_save_them_are_the_same_tracks(saved, text, encoding):
    recording = load_recording(saved(text, encoding=encoding))
    agents = recording.agents_at(2)
    assert (recording.frames, recording.time_s(2)) == ([1, 2], 0.2)
    assert (agents.ids, agents.kinds) == (["1", "2"], ["car", "car"])
    assert agents.state.tolist() == [[1.5, 0, 0, 10, 4.5, 1.8], [9, 9, 1.571, -5, 4, 2]]
    assert recording.agents_at(2, without="1").ids == ["2"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "has no header"),
        (HEADER, "has no tracks"),
        (CARS.replace("frame_id", "frame_idx"), "frame_id is missing; is it 'frame_idx'"),
        (CARS.replace("9,9", "9,abc"), "line 3: y must be a number"),
        (CARS.replace("9,9", "9,"), "line 3: y cannot be blank"),
        (CARS.replace("9,9", "9,inf"), "line 3: y cannot be inf"),
        (CARS.replace("9,9", '9,"1,009"'), "line 3: .*one decimal mark"),
        (CARS.replace(".", ","), "line 2: has 14 fields"),
        (CARS.replace("car", "carr"), "line 2: agent_type 'carr' .* did you mean 'car'"),
        (CARS[:-9], "line 4: has 9 fields"),
        (CARS.replace("2,2,200", "1,2,200"), "line 4: .* on line 3 too"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_fault_is_named_with_its_line(saved, text, cause):
    with pytest.raises(InputError, match=rf"000\.csv: .*{cause}"):
        load_recording(saved(text))


def test_a_recording_comes_with_its_pedestrians_and_its_map(saved, tmp_path):
    cars = saved(CARS, "recorded_trackfiles/Town/vehicle_tracks_003.csv")
    walker = "track_id,frame_id,agent_type,x,y,vx,vy\nP1,2,pedestrian/bicycle,3,4,0,1.5\n"
    saved(walker, "recorded_trackfiles/Town/pedestrian_tracks_003.csv")
    saved("", "maps/Tow.osm")
    town = saved("", "maps/Town.osm")
    recording = load_recording(cars)
    agent = recording.agents_at(2)[2]
    assert (agent.id, agent.kind, agent.yaw, agent.speed) == ("P1", "pedestrian", math.pi / 2, 1.5)
    assert agent.length > 0
    assert (recording.map_path, find_recordings(tmp_path)) == (town, [cars])


def test_a_challenge_file_holds_cases_with_blanks(saved):
    rows = [
        "1.0,1,1,100,car,0,0,1,0,0,4,2",
        "2.0,1,1,100,pedestrian/bicycle,5,5,1,0,,,",
        "1.0,1,2,200,car,,,,,,,",
    ]
    town = saved("", "maps/Town.osm")
    path = saved("case_id," + HEADER + "\n".join(rows), "val/Town_val.csv")
    assert [case.frames for case in load_cases(path).values()] == [[1], [1]]
    assert load_recording(path, 2).tracks["1"].kind == "pedestrian"
    assert load_recording(path, 2).map_path == town
    with pytest.raises(InputError, match="cases 1 to 2; choose one"):
        load_recording(path)


@pytest.mark.parametrize("heading", [0, math.pi])
def test_the_driven_path_has_no_jitter_and_no_backward_step(saved, heading):
    xs = [0, 1, 2, 2.02, 1.97, 2.01, 1.2, 0.4, 1.5, 3, 4]
    rows = [f"1,{i},{i}00,car,{x},{i % 2 / 50},3,0,{heading},4,2\n" for i, x in enumerate(xs)]
    recording = load_recording(saved(HEADER + "".join(rows)))
    ego = recording.ego_at("1", 1)
    assert (ego.x.tolist(), ego.speed.tolist()) == ([1, 2, 3, 4], [3] * 4)
    assert np.diff(recording.ego_at("1", 10).x) == pytest.approx([0.5])
    with pytest.raises(InputError, match="spans frames 0 to 10"):
        recording.ego_at("1", 11)
