"""Live certifiers fed by publishers of Autoware's own types."""

import json
import math
import os
import signal
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from carve_ros.io.wire import topics
from carve_ros.io.wire.topics import CERTIFICATE, CLEAR_VELOCITY_LIMIT, VELOCITY_LIMIT
from carve_ros.io.wire.typestore import message, serialize, time_message
from carve_ros.nodes.process import node_command
from carve_ros.tools.demo.junction import LANE_M, write_junction
from support import live, messages
from support.messages import SECOND, Thing
from support.type_hashes import AUTOWARE_HASHES

live.require("autoware_internal_planning_msgs.msg")
index = live.require("ament_index_python")

RULE_BASED = {
    "objects": topics.AUTOWARE_TRACKED_TYPE,
    "odometry": topics.ODOMETRY_TYPE,
    "signals": topics.AUTOWARE_SIGNALS_TYPE,
    "candidate": topics.AUTOWARE_TRAJECTORY_TYPE,
}
DIFFUSION = RULE_BASED | {
    "objects": topics.AUTOWARE_PREDICTED_TYPE,
    "candidate": topics.AUTOWARE_CANDIDATES_TYPE,
}
ROAD_X, LANE_Y = np.arange(-45.0, 60.0), -LANE_M / 2
GOING = messages.points(ROAD_X, LANE_Y)
SIDE_CAR = Thing(1, LANE_M / 2, -45.0, math.pi / 2, 8.0)
BLOCKER = Thing(2, -15.0, LANE_Y)


def type_parameters(types):
    return {f"{role}_type": kind for role, kind in types.items() if role != "odometry"}


def inputs(now_ns, things, types=RULE_BASED, rows=GOING):
    several = types["candidate"] == topics.AUTOWARE_CANDIDATES_TYPE
    return {
        "objects": messages.objects(now_ns, things, type_name=types["objects"]),
        "odometry": messages.odometry(now_ns, -40.0, LANE_Y),
        "signals": messages.signals(now_ns, {}),
        "candidate": (messages.candidates if several else messages.trajectory)(now_ns, rows),
    }


@pytest.fixture(scope="module")
def junction(tmp_path_factory):
    return str(write_junction(tmp_path_factory.mktemp("map")))


@pytest.fixture
def peer():
    with live.Peer() as peer:
        peer.listen(CERTIFICATE)
        yield peer


@pytest.mark.parametrize(("kind", "digest"), AUTOWARE_HASHES)
def test_the_interface_packages_have_autowares_type_hashes(kind, digest):
    if os.environ.get("ROS_DISTRO") == "humble":
        pytest.skip("Humble computes no type hashes")
    package, _, name = kind.partition("/")
    built = json.loads(Path(index.get_package_share_directory(package), f"{name}.json").read_text())
    hashes = {entry["type_name"]: entry["hash_string"] for entry in built["type_hashes"]}
    assert hashes[kind] == f"RIHS01_{digest}"


def test_a_rule_based_stack_is_advised_and_not_touched(peer, junction, tmp_path):
    peer.listen(topics.AUTOWARE_REPAIRED, VELOCITY_LIMIT, CLEAR_VELOCITY_LIMIT)
    options = {"map": junction, "autoware_trajectories": True, "lift_stops": True}
    with (
        live.certifier(peer, tmp_path, **type_parameters(RULE_BASED), **options) as node,
        live.Feed(peer, RULE_BASED) as feed,
    ):
        peer.wait(lambda: "waiting for candidate" in node.log)
        assert ("ERROR" in node.log, peer.heard[CERTIFICATE]) == (False, [])

        def sender(rows):
            return lambda: feed.send(**inputs(time.time_ns(), [SIDE_CAR], rows=rows))

        asked = peer.expect(CERTIFICATE, lambda c: c.category == "elicited", sender(GOING))
        assert [(r.agent_id, r.role_source) for r in asked.requests] == [
            (SIDE_CAR.id, "regulatory")
        ]
        assert not asked.stop_lifted
        repaired = peer.expect(topics.AUTOWARE_REPAIRED, lambda t: t.points, sender(GOING))
        assert repaired.points[0].pose.position.x == pytest.approx(-40.0, abs=1.5)

        vetoed = messages.points(ROAD_X, LANE_Y, np.where(ROAD_X < -10, 10.0, 0.0))
        assert peer.expect(CERTIFICATE, lambda c: c.stop_lifted, sender(vetoed)).margins

        def without_odometry():
            feed.send(**{r: d for r, d in inputs(time.time_ns(), []).items() if r != "odometry"})

        stale = peer.expect(CERTIFICATE, lambda c: "odometry" in c.explanation, without_odometry)
        assert stale.category == "stale_input"
    assert not peer.heard[VELOCITY_LIMIT] + peer.heard[CLEAR_VELOCITY_LIMIT]


def test_each_candidate_is_certified_and_a_looping_bag_resets_the_state(peer, tmp_path):
    clock = peer.node.create_publisher(
        live.ros.message_class("rosgraph_msgs/msg/Clock"), "clock", 1
    )
    rows = [("go", GOING), ("broken", messages.points([math.nan, 0]))]
    with (
        live.certifier(peer, tmp_path, **type_parameters(DIFFUSION), use_sim_time=True) as node,
        live.Feed(peer, DIFFUSION) as feed,
    ):

        def certified_at(now_ns, name, category):
            def send():
                clock.publish(serialize(message("rosgraph_msgs/msg/Clock", time_message(now_ns))))
                feed.send(**inputs(now_ns, [], DIFFUSION, rows))

            def is_it(c):
                at_ns = c.header.stamp.sec * SECOND + c.header.stamp.nanosec
                return (at_ns, c.candidate, c.category) == (now_ns, name, category)

            return peer.expect(CERTIFICATE, is_it, send)

        assert certified_at(500 * SECOND, "go", "satisfied").candidate_index == 0
        assert certified_at(500 * SECOND, "broken", "invalid_input").candidate_index == 1
        certified_at(500 * SECOND - 5_000_000, "go", "satisfied")
        assert "jumped back" not in node.log
        certified_at(100 * SECOND, "go", "satisfied")
        assert "jumped back" in node.log


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_a_velocity_limit_is_cleared_at_start_after_the_fallback_and_at_the_end(
    peer, tmp_path, ending
):
    options = type_parameters(RULE_BASED) | {"velocity_limit": True, "input_timeout_s": 60}
    with live.certifier(peer, tmp_path, **options) as node, live.Feed(peer, RULE_BASED) as feed:
        peer.listen(VELOCITY_LIMIT, CLEAR_VELOCITY_LIMIT)
        at_start = peer.expect(CLEAR_VELOCITY_LIMIT)  # Releases what a killed run left behind.
        assert at_start.command

        def sender(things):
            return lambda: feed.send(**inputs(time.time_ns(), things))

        limit = peer.expect(VELOCITY_LIMIT, doing=sender([BLOCKER]))
        assert (limit.max_velocity, limit.sender) == (0.0, at_start.sender)
        peer.expect(CLEAR_VELOCITY_LIMIT, doing=sender([]))
        peer.expect(VELOCITY_LIMIT, doing=sender([BLOCKER]))

        node.process.send_signal(ending)
        node.process.send_signal(ending)
        assert peer.expect(CLEAR_VELOCITY_LIMIT).sender == limit.sender
        assert node.process.wait(live.PATIENCE_S) == 0


def test_the_gate_stops_for_a_car_says_why_lets_a_person_drive_and_ends_with_a_stop(peer, tmp_path):
    options = {
        "gate": True,
        "planning_factors": True,
        "operation_mode": True,
        "input_timeout_s": 60,
    }
    peer.listen(topics.GATE, topics.OUR_FACTORS)
    mode = live.ros.advertise(
        peer.node, replace(topics.OPERATION_MODE, name="api/operation_mode/state")
    )
    with (
        live.certifier(peer, tmp_path, **type_parameters(RULE_BASED), **options) as node,
        live.Feed(peer, RULE_BASED) as feed,
    ):

        def send():
            feed.send(**inputs(time.time_ns(), [BLOCKER]))

        def stops(trajectory):
            return trajectory.points[-1].longitudinal_velocity_mps == 0

        (factor,) = peer.expect(topics.OUR_FACTORS, lambda f: f.factors, send).factors
        assert (factor.module, factor.behavior, factor.is_driving_forward) == ("carve", 3, True)
        assert -40 < factor.control_points[0].pose.position.x < BLOCKER.x - 2 - 3.79
        assert len(peer.expect(topics.GATE, stops, send).points) == len(GOING)
        mode.publish(messages.operation_mode(control=False))
        peer.expect(topics.GATE, lambda trajectory: not stops(trajectory), send)
        mode.publish(messages.operation_mode())
        peer.wait(lambda: "Autoware has control" in node.log)
        node.process.send_signal(signal.SIGINT)
        peer.expect(topics.GATE, lambda t: not any(p.longitudinal_velocity_mps for p in t.points))


def test_autowares_packages_are_needed_only_when_asked_for(peer, tmp_path):
    prefix = index.get_package_prefix("autoware_planning_msgs")
    prefixes = (prefix, index.get_package_prefix("autoware_internal_planning_msgs"))
    kept = [p for p in os.environ["PYTHONPATH"].split(os.pathsep) if not p.startswith(prefixes)]
    if prefix == index.get_package_prefix("rclpy"):
        pytest.skip("Autoware's messages are installed with ROS itself, and cannot be hidden")
    env = os.environ | {"PYTHONPATH": os.pathsep.join(kept)}
    command = node_command("certifier", {"candidate_type": topics.AUTOWARE_TRAJECTORY_TYPE})
    result = subprocess.run(command, env=env, capture_output=True, text=True, timeout=120)
    assert result.returncode == 2
    assert "autoware_planning_msgs/msg/Trajectory is not installed" in result.stderr
    with live.certifier(peer, tmp_path, env=env, planning_factors=True) as node:
        assert "planning_factors is turned off" in node.log
