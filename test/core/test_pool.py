"""The pool leaves most requests out. Trying every one of them must find nothing cheaper."""

import itertools
import math
import random
from collections import Counter

import numpy as np
import pytest

from carve_ros import Config, certify
from carve_ros.core.explanation import _hopeless
from carve_ros.core.scene_problem import SceneProblem
from carve_ros.core.situation import violated
from support import strategies
from support.scenes import car, crossing_car, scene_of, straight_ego
from support.strategies import PROFILES
from support.streets import street_scene


def random_scene(rng):
    agents = []
    for name in "ab":
        speed, angle, meets = rng.uniform(2, 6), rng.uniform(0.3, 2.6), rng.uniform(-5, 15)
        away = speed * ((30 + meets) / 8 + rng.uniform(-1, 3))
        start = meets - away * math.cos(angle), -away * math.sin(angle)
        merges = [start, (meets, 0), (meets + 50, 0)] if angle < 1 else None
        role = str(rng.choice(["yielding", "equal", "priority"]))
        agents.append(car(*start, angle, speed, name=name, role=role, path=merges))
    return scene_of(straight_ego(-30, 8, 60), *agents)


def cheapest_of_the_whole_grid(scene, config):
    problem, best = SceneProblem(scene, config), math.inf
    agents = [scene.agents[0], scene.agents[1]]
    grids = [np.arange(0, config.envelope_mps(a.role, a.speed) + 1e-9, 0.25) for a in agents]
    weights = np.array([config.weight(agent.role) for agent in agents])
    for motion, ego_cost in zip(problem.plans.motions, problem.plans.costs, strict=True):
        for amounts in map(np.array, itertools.product(*grids)):
            cost = ego_cost + weights @ amounts / 3
            if cost < best and not violated(problem.situation.margins(motion, amounts, True)).any():
                best = cost
    return best


@pytest.mark.parametrize(
    "config", [Config(), Config(agent_speed_up_mps2=0.5)], ids=["steady", "faster"]
)
def test_the_repair_is_the_cheapest_on_the_whole_grid(config):
    categories = set()
    for seed in range(80):
        scene = random_scene(np.random.default_rng(seed))
        certificate = certify(scene, config, solver="exact")
        found = certificate.cost.total if certificate.accepted else math.inf
        assert found == pytest.approx(cheapest_of_the_whole_grid(scene, config)), seed
        categories.add(certificate.category)
    assert categories >= {"ego_only", "elicited", "over_budget"}


@pytest.mark.parametrize("config", PROFILES)
def test_measuring_only_signs_finds_the_same_violations(config):
    counts = Counter()
    for make, seed in itertools.product((street_scene, strategies.random_scene), range(150)):
        problem = SceneProblem(make(random.Random(seed)), config)
        situation = problem.situation
        for motion, share in itertools.product(problem.plans.motions, (0.0, 0.3, 1.0)):
            amounts = situation.pace[:, 0] * share
            quick, full = (
                violated(situation.margins(motion, amounts, True, only_sign=only_sign)).tolist()
                for only_sign in (True, False)
            )
            assert quick == full, (make.__name__, seed)
            counts.update(zip(situation.zones["kind"].tolist(), full, strict=True))
    assert len(counts) == 6
    assert min(counts.values()) > 100


@pytest.mark.parametrize("config", PROFILES)
def test_who_can_be_mended_is_not_blamed_after_another_has_ruled_out_every_plan(config):
    parked = car(30, 0, 0, 0, name="a")
    crossing = crossing_car(30, name="b", role="yielding")
    problem = SceneProblem(scene_of(straight_ego(), parked, crossing), config)
    assert _hopeless(problem) == ["a"]
