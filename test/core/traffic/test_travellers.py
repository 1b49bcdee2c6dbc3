"""Who may step onto a crosswalk, and which way."""

import math

import numpy as np
import pytest

from carve_ros import Agent, Config
from carve_ros.core.traffic.crowd import crowd_of
from carve_ros.core.traffic.search import STEPPING
from carve_ros.core.traffic.travellers import travellers
from support.scenes import scene_of, straight_ego

CROSSWALK = np.array([[0.0, -5.0, 0.0, 5.0, 2.0]])
UP = math.pi / 2


def stepping(people, crosswalks=CROSSWALK):
    agents = [Agent(f"p{n}", "pedestrian", *state, 0.6, 0.6) for n, state in enumerate(people)]
    scene = scene_of(straight_ego(), *agents)
    who = travellers(scene, crowd_of(scene), crosswalks, 15.0, Config())
    return who[who["bound"] == STEPPING]


@pytest.mark.parametrize(
    ("person", "ways"),
    [
        pytest.param((0, -6, 0, 0), [(UP, 10)], id="waits at the kerb"),
        pytest.param((0, -6, -UP, 1.4), [], id="has crossed and walks away"),
        pytest.param((0, -8, UP, 0), [], id="stands too far back"),
        pytest.param((3, -6, UP, 0), [], id="stands beside it"),
        pytest.param((1, 2, 0, 0), [(UP, 3), (-UP, 7)], id="stands on it"),
        pytest.param((1, 2, UP, 1.4), [(UP, 3)], id="walks over it"),
    ],
)
def test_a_person_may_set_off_to_each_end_that_they_are_not_leaving(person, ways):
    found = stepping([person])[["heading", "straight_reach"]].tolist()
    assert found == [pytest.approx(way) for way in ways]


def test_nobody_is_left_out_of_a_crowd_where_crosswalks_overlap():
    who = stepping([(0, 0, 0, 0)] * 50, CROSSWALK.repeat(4, axis=0))
    assert who["agent"].tolist() == np.arange(50).repeat(8).tolist()
