import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from carve_ros.io.wire.content import Plan
from carve_ros.tools.simulation.validator import broken_limits
from support.live import require

X = np.arange(-5.0, 60.0)


def plan(x=X, y=0.0, speed=10.0, acceleration=0.0):
    poses, rates = np.zeros((len(x), 7)), np.zeros((len(x), 6))
    poses[:, 0], poses[:, 1], poses[:, 6], rates[:, 0], rates[:, 2] = x, y, 1, speed, acceleration
    return Plan(0, "map", "", np.zeros(len(x)), poses, rates)


@pytest.mark.parametrize(
    ("sent", "broken"),
    [
        (plan(), []),
        (plan(X[:2]), ["size"]),
        (plan(speed=np.nan), ["finite_value"]),
        (plan(acceleration=-10), ["lon_accel"]),
        (plan(X[:15]), ["forward_trajectory_length"]),
        (plan(X[7:]), ["lon_distance_deviation"]),
        (plan(y=0.6), ["trajectory_shift"]),
        (plan(y=X**2 / 10), ["lateral_accel"]),
        (replace(plan(), stamp_ns=-(2 * 10**9)), ["latency"]),
    ],
)
def test_the_validators_limits_can_be_broken(sent, broken):
    assert broken_limits(sent, plan(), (0, 0, 0), 10.0, 0, 2.79) == broken


@pytest.mark.parametrize("profile", ["default", "conservative"])
def test_a_vehicle_that_drives_only_the_gates_output_gives_way_and_arrives(profile):
    pytest.importorskip("libsumo")
    require("autoware_planning_msgs.msg")
    flags = ("--ros", "--gate", "--seed=1", "--runs=1", f"--config={profile}", "--json")
    command = [sys.executable, "-m", "carve_ros", "simulate", *flags]
    figures = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    assert (figures["endings"]["arrived"], figures["broken_limits"]) == (1, {})
    assert 0 < figures["changed"] < figures["outputs"]
    assert figures["refused"] == 0
