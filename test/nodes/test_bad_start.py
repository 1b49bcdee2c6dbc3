"""A node that cannot start says why, in one line."""

import subprocess
import sys

import pytest

from carve_ros.nodes.process import node_command
from support import live


def refusal(command, **options):
    result = subprocess.run(
        command, capture_output=True, text=True, timeout=live.PATIENCE_S, **options
    )
    assert result.returncode == 2, result.stderr
    assert "Traceback" not in result.stderr
    return result.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("name", "parameters", "cause"),
    [
        ("certifier", {"clearance_m": -1}, "clearance_m must be greater than or equal to 0"),
        ("certifier", {"clearence_m": 1}, "did you mean 'clearance_m'"),
        ("certifier", {"config": "conservativ"}, "did you mean 'conservative'"),
        ("certifier", {"map": "absent.osm"}, "absent.osm"),
        ("audit", {}, "bag"),
        ("audit", {"bag": "absent"}, "absent"),
    ],
)
def test_a_bad_parameter_is_named(name, parameters, cause):
    assert cause in refusal(node_command(name, parameters))


def test_a_parameter_file_that_is_not_there_is_named():
    assert "absent.yaml" in refusal([*node_command("certifier"), "--params-file", "absent.yaml"])


@pytest.mark.parametrize(
    ("preparation", "advice"),
    [
        ("import pydantic; pydantic.VERSION = '1.8.2'", 'pip install "pydantic>=2"'),
        ("sys.modules['numba'] = None", "numba is missing"),
        ("sys.modules['rclpy'] = None", "needs ROS 2"),
    ],
)
def test_a_missing_library_is_named_with_the_way_to_get_it(preparation, advice):
    start = "from carve_ros.nodes.main import main; sys.exit(main('certifier', []))"
    assert advice in refusal([sys.executable, "-c", f"import sys; {preparation}; {start}"])
