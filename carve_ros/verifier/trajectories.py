"""Whether a trajectory is the candidate's path with the stated edit or stop, within the limits.

Each function gives the first fault as the rest of a sentence about the trajectory, or None.
"""

from collections.abc import Sequence

import numpy as np

from carve_ros.model.arrays import Floats
from carve_ros.model.certificate import EgoEdit, Trajectory
from carve_ros.model.config import Config
from carve_ros.model.scene import Scene
from carve_ros.verifier.claims import differs
from carve_ros.verifier.path import NEARBY_M, CandidatePath, Motion

PLACE_M = 0.02
SPEED_MPS = 0.02
_HEADING_RAD = 0.02
_DELAY_S = 0.02


def path_fault(path: CandidatePath, trajectory: Trajectory | None) -> str | None:
    """It starts now, where the ego is and at its speed, and keeps to the path."""
    if trajectory is None or len(trajectory) < 2 or not np.isfinite(trajectory).all():
        return "is missing, or not two or more finite points"
    t, s, v = Motion.of(trajectory)
    if t[0] != 0 or not (t[1:] > t[:-1]).all() or v.min() < 0:
        return "does not run forwards from time zero"
    x, y, yaw, turn = (np.interp(s, path.s, c) for c in (path.x, path.y, path.yaw, path.turn))
    aside = np.hypot(trajectory[:, 1] - x, trajectory[:, 2] - y).max()
    if aside > PLACE_M or s[-1] > path.s[-1] + PLACE_M:
        return "leaves the candidate's path"
    if (np.abs(np.cos(trajectory[:, 3] - yaw)) < np.cos(np.minimum(_HEADING_RAD + turn, 3))).any():
        return "does not head the way that the candidate does"
    if (np.cos(trajectory[-1, 3] - yaw[-1]) < 0) != path.reverses and s[-1] > path.planned_m / 2:
        return "does not head the way that the candidate does"
    if abs(v[0] - path.points.v[0]) > SPEED_MPS:
        return "does not start at the ego's speed"
    return None


def edit_fault(
    scene: Scene,
    path: CandidatePath,
    trajectory: Trajectory,
    edits: Sequence[EgoEdit],
    cost: float,
    config: Config,
) -> str | None:
    """It is the whole candidate, changed by the stated edit and no more, at the stated cost."""
    motion = Motion.of(trajectory)
    if motion.s[-1] < path.planned_m - PLACE_M:
        return "ends before the candidate does"
    if not edits:
        fault = None if _same(motion, path.at_time(motion.t)) else "is not the candidate"
        return fault or ("has a cost but no edit" if differs(cost, 0) else None)
    grids = {
        "slow": (config.slow_steps_mps, config.slow_unit_mps),
        "wait": (config.wait_steps_s, config.wait_unit_s),
        "speed_up": (config.speed_up_steps_mps, config.speed_up_unit_mps),
    }
    kind, amount = edits[0].type, edits[0].amount
    steps, unit = grids.get(kind, ((), 1.0))
    if len(edits) > 1 or all(differs(amount, step) for step in steps):
        return "has edits that the configuration does not offer"
    if differs(cost, amount / unit):
        return f"costs {amount / unit:g}, not {cost:g}"
    if fault := limit_fault(path, motion, config.ego_deceleration_mps2, config):
        return fault
    gained = motion.v - path.speed_at(motion.s)
    if kind == "speed_up":
        stated = gained.min() >= -SPEED_MPS and gained.max() <= amount + SPEED_MPS
        if _too_fast(scene, path, motion, trajectory[:, 3], config):
            return "exceeds the speed limit or the lateral acceleration"
    else:
        slower = _is_slow if kind == "slow" else _is_wait
        stated = gained.max() <= SPEED_MPS and slower(path, motion, amount, config)
    return None if stated else f"is not the candidate with {kind} by {amount:g}"


def stop_fault(
    path: CandidatePath, stop: Motion, base: Motion, commit_s: float, config: Config
) -> str | None:
    """It follows `base` up to the commit time, and then brakes to rest."""
    if not 0 <= commit_s <= stop.t[-1] + _DELAY_S:
        return "is over before its commit time"
    time = np.append(stop.t[stop.t < commit_s], commit_s)
    ours, theirs = (Motion(time, *(np.interp(time, m.t, c) for c in m[1:])) for m in (stop, base))
    if not _same(ours, theirs):
        return f"leaves the certified motion before its commit time of {commit_s:.2f} s"
    later = stop.t > commit_s
    rest = Motion(*(np.append(now[-1], c[later]) for now, c in zip(ours, stop, strict=True)))
    return limit_fault(path, rest, config.fallback_deceleration_mps2, config)


def limit_fault(path: CandidatePath, motion: Motion, braking: float, config: Config) -> str | None:
    """It moves at its own speeds, and changes them within the limits or as the candidate does."""
    t, s, v = motion
    step, mean = s[1:] - s[:-1], (v[1:] + v[:-1]) / 2
    place = path.points.s[1:-1].searchsorted(s[:-1] + step / 2)
    # A candidate's own times need not agree with its speeds, and an edit may keep that ratio.
    driven = mean * (t[1:] - t[:-1])
    paced = np.where(mean > 0, driven * np.minimum(path.pace[place], 1e9), step)
    error = np.minimum(np.abs(step - driven), np.abs(step - paced))
    if error[(step > 0) | (mean > 0.1)].sum() > 2 * PLACE_M:
        return "does not move at its own speeds"
    change, own = (square[1:] - square[:-1] for square in (v**2, path.speed_at(s) ** 2))
    harder = np.maximum(np.minimum(own, -2 * braking * step) - change, 0).sum()
    quicker = np.maximum(change - np.maximum(own, 2 * config.ego_acceleration_mps2 * step), 0).sum()
    if harder + quicker > 0.1:  # In m^2/s^2: a centimetre or so of braking distance.
        return "brakes or accelerates harder than the ego may"
    return None


def _same(ours: Motion, theirs: Motion) -> bool:
    apart_m, apart_mps = np.abs(ours.s - theirs.s).max(), np.abs(ours.v - theirs.v).max()
    return bool(apart_m <= PLACE_M and apart_mps <= SPEED_MPS)


def _at_least(path: CandidatePath, motion: Motion, floor: Floats | float) -> bool:
    """Whether the speed stays above the floor, wherever the candidate's does."""
    own = path.speed_at(motion.s + NEARBY_M).min(axis=0)
    return bool((motion.v >= np.minimum(own, floor) - SPEED_MPS).all())


def _is_slow(path: CandidatePath, motion: Motion, amount: float, config: Config) -> bool:
    """From where it begins, it sheds no more than the amount: of that speed, or the candidate's."""
    own = path.speed_at(motion.s + NEARBY_M)
    slower = motion.v < path.speed_at(motion.s) - SPEED_MPS
    before = motion.s <= motion.s[slower.argmax()]
    begun = before & (motion.s >= motion.s[slower.argmax()] - 2.0)
    floor = np.maximum(own.min(axis=0), motion.v[begun].min()) - amount
    return _at_least(path, motion, floor)


def _is_wait(path: CandidatePath, motion: Motion, amount: float, config: Config) -> bool:
    """It falls behind the candidate by the amount, and from there on regains its speed."""
    delay = motion.t - np.interp(motion.s + 1e-9, path.candidate.s, path.candidate.t)
    late = motion.s[delay > amount + _DELAY_S].min(initial=np.inf)
    speed = motion.v[np.abs(motion.s - late) <= 2].min(initial=np.inf)
    regained = 2 * config.ego_acceleration_mps2 * np.maximum(motion.s - late - 2, 0)
    floor = np.where(motion.s > late, np.sqrt(speed**2 + regained), 0)
    return delay.max() >= amount - _DELAY_S and _at_least(path, motion, floor)


def _too_fast(
    scene: Scene, path: CandidatePath, motion: Motion, yaw: Floats, config: Config
) -> bool:
    """Whether it is above a limit anywhere that it is faster than the candidate."""
    nearby = motion.s + NEARBY_M
    limit = np.full(
        nearby.shape, np.inf if scene.ego.speed_limit is None else scene.ego.speed_limit
    )
    if scene.map is not None:
        lane = path.lanes["lane"][path.s.searchsorted(nearby).clip(0, len(path.lanes) - 1)]
        limit = np.minimum(limit, np.append(scene.map.lanes.speed_limit, np.inf)[lane])
    limit = np.where(limit < np.inf, limit, config.speed_limit_mps).max(axis=0)
    bend = np.abs(np.diff(np.interp(nearby, motion.s, yaw), axis=0)).min(axis=0)
    limit = np.minimum(limit, np.sqrt(config.ego_lateral_acceleration_mps2 / (bend + 1e-12)))
    return bool((motion.v > np.maximum(limit, path.speed_at(nearby).max(axis=0)) + 0.1).any())
