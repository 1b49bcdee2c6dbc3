"""The ego's plans for one scene: the candidate as it is, and each edit that can be driven."""

from typing import NamedTuple

import numpy as np

from carve_ros.conflicts.sweep import CROSSING
from carve_ros.model.arrays import Floats
from carve_ros.model.certificate import EgoEdit
from carve_ros.motion import edits
from carve_ros.motion.profile import V
from carve_ros.repair.situation import Situation


class Plans(NamedTuple):
    """Plan 0 is the candidate. A plan has one edit at most, since each sets the whole profile."""

    edits: list[tuple[EgoEdit, ...]]
    costs: Floats
    motions: Floats
    """(plans, rows, 3)"""


def ego_plans(situation: Situation) -> Plans:
    """Apply each of the configuration's ego operators to the candidate."""
    config, zones, motion = situation.config, situation.zones, situation.path.motion
    limits = config.ego_deceleration_mps2, config.ego_acceleration_mps2
    size = 1 + len(config.slow_steps_mps + config.wait_steps_s + config.speed_up_steps_mps)
    motions = np.empty((size, *motion.shape))
    motions[0] = motion
    made: list[tuple[EgoEdit, ...]] = [()]
    costs = [0.0]

    def add(kind: str, amount: float, unit: float) -> None:
        made.append((EgoEdit(kind, amount),))
        costs.append(amount / unit)

    if situation.violated.any() and motion[-1, 0] > 0:
        endless = (zones["endless"] * (zones["kind"] != CROSSING)).any()
        through_m = np.inf if endless else float(zones["ego_out"].max())
        entry_m = float(zones["ego_in"][situation.violated].min())
        for amount in config.slow_steps_mps:
            if edits.slow(motion, amount, through_m, *limits, motions[len(made)]):
                add("slow", amount, config.slow_unit_mps)
        for amount in config.wait_steps_s:
            if edits.wait(motion, amount, entry_m, *limits, motions[len(made)]):
                add("wait", amount, config.wait_unit_s)
        for amount in config.speed_up_steps_mps:
            ceiling = situation.speed_ceiling
            if motion[0, V] + amount <= ceiling[0] + 1e-9:
                edits.speed_up(motion, amount, ceiling, *limits, motions[len(made)])
                add("speed_up", amount, config.speed_up_unit_mps)
    return Plans(made, np.array(costs), motions[: len(made)])
