"""A certificate of an old format is held to every check. Only a later rule is excused."""

from dataclasses import replace
from pathlib import Path

import pytest

from carve_ros import Config, certify, load_config, verify
from carve_ros.cli.main import main
from carve_ros.io.files.certificate import certificate_to_json
from carve_ros.io.files.scene import save_scene
from carve_ros.model.certificate import Action
from carve_ros.tools.audit.options import parse_kinds
from carve_ros.tools.audit.run import audit_bag
from support import drives
from support.forgeries import asking, bare
from support.scenes import car, crossing_car, scene_of, straight_ego

RUNS = Path(__file__).parents[3] / "shared/data/autoware_runs"
CLOSE_BEHIND = scene_of(straight_ego(0, 20, 300), car(28, 0, 0, 20))


def without_a_way_out(version):
    """As format 1 issued it, which knew of no car that brakes."""
    made = certify(CLOSE_BEHIND, Config(agent_braking_mps2=0.1))
    assert made.advice == "proceed"
    return replace(made, schema_version=version, config_digest="", assumptions=())


def test_a_later_rule_supersedes_only_a_format_that_did_not_have_it():
    why = ("the trajectory leaves no way out from b",)
    verdicts = [verify(CLOSE_BEHIND, without_a_way_out(version)) for version in (1, 3, 4)]
    assert [(v.reasons, v.superseded) for v in verdicts] == [((), why), ((), why), (why, ())]


def test_the_command_says_so_and_passes(tmp_path, capsys):
    save_scene(CLOSE_BEHIND, tmp_path / "scene.yaml")
    (tmp_path / "old.json").write_text(certificate_to_json(without_a_way_out(1)))
    assert main(["verify", str(tmp_path / "scene.yaml"), str(tmp_path / "old.json")]) == 0
    assert "superseded: the trajectory leaves no way out" in capsys.readouterr().out


@pytest.mark.parametrize("profile", ["default", "conservative"])
@pytest.mark.parametrize("kind", ["carry_on", "slow_down", "clear", "stop", "ego_repair"])
def test_to_claim_format_1_does_not_excuse_a_touch(profile, kind):
    config, scene = load_config(profile), scene_of(straight_ego(0, 10, 100), car(35, 0, 0, 0))
    made, plan = certify(scene, config), certify(scene_of(scene.ego), config).trajectory
    forged = replace(
        made, schema_version=1, fallback=replace(made.fallback, action=Action(kind, plan))
    )
    assert verify(scene, replace(made, schema_version=1), config).holds
    assert not verify(scene, forged, config).holds


def test_nor_a_request_that_is_too_small_or_too_large():
    scene = scene_of(straight_ego(), crossing_car(42, role="yielding"))
    made = replace(bare(certify(scene)), schema_version=1)
    assert [verify(scene, asking(made, b=amount)).holds for amount in (0.25, 9)] == [False, False]


def test_a_certificate_cannot_claim_another_format_than_its_run(tmp_path):
    entries = drives.with_certificate(drives.clean_drive(), 3, schema_version=1)
    (finding,) = audit_bag(drives.write(tmp_path / "bag", entries)).findings
    assert (finding.kind, finding.cycle) == ("unsound", 3)
    assert "claims format 1" in finding.explanation


def test_any_leaves_superseded_out():
    assert "superseded" not in parse_kinds("any")
    assert "superseded" in parse_kinds("any,superseded")


@pytest.mark.skipif(not RUNS.is_dir(), reason="the recordings among Autoware's nodes are absent")
@pytest.mark.parametrize("name", ["give_way", "lead_brakes_hit", "turn_to_goal"])
def test_a_gates_bag_of_format_2_is_audited_whole(name):
    summary = audit_bag(RUNS / name)
    assert (summary.verdict, summary.checked, summary.findings) == ("passed", summary.cycles, [])
