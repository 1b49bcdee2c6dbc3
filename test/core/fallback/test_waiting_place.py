"""An ego that falls back waits outside a junction if it can."""

from dataclasses import replace

import pytest

from carve_ros import certify, verify
from support.maps import OsmFile
from support.scenes import crossing_car, scene_of, straight_ego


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
    assert front_at_rest(two_roads(), straight_ego(-20, speed=2)) == pytest.approx(-2.5, abs=0.1)
    assert front_at_rest(replace(two_roads(), shared_m={}), straight_ego(-20, speed=2)) > 0


def test_it_does_not_wait_across_a_fork():
    assert front_at_rest(two_roads(fork=True), straight_ego(-20, speed=2)) == pytest.approx(-11)


def test_it_waits_between_two_roads_that_leave_it_room():
    assert 20 < front_at_rest(two_roads(second_at=30.0), second_at=30.0) < 28.5


def test_once_in_the_junction_it_stops_short_of_the_conflict():
    assert 0 < front_at_rest(two_roads(), straight_ego(-1.5, speed=1)) < 2.7


def test_the_commit_point_stays_the_last_one():
    scene = scene_of(straight_ego(-45), crossing_car(1, speed=0, at_x=4), map=two_roads())
    assert certify(scene).fallback.stop.trajectory[-1, 1] + 2 == pytest.approx(2.69)
