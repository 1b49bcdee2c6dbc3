"""The pip package holds all that the offline tools need."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from carve_ros import __version__
from carve_ros.tools.demo.traffic import write_tracks

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The package as pip installs it, from a copy, so that the build leaves nothing behind."""
    source, target = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("installed")
    for name in ("carve_ros", "config", "msg"):
        shutil.copytree(ROOT / name, source / name)
    for name in ("pyproject.toml", "setup.py", "MANIFEST.in", "LICENSE"):
        shutil.copy(ROOT / name, source)
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-compile", "--target", target]
    result = subprocess.run([*pip, source], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return target


def files(folder):
    found = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc")
    return {path.relative_to(folder) for path in found}


def test_every_source_asset_message_and_profile_is_installed(installed):
    assert files(ROOT / "carve_ros") <= files(installed / "carve_ros")
    for name in ("config", "msg"):
        assert files(ROOT / name) == files(installed / "carve_ros" / "share" / name)


def test_carve_works_outside_the_checkout_with_no_ros(installed, tmp_path):
    script = (
        "import runpy, sys; sys.modules['rclpy'] = None;"
        "import carve_ros; print(carve_ros.__file__);"
        f"runpy.run_path({str(installed / 'bin' / 'carve')!r}, run_name='__main__')"
    )
    command = [sys.executable, "-c", script, "play", write_tracks(tmp_path / "tracks.csv")]
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(installed)}, "text": True}

    offline = subprocess.run([*command, "--out", "bag"], capture_output=True, **options)
    assert offline.returncode == 0, offline.stderr
    assert offline.stdout.startswith(str(installed))
    online = subprocess.run(command, capture_output=True, **options)
    assert online.returncode == 2
    assert "needs ROS 2" in online.stderr


def test_the_ros_package_and_the_pip_package_have_one_version():
    assert ElementTree.parse(ROOT / "package.xml").findtext("version") == __version__
