"""What is measured of one run, from the true states and never from a certificate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from carve_ros.model.arrays import Bools, Floats
from carve_ros.tools.simulation.itinerary import LENGTH_M, WIDTH_M, Itinerary
from carve_ros.tools.simulation.scenario import STEP_S, Scenario
from carve_ros.tools.simulation.world import Snapshot

Ending = Literal["arrived", "collision", "deadlock", "unfinished"]
HARD_BRAKING_MPS2 = 4.0
_HINDSIGHT_STEPS = 30
_CHANGE_MPS = 1.0
_UNSEEN_STEPS = 5


class Burden(NamedTuple):
    """Summed over vehicles, those with priority over the ego apart."""

    others_delay_s: float
    priority_delay_s: float
    others_hard_braking_s: float
    priority_hard_braking_s: float


@dataclass(frozen=True, slots=True)
class Result:
    """One run."""

    scenario: Scenario
    policy: str
    ending: Ending
    cause: str
    detail: str
    steps: int
    delay_s: float
    time_gap_s: float | None
    fallbacks: int
    uncertified_fallbacks: int
    requests: int
    advice_flips: int
    hardest_braking_mps2: float
    firm_braking_s: float
    burden: Burden


def burden(history: Sequence[Snapshot], has_priority: Bools) -> Floats:
    """A `Burden` for each step, accrued up to that step. `has_priority` is by vehicle."""
    steps = np.repeat(np.arange(len(history)), [len(shot.vehicles) for shot in history])
    vehicles = np.concatenate([shot.vehicles for shot in history])
    speed, lost = np.full((2, len(history), len(has_priority)), np.nan)
    speed[steps, vehicles] = np.concatenate([shot.state[:, 3] for shot in history])
    lost[steps, vehicles] = np.concatenate([shot.time_lost_s for shot in history])
    losing = np.nan_to_num(np.diff(lost, axis=0, prepend=np.nan))
    braking = STEP_S * (np.diff(speed, axis=0, prepend=np.nan) < -HARD_BRAKING_MPS2 * STEP_S)
    groups = (~has_priority, has_priority)
    sums = [rate[:, group].sum(axis=1) for rate in (losing, braking) for group in groups]
    return np.cumsum(np.column_stack(sums), axis=0)


def least_time_gap_s(
    history: Sequence[Snapshot], ego_m: Sequence[float], itinerary: Itinerary, foreign: Bools
) -> float | None:
    """The least time between the ego and a `foreign` vehicle being on the same spot."""
    times = STEP_S * np.repeat(np.arange(len(history)), [len(shot.vehicles) for shot in history])
    keep = foreign[np.concatenate([shot.vehicles for shot in history])]
    state, times = np.concatenate([shot.state for shot in history])[keep], times[keep]
    axis = np.column_stack((np.cos(state[:, 2]), np.sin(state[:, 2]))) * (LENGTH_M - WIDTH_M) / 2
    least = math.inf
    for disc in (-1, 0, 1):
        station = itinerary.station_m(state[:, :2] + disc * axis)
        reached = station < ego_m[-1] + LENGTH_M / 2
        enters, leaves = (
            STEP_S * np.searchsorted(ego_m, station[reached] + side * LENGTH_M / 2)
            for side in (-1, 1)
        )
        gaps = np.maximum(enters - times[reached], times[reached] - leaves)
        least = min(least, gaps.min(initial=math.inf))
    return None if least == math.inf else max(float(least), 0.0)


def collision_cause(
    history: Sequence[Snapshot], vehicle: int, ego: tuple[float, float, float], dropped: Bools
) -> str:
    """What the other did in the last three seconds. `ego` is x, y, yaw; `dropped` is by step."""
    recent = [(s, s.vehicles == vehicle) for s in history[-_HINDSIGHT_STEPS:]]
    state = np.concatenate([shot.state[row] for shot, row in recent])
    (x, y, yaw, _), speed = state[-1], state[:, 3]
    ahead_m = (x - ego[0]) * math.cos(ego[2]) + (y - ego[1]) * math.sin(ego[2])
    aligned = math.cos(yaw - ego[2]) > math.cos(math.radians(45))
    sped_up = (speed - np.minimum.accumulate(speed)).max() > _CHANGE_MPS
    slowed = (np.maximum.accumulate(speed) - speed).max() > _CHANGE_MPS
    causes = {
        "other_changed_lane": any((shot.changing_lane[row] > 0.1).any() for shot, row in recent),
        "hit_from_behind": aligned and ahead_m < -LENGTH_M / 2,
        "other_slowed_and_sped_up": sped_up and slowed,
        "other_sped_up": sped_up,
        "other_unseen": dropped[: len(history)][-_HINDSIGHT_STEPS:].sum() >= _UNSEEN_STEPS,
        "other_slowed": slowed,
    }
    return next((cause for cause, holds in causes.items() if holds), "other_kept_its_speed")
