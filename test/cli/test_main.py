"""What holds for every command."""

import argparse
import importlib
import json
from pathlib import Path

import pytest

from carve_ros.cli.main import COMMANDS, main

HERE = Path(__file__).parent


@pytest.mark.parametrize("name", COMMANDS)
def test_the_help_ends_with_an_example_that_parses(capsys, name):
    with pytest.raises(SystemExit):
        main([name, "--help"])
    out = capsys.readouterr().out
    assert COMMANDS[name].summary[1:] in out
    carve, command, *words = out.splitlines()[-1].split()
    parser = argparse.ArgumentParser()
    importlib.import_module(f"carve_ros.cli.{name}").add_arguments(parser)
    assert (carve, command, parser.parse_known_args(words)[1]) == ("carve", name, [])


@pytest.mark.parametrize("error", [MemoryError, ZeroDivisionError])
def test_an_unexpected_error_does_not_look_like_a_verdict(monkeypatch, error):
    def run(arguments):
        raise error

    monkeypatch.setattr("carve_ros.cli.verify.run", run)
    assert main(["verify", "a", "b"]) == 2


def test_the_exact_search_ends_with_a_repair_that_holds_and_is_not_proven(tmp_path, capsys):
    lattice = str(HERE / "coupled_lattice_40_agents.json")
    assert main(["certify", lattice, "--solver", "exact", "--time-limit", "0.05", "--json"]) == 0
    out, err = capsys.readouterr()
    assert (json.loads(out)["accepted"], json.loads(out)["proven_minimal"]) == (True, False)
    assert "--time-limit" in err
    (tmp_path / "certificate.json").write_text(out)
    assert main(["verify", lattice, str(tmp_path / "certificate.json")]) == 0


def test_escapes_in_an_id_do_not_reach_the_terminal(tmp_path, capsys):
    points = [{"x": x, "y": 0, "speed": 10} for x in (-30, 40)]
    car = {"kind": "car", "x": 0, "y": -42, "yaw": 1.57, "speed": 10, "length": 4, "width": 2}
    agents = [car | {"id": "b\x1b[2J", "role": "yielding"}]
    scene = {"ego": {"length": 4, "width": 2, "trajectory": points}, "agents": agents}
    (tmp_path / "scene.json").write_text(json.dumps({"schema_version": 1} | scene))
    assert main(["certify", str(tmp_path / "scene.json")]) == 0
    out = capsys.readouterr().out
    assert r"b\x1b[2J" in out and "\x1b" not in out
