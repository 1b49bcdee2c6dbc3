"""The status sentence says what to do first, then why, and fits `ros2 topic echo`."""

import re

import pytest

from carve_ros import Cycle, load_config
from carve_ros.runtime.headline import LONGEST, headline
from support.scenes import car, crossing_car, ego_through, scene_of

EGO = ego_through((-30, 0, 10), (90, 0, 10))
UUID = "0123456789abcdef" * 2


def said(*agents, profile="default"):
    config = load_config(profile)
    return headline(Cycle(config).step(0.0, scene_of(EGO, *agents)), config)


@pytest.mark.parametrize(
    ("agents", "pattern"),
    [
        ((), "Go on: all rules hold"),
        (
            (crossing_car(42, role="yielding", name=UUID),),
            r"Go on: 01234567 is asked to slow by 1.5 m/s; stop unless that is seen within 1.4 s",
        ),
        ((car(0, 0, 1, 0),), "Stop: collision with car b if it goes on as now"),
        ((car(-18, 0, 0, 0),), "Brake as hard as possible: collision with car b if it goes .*"),
        ((crossing_car(18, role="priority"),), r"(Slow by|Wait) .*: time_gap to car b .* as now"),
    ],
)
def test_what_to_do_comes_first(agents, pattern):
    assert re.fullmatch(pattern, said(*agents))


def test_it_names_the_assumption_of_the_profile():
    sentence = said(crossing_car(48, role="priority"), profile="conservative")
    assert sentence.endswith("if it goes on as now or speeds up")


def test_a_long_cause_is_cut_at_a_word():
    config = load_config("default")
    sentence = headline(Cycle(config).refuse(0.0, "invalid_input", "very wrong " * 30), config)
    assert sentence.startswith("Brake as hard as possible: very wrong")
    assert sentence.endswith(("very ...", "wrong ..."))
    assert len(sentence) <= LONGEST
