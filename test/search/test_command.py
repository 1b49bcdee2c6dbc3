"""`./run search`, as a contributor uses it."""

import os
import shlex
import subprocess
from pathlib import Path

import pytest
from matplotlib.image import imread

from search import faults
from search.command import Source, main, search
from search.driver import PlannerAlone
from support.maps import OsmFile, crossroads

ROOT = Path(__file__).parents[2]


def test_a_fault_is_reported_with_a_command_that_replays_it(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(faults, "product", lambda drive: PlannerAlone())
    assert main(["--drives", "2", "--jobs", "1"]) == 1
    heading, drive, _, command, *_, counts = capsys.readouterr().out.splitlines()
    assert heading.startswith("contact: ")
    assert counts.startswith("drives: 2, faulty: ")

    picture = tmp_path / "new" / "drive.png"
    assert main([*shlex.split(command)[2:], "--picture", str(picture)]) == 1
    lines = capsys.readouterr().out.splitlines()
    assert lines[0] == drive.strip()
    assert [float(line.split()[0]) for line in lines[2:5]] == [0.0, 0.1, 0.2]
    assert any(line.startswith("FAULT contact: ") for line in lines)
    assert imread(picture).std() > 0.05


def command(*words, **variables):
    words = [ROOT / "run", "search", *map(str, words)]
    return subprocess.run(words, capture_output=True, text=True, env=os.environ | variables)


def test_with_no_fault_it_exits_with_0(tmp_path):
    path = str(crossroads().save(tmp_path / "map.osm"))
    seed = next(seed for seed in range(20) if not search(Source(seed, path), range(2)))
    done = command("--map", path, "--drives", 2, "--seed", seed, "--jobs", 2)
    assert done.stdout.splitlines()[-1] == "drives: 2, faulty: 0, faults: 0, kinds: 0"
    assert done.returncode == 0


def test_a_drive_is_the_same_in_every_process(tmp_path):
    words = "--replay", 3, "--picture", tmp_path / "drive.svg"
    first, second = (command(*words, PYTHONHASHSEED=seed).stdout for seed in "12")
    assert len(first.splitlines()) > 50
    assert first == second


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--drives 0", "must be 1 or more"),
        ("--without noise", "need --replay"),
        ("--replay 0 --without tram", "this drive has no tram"),
        ("--replay 0 --picture drive.doc", "must end in .png"),
    ],
)
def test_a_wrong_option_is_named(capsys, words, cause):
    with pytest.raises(SystemExit, match="2"):
        main(words.split())
    assert cause in capsys.readouterr().err


def test_a_map_that_cannot_be_driven_on_is_named(capsys, tmp_path):
    short = OsmFile().lanelet(1, [(0, 0), (12, 0)]).save(tmp_path / "short.osm")
    for path, cause in ((short, "no route that is long enough"), (tmp_path / "no.osm", "no such")):
        assert main(["--map", str(path), "--jobs", "1"]) == 2
        assert cause in capsys.readouterr().err
