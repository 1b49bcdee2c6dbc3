"""The ego's plans for one scene: the candidate as it is, and each edit that can be driven."""

from typing import NamedTuple

import numpy as np

from carve_ros.core.geometry.profile import S
from carve_ros.core.geometry.sweep import CROSSING
from carve_ros.core.operators import OPERATORS
from carve_ros.core.operators.operator import Occasion
from carve_ros.core.situation import Situation
from carve_ros.model.arrays import Floats
from carve_ros.model.certificate import EgoEdit


class Plans(NamedTuple):
    """Plan 0 is the candidate. A plan has one edit at most, since each sets the whole profile."""

    edits: list[tuple[EgoEdit, ...]]
    costs: Floats
    motions: Floats
    """(plans, rows, 3)"""


def ego_plans(situation: Situation) -> Plans:
    """Apply each operator to the candidate, by each amount that the configuration gives it."""
    config, zones, motion = situation.config, situation.zones, situation.path.motion
    tries = [(o, amount) for o in OPERATORS for amount in getattr(config, o.steps_setting)]
    motions = np.empty((1 + len(tries), *motion.shape))
    motions[0] = motion
    edits: list[tuple[EgoEdit, ...]] = [()]
    costs = [0.0]
    if situation.violated.any() and motion[-1, S] > 0:
        endless = (zones["endless"] * (zones["kind"] != CROSSING)).any()
        through_m = np.inf if endless else float(zones["ego_out"].max())
        entry_m = float(zones["ego_in"][situation.violated].min())
        occasion = Occasion(situation.road, motion, entry_m, through_m)
        for operator, amount in tries:
            if operator.apply(occasion, amount, motions[len(edits)]):
                edits.append((EgoEdit(operator.name, amount),))
                costs.append(amount / getattr(config, operator.unit_setting))
    return Plans(edits, np.array(costs), motions[: len(edits)])
