"""Which steps ./run takes. The steps themselves run for real before every test run."""

import importlib.util
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def prepare(tmp_path, monkeypatch):
    """Prepares a copy of the checkout, and gives the tools that were called. One may be cut off."""
    for name in ("config", "launch", "msg", "scripts", "tools"):
        shutil.copytree(ROOT / name, tmp_path / name)
    for name in ("CMakeLists.txt", "package.xml", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    spec = importlib.util.spec_from_file_location("environment", tmp_path / "tools/environment.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    setup = module.Setup()

    def prepare(*extras, cut_off=None):
        called = []

        def call(python, option, tool, *arguments):
            if tool == cut_off:
                raise KeyboardInterrupt
            called.append(tool)
            for folder in ("config", "launch") * (tool == "colcon"):
                (tmp_path / ".env/carve/install/share/carve_ros" / folder).mkdir(parents=True)

        monkeypatch.setattr(setup, "_call", call)
        setup.prepare(set(extras), with_autoware=False)
        return called

    return prepare


def test_only_what_is_out_of_date_is_done(prepare, tmp_path):
    assert prepare() == ["venv", "pip", "pip", "colcon"]
    assert prepare() == []
    assert prepare("sim") == ["pip"]
    (tmp_path / "msg" / "New.msg").write_text("bool flag\n")
    assert prepare("sim") == ["colcon"]


def test_an_interrupted_build_is_done_again(prepare):
    with pytest.raises(KeyboardInterrupt):
        prepare(cut_off="colcon")
    assert prepare() == ["colcon"]


def test_an_interrupted_install_leaves_no_half_written_package_in_use(prepare):
    prepare()
    with pytest.raises(KeyboardInterrupt):
        prepare("sim", cut_off="pip")
    assert prepare() == ["venv", "pip", "pip"]
    assert prepare() == []
