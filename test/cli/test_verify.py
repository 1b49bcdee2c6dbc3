import json
import subprocess
import sys
from pathlib import Path

import pytest

from carve_ros.cli.main import main
from carve_ros.core.certify import certify
from carve_ros.io.files.certificate import certificate_to_json
from carve_ros.io.files.scene import save_scene
from support.forgeries import asking
from support.scenes import crossing_car, ego_through, scene_of

SCENE = scene_of(ego_through((-30, 0, 10), (40, 0, 10)), crossing_car(42, role="yielding"))


@pytest.fixture
def run(tmp_path, capsys):
    def run(text, *flags):
        scene, certificate = tmp_path / "scene.json", tmp_path / "certificate.json"
        save_scene(SCENE, scene)
        certificate.write_text(text)
        return main(["verify", str(scene), str(certificate), *flags]), capsys.readouterr()

    return run


def test_exit_0_if_it_holds(run):
    code, output = run(certificate_to_json(certify(SCENE)))
    assert code == 0
    assert output.out.endswith("holds (elicited, proceed_repaired)\n")


def test_exit_1_with_the_reason(run):
    code, output = run(certificate_to_json(asking(certify(SCENE), b=1.0)), "--json")
    verdict = json.loads(output.out)
    assert (code, verdict["holds"]) == (1, False)
    assert "breaks time_gap to b" in verdict["reasons"][0]


def test_the_configuration_counts(run):
    code, output = run(certificate_to_json(certify(SCENE)), "--config", "conservative")
    assert code == 1
    assert "another configuration" in output.out


@pytest.mark.parametrize("text", ["", "{", "[]", '{"schema_version": 1}'])
def test_exit_2_if_unreadable(run, text):
    code, output = run(text)
    assert code == 2
    assert "certificate.json" in output.err


def test_loads_nothing_of_the_code_that_it_checks():
    script = "import sys, carve_ros.cli.verify, carve_ros.verifier.verify; print(*sys.modules)"
    root = Path(__file__).parents[2]
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True, cwd=root).split()
    sources = "".join(file.read_text() for file in (root / "carve_ros/verifier").glob("*.py"))
    assert "carve_ros.verifier.zones" in loaded
    for package in ("core.geometry", "core.rules", "core.operators", "core.solve", "runtime"):
        assert f"carve_ros.{package}" not in loaded
        assert f"carve_ros.{package}" not in sources
