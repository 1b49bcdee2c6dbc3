"""What is certified is the vehicle's response to an order, and not the order."""

import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from carve_ros import Cycle, certify, load_map, load_scene, save_scene, verify
from carve_ros.core.geometry.path import ego_path
from carve_ros.core.geometry.response import as_driven
from carve_ros.core.traffic.lane_facts import lane_facts
from carve_ros.model.vehicle import Vehicle
from search.vehicles import Pedal, TrajectoryFollower
from support.forgeries import bare
from support.scenes import car, crossing_car, ego_through, scene_of, straight_ego
from support.strategies import PROFILES, random_scene
from support.streets import street_scene

each_profile = pytest.mark.parametrize("quick", PROFILES)


def slow(config):
    return config.model_copy(update=TrajectoryFollower.DECLARED)


def unsigned(certificate):
    return replace(certificate, scene_digest="", config_digest="", assumptions=())


@pytest.mark.parametrize("speed", [4, 8, 14])
def test_after_hard_braking_it_gets_no_further_than_the_follower(speed):
    vehicle = TrajectoryFollower(0.0, speed + 4)
    while vehicle.speed > speed:
        vehicle.step(Pedal(-4))
    from_m, ego = vehicle.at_m, straight_ego(0, vehicle.speed, 100)
    model = Vehicle.of(slow(PROFILES[0]), vehicle.speed, vehicle.acceleration)
    distance, _, time = as_driven(ego_path(ego).motion, model).T
    for _ in range(25):
        vehicle.step(Pedal(1))
    assert 0 < vehicle.at_m - from_m - np.interp(2.5, time, distance) + 0.3 < 2


@each_profile
def test_a_braking_ego_does_not_get_across_first(quick):
    config, other = slow(quick), crossing_car(45 + 75 * (quick.agent_speed_up_mps2 > 0))
    steady, braking = (scene_of(straight_ego(-12, 6, acceleration=a), other) for a in (0, -4))
    going_on = certify(steady, config)
    assert going_on.category == "satisfied"
    assert certify(braking, config).category != "satisfied"
    assert "breaks" in verify(braking, bare(unsigned(going_on)), config).reasons[0]


@each_profile
def test_a_stop_that_needs_a_quick_vehicle_is_neither_certified_nor_verified(quick):
    scene = scene_of(straight_ego(0, 10, 100), car(4 + 17, 0, 0, 0))
    made = certify(scene, quick)
    assert made.fallback.action.kind == "stop"
    assert certify(scene, slow(quick)).fallback.action.kind == "brake"
    assert "collides with b" in " ".join(verify(scene, unsigned(made), slow(quick)).reasons)


@each_profile
def test_the_commit_point_comes_sooner_by_the_time_that_the_brakes_take(quick):
    scene = scene_of(straight_ego(0, 10, 100), car(60, 0, 0, 0))
    early, late = (certify(scene, config) for config in (slow(quick), quick))
    assert late.fallback.stop.commit_by_s - early.fallback.stop.commit_by_s == pytest.approx(0.4)
    assert "the stop collides" in " ".join(verify(scene, unsigned(late), slow(quick)).reasons)


@each_profile
def test_the_way_out_behind_a_car_allows_for_the_jerk(quick):
    scene = scene_of(straight_ego(0, 20, 300), car(4 + 39, 0, 0, 20))
    made = certify(scene, quick)
    assert made.advice == "proceed" != certify(scene, slow(quick)).advice
    scene = scene_of(straight_ego(0, 20, 300), car(4 + 37, 0, 0, 20))
    made = replace(unsigned(made), margins=(), fallback=replace(made.fallback, stop=None))
    assert verify(scene, made, quick).holds
    assert verify(scene, made, slow(quick)).reasons == ("the trajectory leaves no way out from b",)


@each_profile
@pytest.mark.parametrize("make", [random_scene, street_scene])
def test_the_verifier_agrees_for_any_vehicle_and_acceleration(quick, make):
    for seed in range(150):
        rng = random.Random(seed)
        scene, fades = make(rng), {"stopping_time_constant_s": 1.0}
        scene = replace(scene, ego=replace(scene.ego, acceleration=rng.uniform(-4, 2)))
        config = rng.choice([quick, slow(quick), slow(quick), quick.model_copy(update=fades)])
        assert verify(scene, certify(scene, config), config).reasons == (), seed


@each_profile
@pytest.mark.parametrize(("room_m", "advice"), [(0.33, "fall_back"), (1.0, "proceed")])
def test_a_planned_stop_at_a_red_line_must_be_one_that_the_vehicle_can_make(quick, room_m, advice):
    road = load_map(Path(__file__).parents[1] / "cases/maps/signalled_road.osm")
    line = road.stop_lines[0]
    at_line = lane_facts(road).line_ends[0, 0] - 2
    ego = ego_through((at_line - room_m, 0, 0.8), (at_line - room_m + 0.32, 0, 0))
    scene = scene_of(ego, map=road, signals={line.group: frozenset({"red"})})
    made = certify(scene, slow(quick))
    assert (made.advice, verify(scene, made, slow(quick)).reasons) == (advice, ())


def test_a_cycle_takes_the_acceleration_from_the_speeds_unless_it_is_given():
    cycle = Cycle(slow(PROFILES[0]))
    egos = [straight_ego(speed=10 - 0.3 * step) for step in range(3)]
    egos += [straight_ego(speed=9, acceleration=0.5), straight_ego(speed=25)]
    taken = [cycle.step(n / 10, scene_of(ego)).carryover for n, ego in enumerate(egos)]
    assert [carryover.ego_acceleration for carryover in taken] == [0, -3, -3, 0.5, 0]


@pytest.mark.parametrize(("delay_s", "period_s"), [(0.3, 0.1), (0.0, 0.0005)])
def test_an_order_far_above_the_speed_counts_as_the_quickest_start(delay_s, period_s):
    cycle = Cycle(PROFILES[0].model_copy(update={"fallback_delay_s": delay_s}))
    cycle.step(0.0, scene_of(straight_ego(speed=10)))
    assert cycle.step(period_s, scene_of(straight_ego(speed=8))).carryover.ego_acceleration == 4


def test_a_scene_file_keeps_the_acceleration_and_the_digest_covers_it(tmp_path):
    scene = scene_of(straight_ego(acceleration=-1.5), crossing_car(42))
    save_scene(scene, tmp_path / "scene.yaml")
    assert verify(load_scene(tmp_path / "scene.yaml"), certify(scene)).holds
    assert not verify(scene_of(straight_ego(), crossing_car(42)), certify(scene)).holds
