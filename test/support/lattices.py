"""Seeded lattices of several shapes, and plain enumeration to hold the solvers against."""

import itertools

import numpy as np

from carve_ros.model.lattice import Lattice


def lattice_of(margins, budget, operators, plan_cost=(0.0,)):
    """Operators are (owner, options); an option is (cost, use, {margin: gain, or one per plan})."""
    options = [option for _, options in operators for option in options]
    gains = [np.broadcast_to(g, len(plan_cost)) for *_, gains in options for g in gains.values()]
    return Lattice(
        plan_cost=np.array(plan_cost, dtype=float),
        margins=np.array(margins, dtype=float).reshape(len(plan_cost), -1),
        budget=np.array(budget, dtype=float),
        operator_owner=np.array([owner for owner, _ in operators], dtype=np.int64),
        operator_start=np.cumsum([0, *(len(options) for _, options in operators)]),
        option_cost=np.array([option[0] for option in options], dtype=float),
        option_use=np.array([option[1] for option in options], dtype=float),
        gain_start=np.cumsum([0, *(len(option[2]) for option in options)]),
        gain_margin=np.array([m for option in options for m in option[2]], dtype=np.int64),
        gain=np.array(gains, dtype=float).reshape(-1, len(plan_cost)).T.copy(),
    )


def cost_of(lattice, plan, options):
    """The cost of a repair by the definition, or None if it is not feasible and affordable."""
    margins, used = lattice.margins[plan].tolist(), {0: lattice.plan_cost[plan]}
    for owner, option in zip(lattice.operator_owner.tolist(), options, strict=True):
        if option >= 0:
            used[owner] = used.get(owner, 0) + lattice.option_use[option]
            for entry in range(lattice.gain_start[option], lattice.gain_start[option + 1]):
                margins[lattice.gain_margin[entry]] += lattice.gain[plan, entry]
    if min(margins, default=0) < -1e-9 or any(
        use > lattice.budget[owner] + 1e-9 or (owner and not lattice.budget[owner])
        for owner, use in used.items()
    ):
        return None
    return lattice.plan_cost[plan] + sum(lattice.option_cost[k] for k in options if k >= 0)


def enumerated(lattice, plans=None):
    """The least cost over every element of the lattice, or None."""
    grids = [[-1, *range(*ends)] for ends in itertools.pairwise(lattice.operator_start)]
    costs = (
        cost_of(lattice, plan, options)
        for plan in plans or range(len(lattice.plan_cost))
        for options in itertools.product(*grids)
    )
    return min((cost for cost in costs if cost is not None), default=None)


def tangled(seed):
    """A small lattice with anything in it: plans, signed gains, free options, ties, no budget."""
    rng = np.random.default_rng(seed)
    plans, margins, owners = rng.choice([1, 1, 3]), rng.integers(1, 5), rng.integers(1, 6)
    step, density = rng.choice([0.25, 0.1, 1e-13]), rng.choice([0.4, 1])

    def draw(low, high, size=None):
        return np.round(rng.uniform(low, high, size) / step) * step

    def operator():
        touched = np.flatnonzero(rng.random(margins) < density)
        return rng.integers(owners), [
            (draw(0, 1), draw(0, 1), {m: draw(-0.4, 1.2, plans) for m in touched})
            for _ in range(rng.integers(0, 4))
        ]

    return lattice_of(
        draw(-1.2, 0.6, (plans, margins)),
        rng.choice([0, 0.5, 1, 1, 1.5, np.inf], owners),
        [operator() for _ in range(rng.integers(0, 8))],
        [0, *draw(0, 1, plans - 1)],
    )


SHAPES = ("random", "linear", "alike", "signed", "chain", "star", "own_and_shared", "two_operators")


def coupled(seed, shape, agents=30, shared=3, steps=5):
    """Many agents, and two ego operators, on margins that are coupled in the named way."""
    rng = np.random.default_rng(seed)
    count = {"chain": agents, "star": agents, "own_and_shared": agents + shared}.get(shape, shared)

    def options(touched, weight):
        rate = {m: rng.uniform(-0.15 if shape == "signed" else 0.05, 0.4) for m in touched}
        if shape == "alike":
            rate = {m: 0.1 + 0.037 * m + 0.0123457 * weight**0.5 for m in touched}
        even = shape in ("linear", "alike")
        return [
            (
                weight * theta / 3 * (1 if even else rng.uniform(0.7, 1.3)),
                theta,
                {m: r * theta * (1 if even else rng.uniform(0.7, 1.3)) for m, r in rate.items()},
            )
            for theta in 0.5 * np.arange(1, steps + 1)
        ]

    operators = [(0, [(c, c, g) for c, _, g in options(range(count), 1.0)]) for _ in range(2)]
    for agent in range(agents):
        touched = {
            "chain": [agent, (agent + 1) % agents],
            "star": [agent],
            "own_and_shared": [*range(shared), shared + agent],
        }.get(shape, range(shared))
        weight = rng.choice([1.0, 1.5])
        for _ in range(2 if shape == "two_operators" else 1):
            operators.append((agent + 1, options(touched, weight)))
    lattice = lattice_of(np.zeros(count), [1, *rng.uniform(1.5, 3, agents)], operators)
    reach = np.bincount(lattice.gain_margin, lattice.gain[0]) / steps
    if shape == "two_operators":
        reach /= 2
    return lattice._replace(margins=-(reach * rng.uniform(0.3, 0.6, count))[None])
