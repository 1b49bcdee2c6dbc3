"""The map and the configuration: recorded, given, absent or different."""

import json
import re
from dataclasses import replace

import pytest

from carve_ros.cli.main import main
from carve_ros.io.maps.load import load_map
from carve_ros.io.wire import topics
from carve_ros.io.wire.own_inputs import encode_objects
from carve_ros.model.config import Config
from carve_ros.model.scene import Agent, Agents
from carve_ros.tools.audit.options import AuditOptions
from carve_ros.tools.audit.run import audit_bag
from carve_ros.tools.demo.junction import write_junction
from support import drives
from support.bags import storage_file
from support.drives import drive, first, without, write


def kinds(summary):
    return {finding.kind for finding in summary.findings}


def with_config(tmp_path, text):
    (tmp_path / "other.yaml").write_text(text)
    return AuditOptions(config=str(tmp_path / "other.yaml"))


@pytest.fixture
def other_map(tmp_path):
    path = write_junction(tmp_path / "other")
    path.write_text(path.read_text().replace("yield", "right_of_way"))
    return path


def test_the_bag_alone_is_enough(tmp_path):
    path = write_junction(tmp_path / "map")
    entries = list(drive(4, load_map(path), Config(clearance_m=0.6)))
    write(tmp_path / "no_archive", without(entries, topics.MAP))
    assert audit_bag(tmp_path / "no_archive").checked == 4
    path.unlink()
    assert audit_bag(write(tmp_path / "bag", entries)).checked == 4

    summary = audit_bag(tmp_path / "no_archive")
    assert (summary.verdict, summary.counts["map_mismatch"]) == ("unchecked", 1)
    assert str(path) in summary.explanation and "--map" in summary.explanation
    assert audit_bag(tmp_path / "no_archive", AuditOptions(map=drives.junction().path)).checked == 4


def test_a_later_file_of_a_split_recording_finds_both_in_its_siblings(tmp_path, capsys):
    path = write_junction(tmp_path / "map")
    entries = list(drive(9, load_map(path), Config(clearance_m=0.6)))
    path.unlink()
    files = [tmp_path / f"run_{part}.mcap" for part in range(3)]
    for part, file in enumerate(files):
        some = [entry for entry in entries if max(entry.cycle, 0) // 3 == part]
        storage_file(write(tmp_path / str(part), some)).rename(file)
    summary = audit_bag(files[2])
    assert (summary.verdict, summary.checked, summary.findings) == ("passed", 3, [])
    assert "/carve/map is taken from run_0.mcap." in summary.notes
    assert summary.setups[0]["config"]["clearance_m"] == 0.6
    assert summary.setups[0]["map"]["path"] == str(path)
    for given in (files, files[1:]):
        assert main(["audit", "--json", *map(str, given)]) == 0
        (bag,) = json.loads(capsys.readouterr().out)["bags"]
        assert bag["checked"] == 3 * len(given)


@pytest.mark.parametrize("recorded", [True, False])
def test_a_map_that_lies_elsewhere_does_not_pass(tmp_path, recorded):
    path = write_junction(tmp_path / "map")
    path.write_text(
        re.sub(r'(local_x" v=")([^"]+)', lambda m: f"{m[1]}{float(m[2]) + 97e3}", path.read_text())
    )
    entries = without(list(drive(3, load_map(path))), *(() if recorded else drives.RECORDED))
    summary = audit_bag(write(tmp_path / "bag", entries), AuditOptions(map=str(path)))
    assert (summary.verdict, kinds(summary)) == ("unchecked", {"off_map"})
    assert summary.explanation.startswith("in 3 of 3 cycles, the ego and its path are off the map")


def test_traffic_off_the_map_does_not_pass_and_an_unknown_signal_is_named(tmp_path):
    def audit(name, agents, **options):
        def inputs(cycle, stamp_ns):
            objects = encode_objects(stamp_ns, Agents.of(agents), **options)
            return drives.own_inputs(cycle, stamp_ns) | {"objects": objects}

        return audit_bag(write(tmp_path / name, drive(2, drives.junction(), inputs=inputs)))

    far = audit("far", [Agent(str(i), "car", 97e3, 9.0 * i, 0.0, 9.0, 4.0, 2.0) for i in range(3)])
    assert far.verdict == "unchecked" and "moving vehicles are off the map" in far.explanation
    lit = audit("lit", [], signals={77: frozenset({"red"})})
    assert (lit.verdict, kinds(lit)) == ("passed", {"unknown_signal"})
    assert "77" in lit.findings[0].explanation


def test_the_maps_warnings_are_shown(tmp_path, monkeypatch):
    warned = replace(drives.junction(), warnings=("lanelet 5 is dropped",))
    monkeypatch.setattr("carve_ros.tools.audit.options.load_map", lambda path: warned)
    bag = write(tmp_path / "bag", first(drives.clean_drive(), 2))
    assert "Map warning: lanelet 5 is dropped" in audit_bag(bag, AuditOptions(map="any")).notes


def test_another_map_is_named_and_nothing_passes_on_it(tmp_path, other_map):
    bag = write(tmp_path / "bag", first(drives.clean_drive(), 4))
    summary = audit_bag(bag, AuditOptions(map=str(other_map)))
    assert (summary.verdict, kinds(summary)) == ("unchecked", {"map_mismatch"})
    for lane_map in (drives.junction(), load_map(other_map)):
        assert lane_map.digest in summary.explanation and lane_map.path in summary.explanation


def test_an_unrecorded_configuration_must_be_given_unless_it_is_a_profile(tmp_path):
    usual = write(tmp_path / "usual", without(list(drive(4)), topics.CONFIGURATION))
    assert audit_bag(usual).checked == 4
    entries = list(drive(4, config=Config(clearance_m=0.6)))
    bag = write(tmp_path / "bag", without(entries, topics.CONFIGURATION))
    for options in (None, with_config(tmp_path, "clearance_m: 0.7")):
        summary = audit_bag(bag, options)
        assert (summary.verdict, kinds(summary)) == ("unchecked", {"config_mismatch"})
    summary = audit_bag(bag, with_config(tmp_path, "clearance_m: 0.6"))
    assert (summary.checked, kinds(summary)) == (4, set())


def test_another_configuration_shows_which_decisions_would_change(tmp_path):
    bag = write(tmp_path / "bag", first(drives.clean_drive(), 40))
    summary = audit_bag(bag, with_config(tmp_path, "beta_yielding: 0"))
    assert (summary.verdict, summary.checked) == ("passed", 40)
    mismatch, *changes = summary.findings
    assert "beta_yielding 0.8 -> 0.0" in mismatch.explanation
    assert {finding.kind for finding in changes} == {"changed"}
    assert changes[0].cycle == 0 and changes[0].explanation.startswith("elicited (b0 slows by")
    assert changes[-1].cycle < 35


def test_a_tighter_budget_shows_the_timeouts_that_it_would_cause(tmp_path):
    bag = write(tmp_path / "bag", drive(3))
    summary = audit_bag(bag, with_config(tmp_path, "latency_budget_ms: 1"))
    assert ["would become timeout" in f.explanation for f in summary.findings[1:]] == [True] * 3


@pytest.mark.parametrize("text", ["clearance_m: 0.3", "speed_limit_mps: 13.8"])
def test_a_lost_message_does_not_pass_for_a_changed_decision(tmp_path, text):
    entries = without(first(drives.clean_drive(), 20), topics.OBJECTS, cycles={0, 1, 2})
    summary = audit_bag(write(tmp_path / "bag", entries), with_config(tmp_path, text))
    assert (summary.counts["changed"], summary.counts["not_auditable"]) == (0, 3)
