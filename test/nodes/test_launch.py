"""The launch files under the real `ros2 launch`."""

import os
import shutil
import signal
import subprocess
from contextlib import contextmanager, suppress

import pytest

from carve_ros.io.wire import topics
from carve_ros.tools.demo.junction import write_junction
from support import drives, live

pytest.importorskip("launch_ros", reason="launch_ros comes with a ROS installation, not from PyPI")
pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="there is no ros2 command")
services = live.require("rcl_interfaces.srv")


@contextmanager
def launched(folder, name, *arguments):
    """Yields a function that gives the log. At the end it is stopped as Ctrl-C would stop it."""
    command, path = ["ros2", "launch", "carve_ros", f"{name}.launch.py", *arguments], folder / "log"
    with path.open("w") as log:
        process = subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True)
        try:
            yield path.read_text
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGINT)
            process.wait(live.PATIENCE_S)
    assert "Traceback" not in path.read_text()


def said(peer, log, words):
    peer.wait(lambda: words in log() or "has died" in log(), patience_s=live.COMPILING_S)
    return words in log()


@pytest.fixture
def peer():
    with live.Peer() as peer:
        yield peer


def test_the_certifier_takes_a_parameter_file_a_namespace_and_a_topic(peer, tmp_path):
    file = tmp_path / "own.yaml"
    file.write_text("/**:\n  ros__parameters:\n    clearance_m: 0.7\n")
    arguments = (f"params_file:={file}", f"namespace:={peer.namespace}", "objects_topic:=/seen")
    peer.listen(topics.CONFIGURATION)
    with launched(tmp_path, "certifier", *arguments) as log:
        assert said(peer, log, f"listening on {peer.namespace}/carve/candidate, /seen"), log()
        (configuration,) = peer.wait(lambda: peer.heard[topics.CONFIGURATION])
    assert '"clearance_m":0.7' in configuration.config_json
    assert "finished cleanly" in log()


def test_a_parameter_file_that_is_not_there_is_not_passed_over(peer, tmp_path):
    with launched(tmp_path, "certifier", "params_file:=absent.yaml") as log:
        assert said(peer, log, "certifier: ROS cannot start"), log()


def test_one_line_connects_to_autowares_topics(peer, tmp_path):
    live.require("autoware_planning_msgs.msg")
    vehicle = tmp_path / "vehicle_info.param.yaml"
    vehicle.write_text("/**:\n  ros__parameters:\n    wheel_radius: 0.4\n    wheel_base: 3.5\n")
    arguments = (f"map:={write_junction(tmp_path).parent}", f"vehicle_info:={vehicle}")
    with launched(tmp_path, "autoware", *arguments, "lift_stops:=true") as log:
        assert said(peer, log, "listening on /planning/trajectory, /perception/object_rec"), log()
        names = ["wheel_base", "time_gap_ego_first_s", "lift_stops", "velocity_limit"]
        reply = peer.call(services.GetParameters, "/carve_certifier/get_parameters", names=names)
    assert [value.double_value or value.bool_value for value in reply.values] == [
        3.5,
        4,
        True,
        False,
    ]
    assert "unknown parameter" not in log()


def test_the_gates_arguments_win_over_a_file_that_names_the_node(peer, tmp_path):
    live.require("autoware_planning_msgs.msg")
    file = tmp_path / "own.yaml"
    values = "{velocity_limit: true, use_sim_time: true, latency_budget_ms: 7.0, clearance_m: 0.7}"
    file.write_text(f"carve_certifier:\n  ros__parameters: {values}\n")
    arguments = (f"map:={write_junction(tmp_path).parent}", f"params_file:={file}", "mode:=gate")
    arguments += ("velocity_limit:=false", "use_sim_time:=false", "latency_budget_ms:=100")
    with launched(tmp_path, "autoware", *arguments, "release_s:=2") as log:
        assert said(peer, log, "listening on /planning/scenario_planning/velocity_smoother"), log()
        names = ["velocity_limit", "use_sim_time", "latency_budget_ms", "clearance_m", "gate"]
        reply = peer.call(services.GetParameters, "/carve_certifier/get_parameters", names=names)
    assert [v.double_value or v.bool_value for v in reply.values] == [False, False, 100, 0.7, True]
    assert "release_s:= is IGNORED" in log()


def test_the_audit_ends_with_its_verdict(peer, tmp_path):
    bag = drives.write(tmp_path / "bag", drives.drive(3))
    with launched(tmp_path, "audit", f"bag:={bag}") as log:
        assert said(peer, log, "passed"), log()


def test_an_audit_that_does_not_pass_fails_the_launch(tmp_path):
    command = ["ros2", "launch", "carve_ros", "audit.launch.py", f"bag:={tmp_path / 'absent'}"]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=live.COMPILING_S)
    assert ended.returncode != 0 and "findings: none" not in ended.stdout
