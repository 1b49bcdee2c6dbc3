import itertools

import numpy as np
import pytest

from carve_ros.core.solve.exact import exact, lower_bound
from carve_ros.core.solve.greedy import greedy
from carve_ros.tools.bench import highs
from support.lattices import SHAPES, cost_of, coupled, enumerated, lattice_of, tangled


def after(polls):
    """A deadline that passes at the given poll."""
    counter = itertools.count(1)
    return lambda: next(counter) >= polls


def subset_sum(agents=60):
    """Cost equals gain, so the bound prunes nothing."""
    sizes = np.random.default_rng(0).uniform(1, 2, (agents, 3))
    operators = [(i + 1, [(s.sum(), 1, dict(enumerate(s)))]) for i, s in enumerate(sizes)]
    return lattice_of(-sizes.sum(axis=0) / 2, np.ones(agents + 1), operators)


def test_equals_enumeration_on_tangled_lattices():
    improved = 0
    for seed in range(600):
        lattice = tangled(seed)
        (repair, proven), least = exact(lattice), enumerated(lattice)
        assert proven, seed
        assert (repair is None) == (least is None), seed
        if repair:
            assert repair.cost == pytest.approx(least, abs=1e-8), seed
            assert cost_of(lattice, repair.plan, repair.options) == pytest.approx(least), seed
            start = greedy(lattice).repair
            improved += start is None or start.cost > least + 1e-6
    assert improved > 5


def test_highs_equals_enumeration():
    for seed in range(100):
        lattice = tangled(seed)
        assert highs.solve(highs.build(lattice)) == pytest.approx(enumerated(lattice), abs=1e-7)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("agents", "seeds"), [(7, range(8)), (30, [0])])
def test_equals_highs_on_lattices_too_large_to_enumerate(shape, agents, seeds):
    for seed in seeds:
        lattice = coupled(seed, shape, agents)
        repair, proven = exact(lattice)
        least = highs.solve(highs.build(lattice))
        assert proven
        assert (repair and cost_of(lattice, 0, repair.options)) == pytest.approx(least, abs=1e-7)
        assert least is None or lower_bound(lattice) <= least + 1e-7


def test_the_bound_never_overestimates_under_any_plan():
    for seed in range(300):
        lattice = tangled(seed)
        for plan in range(len(lattice.plan_cost)):
            least = enumerated(lattice, [plan])
            assert least is None or lower_bound(lattice, plan) <= least + 1e-8, seed


def test_the_bound_is_the_papers_fractional_cover():
    gains = (1.1, 1.2345678912, 0.9)
    operators = [(i + 1, [(i + 1.0, 1, {0: gain})]) for i, gain in enumerate(gains)]
    lattice = lattice_of([-1.5], np.ones(4), operators)
    assert lower_bound(lattice) == pytest.approx(1 + 2 * (1.5 - 1.1) / gains[1])
    assert exact(lattice).repair.cost == 3


@pytest.mark.parametrize("polls", [1, 2, 5, 50])
def test_a_deadline_gives_the_best_so_far_unproven(polls):
    lattice = subset_sum()
    repair, proven = exact(lattice, after(polls))
    assert not proven
    assert cost_of(lattice, 0, repair.options) == pytest.approx(repair.cost)
    assert repair.cost <= greedy(lattice).repair.cost


def test_more_time_improves_on_greedy():
    lattice = subset_sum()
    assert exact(lattice, after(50)).repair.cost < greedy(lattice).repair.cost - 1e-6


@pytest.mark.parametrize("shape", SHAPES)
def test_wherever_the_deadline_falls_proven_means_cheapest(shape):
    lattice = coupled(1, shape, agents=8)
    least = exact(lattice).repair.cost
    for polls in range(1, 12):
        repair, proven = exact(lattice, after(polls))
        assert cost_of(lattice, 0, repair.options) >= least - 1e-8
        assert not proven or repair.cost == pytest.approx(least)


def test_finds_the_repair_that_greedy_spends_its_budget_past():
    operators = [(0, [(0.1, 0.6, {0: 0.5})]), (0, [(0.9, 0.9, {0: 1.0})])]
    lattice = lattice_of([-1], [1], operators)
    assert greedy(lattice) == (None, False)
    assert exact(lattice).repair.options.tolist() == [-1, 1]
    assert exact(lattice, after(1)) == (None, False)


def test_an_ego_operator_wins_a_tie():
    operators = [
        (1, [(0.1, 1, {0: 0.5})]),
        (2, [(0.4, 1, {0: 0.5})]),
        (0, [(0.5, 0.5, {0: 1.0})]),
    ]
    assert exact(lattice_of([-1], [1, 5, 5], operators)).repair.options.tolist() == [-1, -1, 2]


def test_with_no_costs_the_first_repair_ends_the_search():
    hard = subset_sum()
    free = hard._replace(option_cost=hard.option_cost * 0, budget=hard.budget * np.inf)
    repair, proven = exact(free, after(1))
    assert proven
    assert cost_of(free, 0, repair.options) == 0
