"""The pool leaves most requests out. Trying every one of them must find nothing cheaper."""

import itertools
import math

import numpy as np
import pytest

from carve_ros import Config, certify
from carve_ros.core.scene_problem import SceneProblem
from carve_ros.core.situation import violated
from support.scenes import car, scene_of, straight_ego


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
