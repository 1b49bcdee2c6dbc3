"""The ego's plans for one scene: the candidate as it is, and each edit that can be driven."""

from typing import NamedTuple

import numpy as np

from carve_ros.core.fallback.constraints import Constraints
from carve_ros.core.geometry.profile import S, T, V, comfort_row
from carve_ros.core.geometry.sweep import CROSSING
from carve_ros.core.operators import OPERATORS
from carve_ros.core.operators.operator import Occasion
from carve_ros.core.situation import Situation
from carve_ros.jit import kernel
from carve_ros.model.arrays import Bools, Floats, Records
from carve_ros.model.certificate import EgoEdit


class Plans(NamedTuple):
    """Plan 0 is the candidate. A plan has one edit at most, since each sets the whole profile."""

    edits: list[tuple[EgoEdit, ...]]
    costs: Floats
    motions: Floats
    """(plans, rows, 3)"""


def ego_plans(planned: Constraints) -> Plans:
    """Apply each operator to the candidate, by each amount that the configuration gives it."""
    situation, config, motion = planned.situation, planned.situation.config, planned.motion
    tries = [(o, amount) for o in OPERATORS for amount in getattr(config, o.steps_setting)]
    motions = np.empty((1 + len(tries), *motion.shape))
    motions[0] = motion
    edits: list[tuple[EgoEdit, ...]] = [()]
    costs = [0.0]
    occasion = _occasion(planned) if tries and situation.violated.any() else None
    for operator, amount in tries if occasion else ():
        assert occasion is not None
        plan = motions[len(edits)]
        if operator.apply(occasion, amount, plan[occasion.rows]):
            _rejoin(motion, occasion.rows.start, occasion.rows.stop, plan)
            if not _reaches_more(situation, plan):
                edits.append((EgoEdit(operator.name, amount),))
                costs.append(amount / getattr(config, operator.unit_setting))
    return Plans(edits, np.array(costs), motions[: len(edits)])


def _occasion(planned: Constraints) -> Occasion | None:
    """An edit begins where comfortable braking for the first violated conflict would have to."""
    situation, motion, rest_m = planned.situation, planned.motion, planned.edit_by_m()
    vehicle, road, zones = situation.vehicle, situation.road, situation.zones
    rest_m -= vehicle.comfortable_m - vehicle.braking_m(vehicle.comfortable)
    first = comfort_row(motion[: road.planned - 1], rest_m, vehicle.comfortable)
    rows = slice(first, road.planned)
    part = motion[rows] - motion[first] * (1.0, 0.0, 1.0)
    if len(part) < 2 or part[-1, S] <= 0:
        return None
    entry_m, through_m = _stretch(zones, situation.violated)
    at_m = motion.item(first, S)
    return Occasion(road, part, rows, entry_m - at_m, through_m - at_m)


@kernel
def _stretch(zones: Records, violated: Bools) -> tuple[float, float]:
    """Where the first violated conflict begins, and where the last of all ends."""
    entry_m, through_m = np.inf, -np.inf
    for z in range(len(zones)):
        zone = zones[z]
        entry_m = min(entry_m, zone["ego_in"]) if violated[z] else entry_m
        endless = zone["endless"] and zone["kind"] != CROSSING
        through_m = max(through_m, np.inf if endless else zone["ego_out"])
    return entry_m, through_m


@kernel
def _rejoin(motion: Floats, first: int, end: int, plan: Floats) -> None:
    """Put the edited rows behind the candidate's own, and continue them at their last speed."""
    for row in range(len(plan)):
        plan[row, S] = motion[row, S]
        if row < first:
            plan[row, V], plan[row, T] = motion[row, V], motion[row, T]
        elif row < end:
            plan[row, T] += motion[first, T]
        else:
            plan[row, V] = plan[end - 1, V]
            plan[row, T] = plan[row - 1, T] + (plan[row, S] - plan[row - 1, S]) / plan[row, V]


def _reaches_more(situation: Situation, plan: Floats) -> bool:
    """Whether a faster plan breaks a rule that the candidate leaves to a later cycle."""
    if plan.item(-1, T) >= situation.path.motion.item(-1, T):
        return False
    if any(
        line.margin < 0 and situation.gets_to(plan, line.at_m) for _, line in situation.later_lines
    ):
        return True
    later = situation.conflicts.later
    reached = [situation.gets_to(plan, entry_m) for entry_m in later["ego_in"].tolist()]
    return any(reached) and bool(situation.violated_by(plan, later.compress(reached)).any())
