"""Imports point one way, as docs/architecture.md lists the packages, and ROS stays at the rim."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import carve_ros
from carve_ros.core.operators import OPERATORS
from carve_ros.core.rules import RULES

ROOT = Path(__file__).parents[1]
ROS = {"rclpy", "rcl_interfaces", "launch", "launch_ros", "ament_index_python"}


def documented_order():
    rows = (ROOT / "docs/architecture.md").read_text()
    return re.findall(r"^\| `(\w+)` \|", rows, re.M)


def imports_by_package():
    for path in (ROOT / "carve_ros").glob("*/**/*.py"):
        package = path.relative_to(ROOT).parts[1]
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                yield package, node.module.split("."), path
            elif isinstance(node, ast.Import):
                yield from ((package, alias.name.split("."), path) for alias in node.names)


def test_every_package_is_documented():
    packages = {path.parent.name for path in (ROOT / "carve_ros").glob("*/__init__.py")}
    assert packages == set(documented_order())


def test_imports_point_one_way():
    order = documented_order()
    for package, module, path in imports_by_package():
        if module[0] == "carve_ros" and module[1:] and module[1] in order:
            assert order.index(module[1]) <= order.index(package), f"{path} imports {module}"


def test_nothing_below_the_nodes_imports_ros():
    order = documented_order()
    for package, module, path in imports_by_package():
        assert module[0] not in ROS or order.index(package) >= order.index("nodes"), path


def test_every_public_name_resolves():
    assert [getattr(carve_ros, name).__name__ for name in carve_ros.__all__] == carve_ros.__all__


def test_the_tests_mirror_the_packages():
    across = {"compatibility", "interfaces", "packaging", "replay", "search", "support", "theorems"}
    for path in (ROOT / "test").glob("*/**/test_*.py"):
        folder = path.parent.relative_to(ROOT / "test")
        assert folder.parts[0] in across or (ROOT / "carve_ros" / folder).is_dir(), path


def test_every_rule_and_operator_has_a_twin_in_the_verifier():
    sources = "".join(path.read_text() for path in (ROOT / "carve_ros/verifier").glob("*.py"))
    assert [part.name for part in (*RULES, *OPERATORS) if f'"{part.name}"' not in sources] == []


def test_the_released_commands_start():
    for words in (["carve_ros.bench.soak"], ["carve_ros.nodes", "audit"]):
        usage = subprocess.check_output([sys.executable, "-m", *words, "--help"], cwd=ROOT)
        assert usage.startswith(b"usage:")
