"""`carve play` into a bag, which needs no ROS."""

from pathlib import Path

import pytest

from carve_ros.cli.main import main
from carve_ros.io.bags.reader import Bag
from carve_ros.io.wire import topics
from carve_ros.io.wire.own_inputs import decode_candidate, decode_objects
from support import drives, messages

HEADER = "track_id,frame_id,timestamp_ms,agent_type,x,y,vx,vy,psi_rad,length,width\n"


@pytest.fixture(autouse=True)
def tracks(tmp_path, monkeypatch):
    """Car 1 in frames 1 to 10 and speeding up, car 2 in 6 to 20, and after a pause car 3."""
    monkeypatch.chdir(tmp_path)
    rows = [f"1,{f},{f}00,car,{f},0,{9 + f / 10},0,0,4,2" for f in range(1, 11)]
    rows += [f"2,{f},{f}00,car,{f},9,10,0,0,5,2" for f in range(6, 21)]
    rows += [f"3,{f},{f}00,car,{f},9,10,0,0,5,2" for f in range(200, 203)]
    Path("tracks.csv").write_text(HEADER + "\n".join(rows))


def played(*words, out="out"):
    assert main(["play", *words, "--out", out]) == 0
    return [(m.topic.name, m.data) for m in Bag(out).messages()]


def candidates(recorded):
    return [decode_candidate(d).items[0] for name, d in recorded if name == "/carve/candidate"]


def test_the_candidate_is_the_driven_path_at_the_present_speed_and_the_ego_is_no_object():
    recorded = played("tracks.csv", "--ego", "1")
    sixth = candidates(recorded)[5]
    assert sixth.ego.x.tolist() == [6, 7, 8, 9, 10]
    assert sixth.ego.speed == pytest.approx([9.6] * 5)
    objects = decode_objects([d for name, d in recorded if name == "/carve/objects"][5])
    assert (objects.ids, objects.stamp_ns) == (["2"], sixth.stamp_ns)


def test_by_default_one_car_after_another_is_the_ego_and_pauses_are_short():
    sent = candidates(played("tracks.csv"))
    assert [c.name for c in sent] == ["car 1"] * 10 + ["car 2"] * 10 + ["car 3"] * 3
    assert sent[19].stamp_ns - sent[0].stamp_ns == 1_900_000_000
    assert sent[20].stamp_ns - sent[19].stamp_ns == 500_000_000


def test_duration_cuts_the_play_short():
    assert len(candidates(played("tracks.csv", "--duration", "0.5"))) == 5


def test_a_bags_inputs_are_found_by_type_and_keep_their_bytes():
    sample = messages.sample_inputs()
    kinds = (topics.AUTOWARE_TRACKED_TYPE, topics.ODOMETRY_TYPE, topics.AUTOWARE_TRAJECTORY_TYPE)
    drives.write("in", [drives.Entry(0, f"/t{n}", t, n, sample[t]) for n, t in enumerate(kinds)])
    names = ("/carve/objects", "/carve/odometry", "/carve/candidate")
    assert played("in") == [(name, sample[t]) for name, t in zip(names, kinds, strict=True)]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["tracks.csv", "--ego", "7", "--out", "out"], "no motor vehicle '7'; it has 1, 2, 3"),
        (["tracks.csv", "--out", "tracks.csv"], "never overwritten"),
        (["absent.csv", "--out", "out"], "absent.csv"),
        (["absent", "--out", "out"], "absent"),
        (["some_bag", "--ego", "1"], "--ego"),
    ],
)
def test_what_cannot_be_played_is_named_and_leaves_no_bag(words, cause, capsys):
    assert main(["play", *words]) == 2
    assert cause in capsys.readouterr().err
    assert not Path("out").exists()
