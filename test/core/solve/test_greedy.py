import numpy as np
import pytest

from carve_ros.core.solve.check import checked_cost
from carve_ros.core.solve.exact import exact
from carve_ros.core.solve.greedy import greedy
from support.lattices import cost_of, enumerated, lattice_of, tangled

both_solvers = pytest.mark.parametrize("solve", [greedy, exact])


def test_is_sound_and_claims_only_true_proofs():
    for seed in range(600):
        lattice = tangled(seed)
        repair, proven = greedy(lattice)
        if repair:
            assert cost_of(lattice, repair.plan, repair.options) == pytest.approx(repair.cost)
        if proven:
            assert (repair and repair.cost) == pytest.approx(enumerated(lattice)), seed


def test_raises_an_operator_that_it_already_chose():
    operators = [(1, [(0.1, 1, {0: 0.5}), (0.5, 2, {0: 1.0})]), (2, [(0.9, 1, {0: 0.5})])]
    assert greedy(lattice_of([-1], [1, 5, 5], operators)).repair.options.tolist() == [1, -1]


def test_drops_what_turned_out_needless():
    operators = [(1, [(0.01, 1, {0: 0.2})]), (2, [(0.5, 1, {0: 1.0})])]
    assert greedy(lattice_of([-1], [1, 5, 5], operators)).repair.options.tolist() == [-1, 1]


def test_lowers_what_turned_out_too_much():
    operators = [
        (1, [(0.2, 1, {0: 0.3}), (0.3, 2, {0: 0.9})]),
        (2, [(0.8, 1, {0: 0.7})]),
    ]
    assert greedy(lattice_of([-1], [1, 5, 5], operators)).repair.options.tolist() == [0, 2]


@both_solvers
def test_looks_past_options_that_make_a_margin_worse(solve):
    options = [(0.1, 1, {0: -0.5}), (0.2, 2, {0: 0.4}), (0.3, 3, {0: 1.5}), (0.4, 4, {0: 0.2})]
    assert solve(lattice_of([-1], [1, 5], [(1, options)])).repair.options.tolist() == [2]


@both_solvers
def test_a_plan_that_asks_nothing_wins_a_tie(solve):
    lattice = lattice_of([[-1], [0]], [1, 5], [(1, [(0.5, 1, {0: 1.0})])], plan_cost=[0, 0.5])
    repair, proven = solve(lattice)
    assert (repair.plan, repair.options.tolist(), proven) == (1, [-1], True)


@both_solvers
def test_a_zero_budget_affords_not_even_an_option_of_zero_use(solve):
    assert solve(lattice_of([-1], [1, 0], [(1, [(0.0, 0.0, {0: 2.0})])])) == (None, True)


@both_solvers
def test_a_plan_counts_towards_the_egos_budget(solve):
    lattice = lattice_of([[-2], [-1]], [1], [(0, [(0.6, 0.6, {0: 1.0})])], plan_cost=[0, 0.6])
    assert solve(lattice).repair is None
    assert solve(lattice._replace(budget=np.array([1.2]))).repair.cost == pytest.approx(1.2)


@both_solvers
def test_nothing_to_mend_costs_nothing(solve):
    repair, proven = solve(lattice_of([], [1], []))
    assert (repair.plan, repair.cost, proven) == (0, 0, True)


def test_the_final_recomputation_agrees_with_the_definition():
    rng = np.random.default_rng(0)
    for seed in range(600):
        lattice = tangled(seed)
        first, end = lattice.operator_start[:-1], lattice.operator_start[1:]
        options = rng.integers(first, end + 1)
        options[options == end] = -1
        plan = int(rng.integers(len(lattice.plan_cost)))
        expected = cost_of(lattice, plan, options)
        cost = checked_cost(lattice, plan, options)
        assert cost == pytest.approx(np.inf if expected is None else expected)
