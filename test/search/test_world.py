"""The simulated world is what it claims to be, whatever drives in it."""

import ast
import importlib.util
from collections import Counter
from dataclasses import replace
from pathlib import Path
from random import Random

import numpy as np
import pytest

from carve_ros.io.wire import topics
from carve_ros.io.wire.typestore import deserialize
from search import autoware
from search.careful import CarefulDriver
from search.generate import random_drive
from search.geometry import Body, Frame, Way
from search.judge import symptoms
from search.layouts import CONTROLS, SHAPES, Layout, build
from search.loop import run
from search.perception import FLAWS, Perception
from search.planner import Plan
from search.twins import TWINS
from search.vehicles import VEHICLES, Motion, Pedal, Points
from support import messages
from support.maps import shared_data

DRIVES = 600


@pytest.fixture(scope="module")
def drives():
    return [random_drive(0, number) for number in range(DRIVES)]


def test_the_drives_combine_every_road_maneuver_flaw_and_vehicle(drives):
    layouts = [drive.layout for drive in drives]
    assert {layout.shape for layout in layouts} == set(SHAPES)
    assert {x.control for x in layouts if x.shape == "crossing" and x.lanes == 2} == set(CONTROLS)
    features = {name for layout in layouts for name in layout.features}
    assert features >= {"crosswalk", "cycle_track", "rails", "overpass", "viaduct"}
    speeds = [drive.trip.planner.cruise_mps for drive in drives]
    assert (min(speeds) < 2, max(speeds) > 35) == (True, True)
    assert {name for drive in drives for name in drive.flaws} == set(FLAWS)
    assert {drive.twin for drive in drives} == {"", *TWINS}
    setups = {(d.profile, d.vehicle, d.gate, d.frame.mirrored) for d in drives}
    assert len(setups) == 2 * 5 * 2
    encounters = Counter(actor.encounter for drive in drives for actor in drive.actors)
    for words in ("steady", "brakes", "standing", "pulls out", "cuts in", "steps out", "yields"):
        assert any(words in encounter for encounter in encounters), words
    assert encounters["vehicle does not yield"] and any(drive.peers for drive in drives)


def test_at_a_roundabout_only_traffic_that_is_past_its_entry_line_has_priority(drives):
    at_rings = [(d.layout, a) for d in drives if d.layout.shape == "roundabout" for a in d.actors]
    assert at_rings
    for layout, actor in at_rings:
        outside_m = abs(actor.way.pose(actor.at_m)[0]) - layout.radius_m
        assert not (actor.has_priority and outside_m > 8)


def test_a_seed_gives_the_same_drive_again_and_another_seed_another():
    def places(seed):
        drive = random_drive(seed, 7)
        return [step.view.at_m for step in run(drive, CarefulDriver(drive))]

    assert places(0) == places(0) != places(1)


def test_the_careful_driver_gets_through_an_empty_road_with_no_symptom(drives):
    """So no symptom comes from a generated road, a plan or a vehicle alone."""
    for drive in drives[:60]:
        empty = drive.without(frozenset({*drive.parts(), "rails"} - {"gate", drive.vehicle}))
        green = dict.fromkeys(drive.lamps(0.0), frozenset({"green"}))
        empty = replace(empty, lamps=lambda _, green=green: green)
        assert symptoms(empty, run(empty, CarefulDriver(empty))) == [], str(empty)


def test_the_product_and_the_search_read_a_generated_map_alike(drives):
    for drive in drives[:30]:
        road, indexed = drive.road, drive.road.indexed(drive.frame)
        assert indexed.warnings == ()
        lanes = road.of_kind("road")
        assert sorted(lane.id for lane in lanes) == sorted(indexed.lanelet_ids)
        assert sum(len(lane.following) for lane in lanes) == len(indexed.lanes.successors)


@pytest.mark.parametrize("name", ["karlsruhe", "kashiwanoha", "autoware_signalised_intersection"])
def test_on_a_given_map_the_ego_takes_random_routes_along_its_lanes(name):
    path = str(shared_data(f"data/maps/{name}.osm"))
    trips = [random_drive(0, number, path).trip for number in range(8)]
    assert len({trip.lanes for trip in trips}) > 4
    road, _ = build(Layout(path))
    for trip in trips:
        for at_m in np.linspace(trip.at_m, trip.goal_m, 10):
            assert road.lanes_at(*trip.way.pose(at_m), within_m=3.0)


def test_a_frame_keeps_distances_and_turns_left_into_right():
    frame, left_turn = Frame(True, 2.5, 9e4 + 5j), np.array([0, 10, 10 + 10j])
    moved = frame.place(left_turn)
    assert frame.back(moved) == pytest.approx(left_turn)
    assert np.angle(np.diff(moved)) == pytest.approx(frame.yaw(np.array([0, np.pi / 2])))


def reports(flaws, seconds=10):
    drive, car = random_drive(0, 0), Body("a", "car", 80j, 0.0, 5.0, 4.5, 1.8, source="a")
    perception, ego = Perception(replace(drive, flaws=flaws)), car._replace(place=0j)
    times_s = np.arange(0, seconds, 0.1).round(1)
    return [perception.report(t, ego, 0.0, [car.later(t)], {}).objects for t in times_s]


def test_each_flaw_of_perception_has_its_size():
    assert [len(seen) for seen in reports({})] == [1] * 100
    assert not any(reports({"short_range": 60}))
    lost = "".join("x" if not seen else " " for seen in reports({"lost_tracks": 0.5}, 26))
    assert list(map(len, lost.split()))[:9] == [5] * 9
    assert len({seen[0].name for seen in reports({"new_ids": 2.0})}) == 6
    assert reports({"delay": 0.3})[50][0].place == pytest.approx(5 * 4.7 + 80j)
    assert sum(len(seen) - 1 for seen in reports({"ghosts": 0.3}, 20)) == 6
    errors = [seen[0].place.imag - 80 for seen in reports({"noise": 1.0}, 40)]
    assert np.std(errors) == pytest.approx(0.15, rel=0.3)


def test_the_quick_vehicle_brakes_at_its_limit_after_its_delay():
    vehicle = VEHICLES["quick"](0.0, 12.0)
    for _ in range(50):
        vehicle.step(Pedal(-9.0))
    assert (vehicle.speed, vehicle.at_m) == (0, pytest.approx(0.3 * 12 + 12**2 / 8))


@pytest.mark.parametrize("name", ["follow_motion", "follow_points", "follow_nearest_speed"])
def test_the_autoware_vehicles_respond_as_the_reference_does(name):
    spec = importlib.util.spec_from_file_location("reference", shared_data("checks/vehicle.py"))
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    ours = VEHICLES["pure_pursuit" if "nearest" in name else "trajectory_follower"](0.0, 8.0)
    theirs, rng, speeds = module.Vehicle(8.0), np.random.default_rng(0), []
    for step in range(600):
        rate = rng.uniform(-4, 0) if step % 100 < 50 else rng.uniform(0, 3)
        if name == "follow_motion":
            time_s = np.linspace(0, 2, 21)
            speed = np.maximum(ours.speed + rate * time_s, 0)
            ours.step(Motion(time_s, speed))
            theirs.follow_motion(np.column_stack([time_s] * 4 + [speed]))
        else:
            ahead_m = np.arange(-3.1, 20, 0.5)
            speed = np.sqrt(np.maximum(ours.speed**2 + 2 * rate * (ahead_m + 3.2), 0))
            getattr(theirs, name)(ahead_m, speed, np.full(len(speed), rate))
            ours.step(Points(ours.at_m + ahead_m, speed, np.full(len(speed), rate)))
        assert ours.speed == pytest.approx(theirs.speed, abs=1e-6)
        speeds.append(ours.speed)
    assert np.ptp(speeds) > 5


def test_autoware_messages_are_those_that_rosbags_writes_and_reads():
    now_ns, places, zeros = 5 * 10**9 + 7, np.array([1 + 2j, 2 + 2j, 3 + 2j]), np.zeros(3)
    assert autoware.odometry(now_ns, 1 + 2j, 3.0, 0.4, 5.0) == messages.odometry(
        now_ns, 1.0, 2.0, 0.4, 5.0, z=3.0
    )
    sent = autoware.trajectory(now_ns, places, zeros, zeros, Plan(places.real, zeros + 4))
    assert sent == messages.trajectory(now_ns, messages.points(places.real, 2.0, 4.0))
    assert [list(column) for column in autoware.read_trajectory(sent)] == [
        [*places],
        [4] * 3,
        [0] * 3,
    ]

    bodies = [Body(name, "truck", 1 + 2j, 0.0, 3.0, 9.0, 2.5, source=name) for name in "ab"]
    last = deserialize(autoware.objects(now_ns, bodies), topics.AUTOWARE_TRACKED_TYPE).objects[1]
    pose, twist = last.kinematics.pose_with_covariance, last.kinematics.twist_with_covariance
    assert (bytes(last.object_id.uuid), last.classification[0].label) == (autoware.uuid("b"), 2)
    assert (pose.pose.position.y, twist.twist.linear.x, last.shape.dimensions.x) == (2, 3, 9)
    lit = autoware.signals(now_ns, {3: frozenset({"red", "left"}), 4: frozenset({"green"})})
    groups = deserialize(lit, topics.AUTOWARE_SIGNALS_TYPE).traffic_light_groups
    shown = {g.traffic_light_group_id: [(e.color, e.shape) for e in g.elements] for g in groups}
    assert shown == {3: [(3, 2), (1, 1)], 4: [(3, 1)]}


def test_a_place_is_found_on_a_bend_and_beyond_the_end():
    way = Way(10 * np.exp(1j * np.linspace(0, np.pi, 200)))
    at_m, left_m = way.locate([8j, -10 - 5j])
    assert at_m == pytest.approx([5 * np.pi, 10 * np.pi + 5], abs=0.1)
    assert left_m == pytest.approx([2, 0], abs=0.2)


def test_only_the_products_adapter_imports_code_that_decides():
    allowed = {
        "certified.py": {"carve_ros.io.wire", "carve_ros.nodes.pipeline"},
        "layouts.py": {"carve_ros.io.maps", "carve_ros.io.text"},  # To read a given file
        "road.py": {"carve_ros.model"},
    }
    for path in Path(__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and not path.name.startswith("test_"):
                if node.module.startswith("carve_ros."):
                    assert node.module.startswith(tuple(allowed.get(path.name, ()))), path
                elif node.module == "carve_ros" and path.name != "certified.py":
                    assert {"certify", "verify", "Cycle"}.isdisjoint(n.name for n in node.names)


def test_no_route_begins_or_ends_on_a_ring():
    road, rng = build(Layout("roundabout", control="give_way", radius_m=18.0))[0], Random(0)
    for lane in road.of_kind("road") * 5:
        lanes = road.route_through(lane, rng, 1e4, 1e4).lanes
        assert not (lanes[0].preceding or lanes[-1].following)
