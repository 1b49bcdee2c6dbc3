"""An ego that falls back waits out of the way of other traffic if it can."""

from dataclasses import replace

import pytest

from carve_ros import certify, load_config, verify
from support.maps import OsmFile
from support.rig import each_profile
from support.rolling import SIZE_M, roll
from support.scenes import car, crossing_car, ego_through, scene_of, straight_ego


def two_roads(second_at=4.0, fork=False):
    """The ego's lanelet 2 begins at x = -10, and northbound lanes cross it at 0 and further on."""
    osm = OsmFile().lanelet(1, [(-80, 0), (-10, 0)]).lanelet(3, [(6, 0), (80, 0)])
    osm.lanelet(2, [(-10, 0), (6, 0)], turn_direction="straight")
    osm.lanelet(4, [(0, -80), (0, 80)]).lanelet(5, [(second_at, -80), (second_at, 80)])
    if fork:
        osm.lanelet(6, [(-10, 0), (-6, -1), (-4, -6)], (0, -90), turn_direction="right")
    return osm.index()


def front_at_rest(lane_map, ego=None, second_at=4.0):
    ego = ego or straight_ego(-45)
    scene = scene_of(ego, crossing_car(1, speed=0, at_x=second_at), map=lane_map)
    certificate = certify(scene)
    assert certificate.fallback.action.kind == "stop"
    assert verify(scene, certificate).reasons == ()
    return certificate.fallback.action.trajectory[-1, 1] + 2


def test_it_does_not_wait_in_a_lane_that_happens_to_be_empty():
    assert front_at_rest(two_roads(), straight_ego(-20, speed=2)) == pytest.approx(-2.75, abs=0.05)
    assert front_at_rest(replace(two_roads(), neighbours={}), straight_ego(-20, speed=2)) > 0


def test_it_does_not_wait_across_a_fork():
    assert front_at_rest(two_roads(fork=True), straight_ego(-20, speed=2)) == pytest.approx(-11)


def test_it_waits_between_two_roads_that_leave_it_room():
    assert 20 < front_at_rest(two_roads(second_at=30.0), second_at=30.0) < 28.5


def test_once_in_the_junction_it_stops_short_of_the_conflict():
    assert 0 < front_at_rest(two_roads(), straight_ego(-1.5, speed=1)) < 2.7


def test_the_commit_point_stays_the_last_one():
    scene = scene_of(straight_ego(-45), crossing_car(1, speed=0, at_x=4), map=two_roads())
    assert certify(scene).fallback.stop.trajectory[-1, 1] + 2 == pytest.approx(2.69)


def road_with(kind, ele=0.0, along=False):
    """The ego's lane, and some ground from x = -2 to 2."""
    osm = OsmFile().lanelet(1, [(-80, 0), (80, 0)])
    if kind == "no_stopping_area":
        osm.way([(x, y, ele) for x, y in [(-2, -2), (2, -2), (2, 2), (-2, 2)]], type=kind)
    else:
        centre = [(-80, 0), (80, 0)] if along else [(0, -9), (0, 9)]
        osm.lanelet(2, centre, ele=ele, width_m=4.0, subtype=kind)
    return osm.index()


GROUNDS = pytest.mark.parametrize(
    "kind", ["road", "crosswalk", "bicycle_lane", "rail", "no_stopping_area"]
)


@GROUNDS
def test_it_waits_before_other_ground_on_its_own_level_only(kind):
    assert front_at_rest(road_with(kind), second_at=6.0) == pytest.approx(-3, abs=0.05)
    assert front_at_rest(road_with(kind, ele=6.0), second_at=6.0) == pytest.approx(3.69)


def test_rails_along_the_lane_are_not_kept_clear():
    assert front_at_rest(road_with("rail", along=True), second_at=6.0) == pytest.approx(3.69)


@pytest.mark.parametrize(("kind", "brakes_hard"), [("rail", True), ("crosswalk", False)])
def test_only_a_live_lane_or_rails_are_worth_hard_braking(kind, brakes_hard):
    scene = scene_of(straight_ego(-22), crossing_car(1, speed=0, at_x=7), map=road_with(kind))
    action = certify(scene).fallback.action
    assert (action.trajectory[-1, 1] + 2 < -2) == brakes_hard
    assert action.certified == brakes_hard


@each_profile
@GROUNDS
def test_the_verifier_rejects_a_stop_on_other_ground(profile, kind):
    config, lane_map = load_config(profile), road_with(kind)
    scene = scene_of(straight_ego(-45), crossing_car(1, speed=0, at_x=6), map=lane_map)
    blind = replace(scene, map=replace(lane_map, neighbours={}, areas={}))
    forged = replace(certify(blind, config), scene_digest="", config_digest="")
    fault = ("the motion to drive now comes to rest in the way of other traffic",)
    assert verify(scene, forged, config).reasons == fault
    assert verify(scene, replace(forged, schema_version=2), config).superseded == fault


@each_profile
def test_a_vetoed_lane_change_waits_within_its_own_lane(profile):
    osm = OsmFile().lanelet(1, [(-200, 0), (300, 0)]).lanelet(2, [(-200, 3.5), (300, 3.5)])
    ego = ego_through((0, 0, 10), (30, 0, 10), (80, 3.5, 10), (160, 3.5, 10))
    stream = [car(-25.0 * n, 3.5, 0, 13, f"c{n}", role="priority") for n in range(8)]
    scene, config = scene_of(ego, *stream, map=osm.index()), load_config(profile)
    certificate = certify(scene, config)
    *_, y, yaw, speed = certificate.fallback.action.trajectory[-1]
    assert (speed, y + 1 + 2 * yaw < 1.75) == (0, True)
    assert verify(scene, certificate, config).reasons == ()


def test_a_car_that_brakes_past_the_rails_holds_the_ego_once_it_has_to_act():
    def made(ego_x, rate):
        ego, lead = straight_ego(ego_x, speed=6), car(-4, 0, 0, 6)
        return certify(scene_of(ego, lead, map=road_with("rail"), accelerations={"b": rate}))

    assert made(-18, 0.0).advice == made(-40, -2.0).advice == "proceed"
    assert made(-18, -2.0).binding_rule == "blocked_junction"
    assert made(-18, -2.0).fallback.action.trajectory[-1, 1] + 2 < -2


@each_profile
@pytest.mark.parametrize("ego_x", [-40, -25])
def test_it_waits_gently_before_the_rails_for_a_car_that_halts_past_them(profile, ego_x):
    def lead(time_s):
        braked_s = min(time_s, 3.0)
        return [car(-4 + 6 * braked_s - braked_s**2, 0, 0, 6 - 2 * braked_s)]

    run = roll(profile, ego_x, 6, 10, lead, map=road_with("rail"))
    assert run.speed[-1] == 0
    assert -4 < run.x[-1] + SIZE_M[0] / 2 < -2
    assert run.braking < 2.5


def test_a_stop_that_the_planner_chose_is_left_alone():
    ego = ego_through((-30, 0, 6), (0, 0, 0))
    assert certify(scene_of(ego, map=road_with("crosswalk"))).advice == "proceed"


def test_cars_that_still_move_up_to_a_queue_take_its_end_further_back():
    def made(*others):
        scene = scene_of(straight_ego(-45, speed=6), *others, map=road_with("rail"))
        certificate = certify(scene)
        assert verify(scene, certificate).reasons == ()
        return certificate.fallback.action.trajectory[-1, 1] + 2, certificate.margins[-1].rule

    moving = [car(-30.0 + 9 * n, 0, 0, 6, f"c{n}") for n in range(2)]
    assert made(car(17, 0, 0, 0))[0] > 2
    assert made(car(17, 0, 0, 0), *moving) == (pytest.approx(-3), "blocked_junction")
    assert made(car(5, 0, 0, 0), *moving)[1] != "blocked_junction"


def test_a_wait_does_not_creep_onto_a_crosswalk():
    def action(lane_map):
        scene = scene_of(
            straight_ego(-7, speed=1.5), crossing_car(50, at_x=4, role="priority"), map=lane_map
        )
        certificate = certify(scene)
        assert certificate.category == "ego_only"
        return certificate.fallback.action

    assert action(None) is None
    assert action(road_with("crosswalk")).trajectory[-1, 1] + 2 < -2


@GROUNDS
def test_a_request_is_not_counted_on_past_the_last_place_to_wait(kind):
    def made(ego_x):
        other = crossing_car(18 - 1.6 * ego_x, speed=9.6, at_x=6, role="yielding")
        return certify(scene_of(straight_ego(ego_x, speed=6), other, map=road_with(kind)))

    assert (made(-30).advice, bool(made(-30).requests)) == ("proceed_repaired", True)
    assert (made(-14).advice, bool(made(-14).requests)) == ("fall_back", True)
    assert made(-14).fallback.action.trajectory[-1, 1] + 2 < -2
