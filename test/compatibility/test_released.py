"""What a release stored still opens, and what it offered still exists.

Each folder here was written by the release that introduced its format version. Never edit one.
"""

import importlib
import json
from argparse import ArgumentParser
from pathlib import Path

import pytest

import carve_ros
from carve_ros.cli.main import COMMANDS
from carve_ros.io.wire import topics
from carve_ros.io.wire.typestore import typestore
from carve_ros.nodes.pipeline.settings import Settings
from carve_ros.tools.audit.run import audit_bag

each_version = pytest.mark.parametrize(
    "stored", sorted(Path(__file__).parent.glob("v*")), ids=lambda folder: folder.name
)


def surface():
    """The names that programs rely on. A message's hash changes with any of its fields."""
    names = [f"python {name}" for name in carve_ros.__all__]
    names += [
        f"parameter {name}" for name in (*carve_ros.Config.model_fields, *Settings.model_fields)
    ]
    names += [
        f"topic {t.name} {t.type}" for t in vars(topics).values() if isinstance(t, topics.Topic)
    ]
    ours = [name for name in typestore().fielddefs if name.startswith("carve_ros/")]
    names += [f"message {name} {typestore().hash_rihs01(name)}" for name in ours]
    for command in COMMANDS:
        parser = ArgumentParser(add_help=False)
        importlib.import_module(f"carve_ros.cli.{command}").add_arguments(parser)
        names += [f"flag {command} {flag}" for flag in parser._option_string_actions]
    return sorted(names)


@each_version
def test_nothing_released_has_gone_or_changed(stored):
    assert set(json.loads((stored / "surface.json").read_text())) <= set(surface())


@each_version
def test_a_stored_certificate_holds_for_its_stored_scene_and_configuration(stored):
    scene = carve_ros.load_scene(stored / "scene.yaml")
    certificate = carve_ros.load_certificate(stored / "certificate.json")
    config = carve_ros.load_config(stored / "config.yaml")
    assert certificate.scene_digest
    assert carve_ros.verify(scene, certificate, config).reasons == ()


@each_version
def test_a_stored_bag_is_audited_whole(stored):
    summary = audit_bag(stored / "bag")
    assert (summary.verdict, summary.checked, summary.findings) == ("passed", 3, [])
