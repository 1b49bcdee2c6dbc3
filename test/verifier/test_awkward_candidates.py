"""No false alarm on candidates as planners give them, nor on what the cycle makes of them."""

import random
from dataclasses import replace

import numpy as np
import pytest

from carve_ros.core.certify import certify
from carve_ros.model.config import Config
from carve_ros.model.scene import Ego
from carve_ros.runtime.cycle import Cycle
from carve_ros.verifier.verify import verify
from support.scenes import scene_of
from support.strategies import random_scene


def columns(ego, pick):
    return Ego(ego.length, ego.width, ego.x[pick], ego.y[pick], ego.speed[pick])


def own_times(ego):
    steps = np.hypot(np.diff(ego.x), np.diff(ego.y))
    return np.append(0, np.cumsum(2 * steps / (ego.speed[1:] + ego.speed[:-1])))


def slipping(ego):
    return replace(ego, yaw=np.arctan2(np.gradient(ego.y), np.gradient(ego.x)) + 0.05)


def timed_loosely(ego):
    return replace(ego, time=own_times(ego) * 1.07)


def waiting_first(ego):
    ego = replace(ego, speed=np.minimum(ego.speed, np.sqrt(2 * np.arange(len(ego.x)))))
    time = np.append(0, 1.5 + own_times(ego))
    return replace(columns(ego, np.append(0, np.arange(len(ego.x)))), time=time)


def repeating(ego):
    return columns(ego, np.arange(len(ego.x)).repeat(2))


def coarse(ego):
    return columns(ego, slice(None, None, 8))


def stopping_midway(ego):
    return replace(
        ego, speed=np.minimum(ego.speed, np.sqrt(3 * (30 - np.arange(len(ego.x))).clip(0)))
    )


def dense_and_jittery(ego):
    index, rng = np.arange(0, len(ego.x) - 1, 0.1), np.random.default_rng(0)
    x, y, squared = (
        np.interp(index, np.arange(len(ego.x)), c) for c in (ego.x, ego.y, ego.speed**2)
    )
    return Ego(ego.length, ego.width, x, y + rng.normal(0, 0.003, len(y)), np.sqrt(squared))


CHANGES = [
    slipping,
    timed_loosely,
    waiting_first,
    repeating,
    coarse,
    stopping_midway,
    dense_and_jittery,
]


@pytest.mark.parametrize("change", CHANGES)
def test_the_certificate_holds(change):
    for seed in range(40):
        scene = random_scene(random.Random(seed), 2)
        scene = replace(scene, ego=change(scene.ego))
        assert verify(scene, certify(scene)).reasons == (), seed


def test_the_cycles_decisions_hold():
    """One scene after another makes for timeouts, lost tracks, old requests and held fallbacks."""
    cycle, kinds = Cycle(Config()), set()
    for step in range(120):
        scene = random_scene(random.Random(step // 8), 2)
        decision = cycle.step(step / 10, scene, lambda step=step: -1.0 if step % 8 == 1 else 1.0)
        certificate = decision.certificate
        assert verify(decision.carryover.apply(scene), certificate).reasons == (), step
        kinds.add((certificate.accepted, certificate.advice))
    assert {(True, "fall_back"), (False, "fall_back"), (True, "proceed_repaired")} <= kinds


@pytest.mark.parametrize("speed", [2.03, 2.05, 2.095])
def test_a_planned_stop_whose_last_step_is_a_few_millimetres_is_verified(speed):
    time = np.append(np.arange(0, speed, 0.1), speed)
    x = speed * time - time**2 / 2
    scene = scene_of(Ego(4.6, 1.9, x, 0 * x, speed - time))
    assert verify(scene, certify(scene)).reasons == ()
