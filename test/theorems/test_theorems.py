"""The paper's five theorems, on motion scenes and on declared lattices."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from carve_ros.core.certify import certify, problem_of
from carve_ros.model.config import Config
from carve_ros.model.declared import (
    DeclaredAgent,
    DeclaredLattice,
    DeclaredMargin,
    Operator,
    Option,
)
from carve_ros.model.scene import Scene
from carve_ros.tools.bench import highs
from carve_ros.verifier.verify import verify
from support.lattices import enumerated
from support.scenes import crossing_car, ego_through, scene_of
from support.strategies import (
    configs,
    declared_lattices,
    dense_scene,
    drawn,
    motion_scenes,
    random_declared,
    scenes,
    seeded,
)

solvers = st.sampled_from(["greedy", "exact"])


@pytest.mark.parametrize("kind", [motion_scenes, declared_lattices], ids=["motion", "declared"])
@seeded(250)
@given(data=st.data(), config=configs, solver=solvers)
def test_soundness(kind, data, config, solver):
    scene = data.draw(kind)
    assert verify(scene, certify(scene, config, solver=solver), config).reasons == ()


def with_priority(scene, names):
    if isinstance(scene, Scene):
        roles = {**scene.agents.roles, **dict.fromkeys(names, "priority")}
        return replace(scene, agents=replace(scene.agents, roles=roles))
    agents = [replace(a, role="priority") if a.id in names else a for a in scene.agents]
    return replace(scene, agents=agents)


@seeded(250)
@given(scenes, configs, solvers)
def test_no_request_to_a_priority_agent(scene, config, solver):
    """Whoever is asked is given priority, until nobody is left to ask."""
    protected = set()
    while requests := certify(with_priority(scene, protected), config, solver=solver).requests:
        assert all(r.role != "priority" and r.agent_id not in protected for r in requests)
        protected.add(requests[0].agent_id)


def least_cost(scene, config):
    certificate = certify(scene, config, solver="exact")
    assert certificate.proven_minimal
    return certificate.cost.total if certificate.accepted else None


@seeded(200)
@given(scenes, configs)
def test_exact_equals_enumeration(scene, config):
    assert least_cost(scene, config) == pytest.approx(enumerated(problem_of(scene, config).lattice))


@seeded(20)
@given(st.one_of(drawn(dense_scene), drawn(random_declared, 30)), st.sampled_from([0.2, 1.0]))
def test_exact_equals_highs_with_up_to_thirty_agents(scene, ego_budget):
    config = Config(ego_budget=ego_budget)
    model = highs.build(problem_of(scene, config).lattice)
    assert least_cost(scene, config) == pytest.approx(highs.solve(model), abs=1e-7)


@seeded(250)
@given(scenes, configs)
def test_the_fallback_is_executable(scene, config):
    """With every request ignored, the ego-only fallback holds as a certificate of its own."""
    certificate = certify(scene, config, solver="exact")
    fallback = certificate.fallback
    if not certificate.requests:
        return
    alone = certify(with_priority(scene, ids_of(scene)), config, solver="exact")
    assert alone.accepted == (fallback.ego_repair is not None)
    if spare := fallback.ego_repair:
        assert spare.cost == pytest.approx(alone.cost.total)
        assert spare.cost > certificate.cost.total
    assert verify(scene, certificate, config).reasons == ()
    if certificate.advice != "fall_back":
        slowest = max(r.speed_reduction_mps for r in certificate.requests)
        done_s = config.yield_reaction_s + slowest / config.yield_deceleration_mps2
        assert done_s + config.fallback_delay_s <= fallback.stop.commit_by_s + 1e-6


def ids_of(scene):
    return scene.agents.ids if isinstance(scene, Scene) else [agent.id for agent in scene.agents]


def asked(certificate):
    return {request.agent_id: request.speed_reduction_mps for request in certificate.requests}


@seeded(100)
@given(
    st.lists(st.sampled_from(["yielding", "equal", "priority"]), min_size=2, max_size=6),
    st.floats(0.1, 5),
    st.floats(0.5, 1),
)
def test_blame_consistency_on_exchangeable_operators(roles, deficit, power):
    options = [Option(t, t / 3, [0.4 * t**power]) for t in np.arange(0.5, 5.1, 0.5).tolist()]
    agents = [DeclaredAgent(f"a{i}", role, 12.0) for i, role in enumerate(roles)]
    operators = [Operator(agent.id, "yield", options) for agent in agents]
    lattice = DeclaredLattice([DeclaredMargin("time_gap", -deficit)], agents, operators)
    amounts = asked(certify(lattice, solver="exact"))
    by_role = {role: [amounts.get(a.id, 0) for a in agents if a.role == role] for role in roles}
    assert max(by_role.get("equal", [0])) <= min(by_role.get("yielding", [math.inf]))
    assert not any(by_role.get("priority", []))


@seeded(60)
@given(st.floats(34, 46), st.floats(8, 11))
def test_blame_consistency_on_mirrored_crossings(distance, speed):
    """Two cars that differ only in their duty and in the side that they come from."""
    dutiful = crossing_car(distance, speed, name="dutiful", role="yielding")
    other = replace(dutiful, id="other", role="equal", y=distance, yaw=-math.pi / 2)
    scene = scene_of(ego_through((-30, 0, 10), (40, 0, 10)), dutiful, other)
    amounts = asked(certify(scene, solver="exact"))
    assert amounts.get("other", 0) <= amounts.get("dutiful", 0)
