"""What the gate would have done on a drive with no certificates."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

from carve_ros.cli.main import main
from carve_ros.core.certify import certify
from carve_ros.io.wire import topics
from carve_ros.io.wire.own_inputs import encode_candidate, encode_objects
from carve_ros.model.certificate import Action, Fallback
from carve_ros.model.scene import Agent, Agents, Ego, Scene
from carve_ros.nodes.pipeline.settings import Settings
from carve_ros.tools.audit.effect import effect_of
from carve_ros.tools.audit.options import AuditOptions
from carve_ros.tools.audit.run import audit_bag
from support import drives, messages
from support.maps import crossroads


def inputs_only(path, cycles, inputs, settings=None):
    types = (settings or Settings()).input_topics()
    stamps = ((cycle, drives.START_NS + cycle * drives.PERIOD_NS) for cycle in range(cycles))
    entries = (
        drives.Entry(cycle, f"/{types[role].name}", types[role].type, stamp_ns, data)
        for cycle, stamp_ns in stamps
        for role, data in inputs(cycle, stamp_ns).items()
    )
    return drives.write(path, entries)


def two_obstacles(cycle, stamp_ns):
    """100 m at 10 m/s. For a moment somebody stands within braking distance, later one nearer."""
    ego = Ego(4.0, 2.0, np.array([cycle, cycle + 80.0]), np.zeros(2), np.full(2, 10.0))
    places = {"far": (42.0, 30.0 * (not 10 <= cycle < 13)), "near": (104.0, 30.0 * (cycle < 92))}
    people = [Agent(name, "pedestrian", *at, 1.57, 0.0, 0.6, 0.6) for name, at in places.items()]
    agents = Agents.of(people)
    return {
        "objects": encode_objects(stamp_ns, agents),
        "candidate": encode_candidate(stamp_ns, ego),
    }


def test_cycles_become_episodes_and_rates_with_the_worst_first(tmp_path, capsys):
    bag = inputs_only(tmp_path / "a", 101, two_obstacles)
    summary = audit_bag(bag)
    figures = [
        summary.gate[name] for name in ("interventions", "distance_km", "per_km", "per_hour")
    ]
    assert figures == pytest.approx([2, 0.1, 20, 720], rel=1e-3)
    worst, other = summary.episodes
    assert (worst.action, worst.first_cycle, worst.speed_mps) == ("brake", 92, 10.0)
    assert "near" in worst.cause and "far" in other.cause and other.first_cycle == 10

    assert main(["audit", str(bag)]) == 0
    _, rates, first, *_ = capsys.readouterr().out.splitlines()
    assert "2 interventions in 0.10 km and 10.0 s: 20 per km, 720 per hour" in rates
    assert "at 9.2 s" in first and "emergency braking" in first


def test_falling_back_intervenes_only_if_the_speed_changes_within_a_second():
    scene = Scene(Ego(4.0, 2.0, np.array([0.0, 80]), np.zeros(2), np.full(2, 10.0)), Agents.of([]))

    def braking_from(time_s):
        motion = np.zeros((3, 5))
        motion[:, 0], motion[:, 4] = (0, time_s, time_s + 5), (10, 10, 0)
        fallback = Fallback(action=Action("stop", motion))
        return effect_of(
            replace(certify(scene), advice="fall_back", fallback=fallback), scene, False
        )

    assert (braking_from(0.5).change_mps, braking_from(1.2).intervenes) == (-1.0, False)


def two_stops(cycle, stamp_ns):
    """The planner stops at the junction twice: for a car that is to yield, then for a convoy."""
    x, xs = (-22.0, -10.0)[cycle >= 30] + 0.4 * (cycle % 30), np.arange(-30.0, 45.0)
    rows = messages.points(xs, 0.0, np.where(xs < -8, 4.0, 0.0))
    places = [-35.0] if cycle < 5 else range(-56, 14, 7) if cycle >= 30 else []
    cars = [
        messages.Thing(number + 1, 0.0, y + 0.5 * (cycle % 30), math.pi / 2, 5.0)
        for number, y in enumerate(places)
    ]
    return {
        "objects": messages.objects(stamp_ns, cars),
        "odometry": messages.odometry(stamp_ns, x, 0.0, speed=4.0),
        "candidate": messages.trajectory(stamp_ns, rows),
    }


def test_the_planners_stops_that_would_have_been_saved_are_counted(tmp_path, capsys):
    settings = Settings(
        candidate_type=topics.AUTOWARE_TRAJECTORY_TYPE, objects_type=topics.AUTOWARE_TRACKED_TYPE
    )
    bag, roads = inputs_only(tmp_path / "bag", 35, two_stops, settings), crossroads()
    roads.element(9, "right_of_way", over=[2], under=[5])
    lane_map = str(tmp_path / "map.osm")
    roads.save(tmp_path / "map.osm")
    assert main(["audit", str(bag), "--map", lane_map, "--lift-stops", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["gate"]["stops_saved"], result["gate"]["stops_lifted"]) == (1, 2)
    episodes = [(each["kind"], each["first_cycle"]) for each in result["bags"][0]["episodes"]]
    assert episodes == [("saved_stop", 0), ("kept_stop", 30)]
    assert audit_bag(bag, AuditOptions(map=lane_map)).gate["stops_saved"] is None
    assert "needs a map" in audit_bag(bag, AuditOptions(lift_stops=True)).explanation
