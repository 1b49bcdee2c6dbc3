"""A Lattice as a mixed-integer program for HiGHS: a second opinion, and a rival in speed."""

from collections import defaultdict

import highspy
import numpy as np

from carve_ros.model.lattice import TOLERANCE, Lattice

_Row = tuple[float, float, dict[int, float]]
"""Lower limit, upper limit, and coefficients by variable"""


def build(lattice: Lattice) -> highspy.Highs:
    """The model, ready to be solved once, on one thread, to proven optimality.

    It has a binary for each plan and for each affordable option under each plan. Rows are scaled
    by the plan's binary, which needs no big M and gives the tightest relaxation across plans.
    """
    plans = len(lattice.plan_cost)
    costs: list[float] = lattice.plan_cost.tolist()
    rows: list[_Row] = [(1, 1, dict.fromkeys(range(plans), 1.0))]
    for plan in range(plans):
        rows += _plan_rows(lattice, plan, costs)

    model = highspy.Highs()  # type: ignore[no-untyped-call, unused-ignore]
    settings = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": TOLERANCE}
    for name, value in {**settings, "mip_feasibility_tolerance": TOLERANCE}.items():
        model.setOptionValue(name, value)
    count = len(costs)
    variables = np.arange(count, dtype=np.int32)
    model.addVars(count, np.zeros(count), np.ones(count))
    model.changeColsCost(count, variables, np.array(costs))
    model.changeColsIntegrality(count, variables, np.ones(count, dtype=np.uint8))
    for low, high, terms in rows:
        indices = np.array(list(terms), dtype=np.int32)
        model.addRow(low, high, len(terms), indices, np.array(list(terms.values())))
    return model


def solve(model: highspy.Highs) -> float | None:
    """The least cost, or None if no repair exists."""
    model.run()
    status = model.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible:
        return None
    if status != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS stopped with: {model.modelStatusToString(status)}")
    return float(model.getObjectiveValue())


def _plan_rows(lattice: Lattice, plan: int, costs: list[float]) -> list[_Row]:
    """The rows of one plan. Its options' variables are appended to `costs`."""
    margins = [{plan: value} for value in lattice.margins[plan].tolist()]
    uses: dict[int, dict[int, float]] = defaultdict(dict, {0: {plan: costs[plan]}})
    rows: list[_Row] = []
    for operator, owner in enumerate(lattice.operator_owner.tolist()):
        budget, at_most_one = lattice.budget[owner], {plan: -1.0}
        for option in range(*lattice.operator_start[operator : operator + 2]):
            if lattice.option_use[option] > budget + TOLERANCE or (owner and not budget):
                continue
            variable = len(costs)
            costs.append(lattice.option_cost[option])
            at_most_one[variable] = 1.0
            uses[owner][variable] = lattice.option_use[option]
            for entry in range(*lattice.gain_start[option : option + 2]):
                margins[lattice.gain_margin[entry]][variable] = lattice.gain[plan, entry]
        rows.append((-np.inf, 0, at_most_one))
    for owner, terms in uses.items():
        if np.isfinite(lattice.budget[owner]):
            rows.append((-np.inf, 0, terms | {plan: terms.get(plan, 0) - lattice.budget[owner]}))
    return rows + [(0, np.inf, terms) for terms in margins]
