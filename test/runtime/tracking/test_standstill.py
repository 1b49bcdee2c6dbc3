"""A standing vehicle's measured speed is noise; a creeping one's is not."""

import math

import pytest

from carve_ros import Config, certify
from carve_ros.runtime.cycle import Cycle
from support.scenes import car, scene_of, straight_ego

NOISE = [0.2, -0.1, 0.3, 0.2, -0.2, 0.1] * 3


def beside_the_path(speeds, config=None, kind="car", ys=None):
    """Its nose is just clear of the ego's way. Returns each cycle's scene and decision."""
    cycle = Cycle(config or Config())
    agents = (
        car(0, ys[step] if ys else -3.5, math.pi / 2, speed, kind=kind)
        for step, speed in enumerate(speeds)
    )
    scenes = [scene_of(straight_ego(-60), agent) for agent in agents]
    return [(scene, cycle.step(0.1 * step, scene)) for step, scene in enumerate(scenes)]


def last(*arguments, **options):
    return beside_the_path(*arguments, **options)[-1][1]


def test_a_standing_car_with_a_noisy_speed_does_not_hold_the_ego_for_ever():
    assert last(NOISE).certificate.advice == "proceed"
    assert last(NOISE, Config(standstill_mps=0.0)).certificate.advice == "fall_back"


@pytest.mark.parametrize("speeds", [[0.2] * 20, [0.0] * 5 + [0.1, 0.2], [*NOISE, 0.6]])
def test_a_car_that_creeps_or_moves_off_is_taken_at_its_word(speeds):
    decision = last(speeds)
    assert decision.carryover.standing == frozenset()
    assert decision.certificate.binding_rule == "collision"


def test_a_car_that_leaves_its_place_no_longer_stands():
    assert last([-0.1, 0.3, 0.3], ys=[-4.7, -4.7, -4.6]).carryover.standing == {"b"}
    assert last([-0.1, 0.3, 0.3], ys=[-4.7, -4.7, -3.5]).carryover.standing == frozenset()


@pytest.mark.parametrize("speeds", [NOISE, [0.15] * 25], ids=["wavers", "stays put"])
def test_a_bush_with_a_noisy_speed_stands(speeds):
    assert last(speeds, kind="unknown").carryover.standing == {"b"}


def test_the_carryover_replays_such_a_cycle():
    scene, decision = beside_the_path(NOISE)[-1]
    assert scene.agents.state[0, 3] == NOISE[-1]
    replayed = certify(decision.carryover.apply(scene))
    assert replayed.scene_digest == decision.certificate.scene_digest
