"""What holds besides the theorems, and that the generated scenes put them to the test."""

import itertools
import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from carve_ros.core.certify import certify, problem_of
from carve_ros.core.solve.exact import lower_bound
from carve_ros.io.files.certificate import certificate_to_dict
from carve_ros.model.config import Config
from carve_ros.model.declared import (
    DeclaredAgent,
    DeclaredLattice,
    DeclaredMargin,
    Operator,
    Option,
)
from carve_ros.model.scene import Agents, Scene
from carve_ros.verifier.verify import verify
from support.forgeries import asking, late_stop
from support.lattices import enumerated
from support.strategies import (
    configs,
    dense_scene,
    random_agent,
    random_declared,
    random_ego,
    random_scene,
    scenes,
    seeded,
)


@pytest.mark.parametrize("make", [random_scene, random_declared])
def test_the_generated_scenes_show_every_category(make):
    counts = Counter(certify(make(random.Random(seed))).category for seed in range(250))
    assert len(counts) == 6
    assert min(counts.values()) >= 5


@seeded(120)
@given(scenes, configs)
def test_the_lower_bound_never_overestimates(scene, config):
    lattice = problem_of(scene, config).lattice
    for plan in range(len(lattice.plan_cost)):
        least = enumerated(lattice, [plan])
        assert least is None or lower_bound(lattice, plan) <= least + 1e-8


@seeded(200)
@given(scenes, configs)
def test_greedy_is_never_cheaper_than_exact_and_equals_it_on_motion(scene, config):
    quick, best = (certify(scene, config, solver=solver) for solver in ("greedy", "exact"))
    if quick.accepted:
        assert best.accepted
        assert quick.cost.total >= best.cost.total - 1e-8
    if isinstance(scene, Scene):
        assert (quick.category, quick.cost.total) == (best.category, best.cost.total)


@seeded(150)
@given(scenes, st.sampled_from(["greedy", "exact"]), st.randoms(use_true_random=True))
def test_the_order_of_agents_does_not_matter(scene, solver, rng):
    order = rng.sample(range(len(scene.agents)), len(scene.agents))
    if isinstance(scene, Scene):
        shuffled = replace(scene, agents=scene.agents.take(order))
    else:
        operators = rng.sample(scene.operators, len(scene.operators))
        shuffled = replace(scene, agents=[scene.agents[i] for i in order], operators=operators)
    first, second = (certificate_to_dict(certify(s, solver=solver)) for s in (scene, shuffled))
    assert first == second


def test_on_straight_crossings_the_verifier_finds_no_slack():
    """A step less, or a stop 0.1 s later, fails: so neither side is needlessly careful."""
    weakened = delayed = 0
    for seed in range(150):
        rng = random.Random(seed)
        ego = random_ego(rng, ["straight"])
        scene = Scene(ego, Agents.of([random_agent(rng, ego, "b", ["crossing"], ["yielding"])]))
        certificate = certify(scene)
        for request in certificate.requests:
            weaker = asking(certificate, b=request.speed_reduction_mps - 0.25)
            slack = Config(time_gap_ego_first_s=1.005)  # The verifier's tolerance
            assert not verify(scene, weaker, slack).holds, seed
            weakened += 1
            if certificate.fallback.stop:
                assert "into the way" in str(verify(scene, late_stop(certificate, 0.1))), seed
                delayed += 1
    assert min(weakened, delayed) > 20


@pytest.mark.parametrize(("ego_budget", "requests"), [(0.0, 30), (1.0, 0)])
def test_exact_repairs_thirty_conflicting_agents(ego_budget, requests):
    scene, config = dense_scene(random.Random(0)), Config(ego_budget=ego_budget)
    certificate = certify(scene, config, solver="exact")
    assert len({margin.agent_id for margin in certificate.margins if margin.before < 0}) == 30
    assert (certificate.accepted, certificate.proven_minimal) == (True, True)
    assert len(certificate.requests) == requests
    assert verify(scene, certificate, config).reasons == ()


def test_at_its_deadline_exact_certifies_its_best_as_not_proven():
    gains = np.random.default_rng(0).uniform(1, 2, (60, 3))
    agents = [DeclaredAgent(f"a{i}", "yielding", 10.0) for i in range(len(gains))]
    lattice = DeclaredLattice(
        [DeclaredMargin(f"rule{m}", -total / 2) for m, total in enumerate(gains.sum(axis=0))],
        agents,
        [
            Operator(agent.id, "yield", [Option(1.0, sum(gain), gain)])
            for agent, gain in zip(agents, gains.tolist(), strict=True)
        ],
    )
    polls = itertools.count()
    certificate = certify(lattice, solver="exact", deadline=lambda: next(polls) > 20)
    assert certificate.accepted
    assert not certificate.proven_minimal
    assert certificate.cost.total <= certify(lattice).cost.total
    assert verify(lattice, certificate).reasons == ()
