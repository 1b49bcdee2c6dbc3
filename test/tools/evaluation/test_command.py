"""`carve evaluate`, as a user runs it."""

import csv
import json
import shutil

import pytest

from carve_ros.cli.main import main
from carve_ros.tools.evaluation import run, stress
from carve_ros.tools.evaluation.methods import AlphaOnly


@pytest.fixture(scope="module")
def stress_results():
    return stress.run_stress()


@pytest.fixture
def carve(capsys, monkeypatch, stress_results):
    """Runs the command. The stress sets are worked out once for all tests."""
    monkeypatch.setattr(run, "run_stress", lambda: stress_results)

    def call(*words):
        return main([*map(str, words)]), *capsys.readouterr()

    return call


def test_with_no_folder_the_stress_sets_run_and_hold(carve):
    code, out, _ = carve("evaluate", "--json")
    results = json.loads(out)
    assert (code, results["episodes"]) == (0, 0)
    counts = [(s["numerator"], s["denominator"]) for s in results["stress"].values()]
    assert counts == [(200, 200), (200, 200), (200, 200), (648, 648), (1296, 1296)]


def test_a_certifier_that_asks_priority_agents_fails_the_stress_sets(carve, monkeypatch):
    monkeypatch.setattr(stress, "CASES", 4)
    monkeypatch.setattr(stress, "distinct_duties", list)
    monkeypatch.setattr(stress, "_CONFIG", AlphaOnly())
    monkeypatch.setattr(run, "run_stress", stress.run_stress)
    code, out, err = carve("evaluate")
    assert code == 1
    assert "FAILS" in out
    assert "only a priority agent could mend" in err


def test_exported_episodes_give_the_same_answers(carve, data_set, tmp_path):
    exports = ("--export", "scenes", "--export", "bags")
    code, out, _ = carve("evaluate", data_set, "--jobs", 1, "--out", tmp_path, *exports)
    assert code == 0
    assert "carve_greedy by role source" in out
    assert "| carve_exact " in (tmp_path / "tables.md").read_text()
    assert (tmp_path / "evaluation.png").read_bytes().startswith(b"\x89PNG")
    rows = list(csv.DictReader((tmp_path / "episodes.csv").read_text().splitlines()))
    assert len(rows) == json.loads((tmp_path / "results.json").read_text())["episodes"] == 3
    for row in rows:
        _, out, _ = carve("certify", tmp_path / "scenes" / f"{row['name']}.json", "--json")
        assert json.loads(out)["explanation"] == row["explanation"]
    bag = tmp_path / "bags" / rows[0]["name"]
    assert carve("audit", bag, "--map", data_set / "maps" / "Cross.osm")[0] == 0

    code, _, err = carve("evaluate", data_set, "--out", tmp_path, *exports)
    assert code == 2
    assert "never overwritten" in err


def test_processes_change_nothing_but_the_latency(carve, data_set):
    def timeless(pairs):
        return {key: value for key, value in pairs if key != "latency_ms"}

    one, two = (
        json.loads(
            carve("evaluate", data_set, "--json", "--jobs", n)[1], object_pairs_hook=timeless
        )
        for n in (1, 2)
    )
    assert one == two
    assert one["methods"]["carve_greedy"]["false_vetoes_recovered"] == 1
    for groups in one["breakdowns"].values():
        assert sum(group["episodes"] for group in groups.values()) == one["episodes"]


def test_a_recording_with_no_episode_says_so(carve, data_set, tmp_path):
    code, out, _ = carve("evaluate", data_set, "--recordings", "1,7-9", "--out", tmp_path)
    assert code == 0
    assert "No episode was found" in out
    assert "no cases" in out


def test_a_broken_file_is_named_and_the_rest_still_counts(carve, data_set, tmp_path):
    copy = shutil.copytree(data_set, tmp_path / "copy")
    (copy / "recorded_trackfiles" / "Cross" / "vehicle_tracks_001.csv").write_text("x,y\n1,2\n")
    code, out, err = carve("evaluate", copy, "--json", "--jobs", 1)
    assert (code, json.loads(out)["episodes"]) == (2, 3)
    assert "vehicle_tracks_001.csv" in err

    shutil.rmtree(copy / "maps")
    assert "maps/Cross.osm is needed" in carve("evaluate", copy)[2]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("{data}/nowhere", "is not a folder"),
        ("{data}/maps", "holds no recorded_trackfiles"),
        ("{data} --recordings 5-9", "which has 000, 001"),
        ("{data} --jobs 0", "at least 1"),
        ("{data} --export bags", "needs --out"),
        ("{data} --out {data}/maps/Cross.osm", "cannot write"),
        ("--recordings 0", "needs the data set's folder"),
    ],
)
def test_bad_arguments_name_their_cause(carve, data_set, words, cause):
    code, out, err = carve("evaluate", *(word.format(data=data_set) for word in words.split()))
    assert (code, out) == (2, "")
    assert cause in err


@pytest.mark.parametrize("weight_equal", [1.0, 0.5])
def test_wrong_weights_fail_the_blame_set(monkeypatch, weight_equal):
    wrong = stress._CONFIG.model_copy(update={"weight_equal": weight_equal})
    monkeypatch.setattr(stress, "CASES", 1)
    monkeypatch.setattr(stress, "_CONFIG", wrong)
    blame = stress.run_stress()["blame_scenes_consistent"]
    assert blame["numerator"] < blame["denominator"]


def test_whole_drives_are_measured_under_both_profiles(carve, data_set):
    results = json.loads(carve("evaluate", data_set, "--json", "--jobs", 1, "--drivers", 99)[1])
    default, conservative = results["driving"]["default"], results["driving"]["conservative"]
    for figures in (default, conservative):  # Cars 3 to 12, but for the broken track
        assert figures["hits"] == figures["stuck"] == {"numerator": 0, "denominator": 9}
        assert figures["emergencies"]["numerator"] == figures["unverified"]["numerator"] == 0
        assert 0 < figures["emergencies"]["denominator"] < 9
    assert default["overrules"]["numerator"] < conservative["overrules"]["numerator"]
    assert 1 <= default["time_over_driver"] < conservative["time_over_driver"]
    first = results["priority_went_first"]["regulatory"]
    assert first["ego"] == first["agent"] == {"numerator": 1, "denominator": 1}
