"""Turns active fallbacks into Autoware's VelocityLimit, which has no position and never expires."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from carve_ros.core.operators import NO_EDITS
from carve_ros.errors import InputError
from carve_ros.io.wire import topics
from carve_ros.io.wire.autoware_outputs import (
    ONSET_JERK_MPS3,
    encode_clear_command,
    encode_velocity_limit,
)
from carve_ros.io.wire.content import Plan
from carve_ros.model.certificate import Certificate, Trajectory
from carve_ros.model.config import Config
from carve_ros.model.scene import Scene
from carve_ros.nodes.autoware.orders import first_rest
from carve_ros.nodes.pipeline.output import Output
from carve_ros.runtime.cycle import Cycle

_BRAKING_MPS2 = 0.01
_THERE_M = 0.5
_HELD_WITHIN_M = 10.0
_DUE_SHARE, _HELD_SHARE = 0.9, 0.25
"""Of the comfortable braking: what a stop must need for a limit to be set, and for it to stay."""
_NUDGE_MPS = 5e-4
"""The smoother brakes anew if a limit changes by over 1e-4, and takes under 1e-3 as a stop."""
_JERK_BY_BRAKING = ((0.0, 1.0, 2.5, 4.0), (0.0, 1.0, 1.5, ONSET_JERK_MPS3))
"""Of all senders, the selector takes the constraints with the largest `max_jerk`. The middle pairs
are Autoware's own, normal and limit, so that gentle braking of ours gives way to harder."""
_AS_PLANNED = {"beta_equal": 0.0, "beta_yielding": 0.0, "release_s": 0.0, **NO_EDITS}


class Limit(NamedTuple):
    """Brake at once, this hard, to this speed."""

    speed_mps: float
    deceleration_mps2: float


def strictest(limits: Iterable[Limit | None]) -> Limit | None:
    """The lowest speed and the hardest braking."""
    active = [limit for limit in limits if limit]
    if not active:
        return None
    speeds, decelerations = zip(*active, strict=True)
    return Limit(min(speeds), max(decelerations))


def limit_for(certificate: Certificate, config: Config, *, held: bool = False) -> Limit | None:
    """The limit that comes closest to the fallback's action; None if braking is not due.

    `held` says that a limit is in force, so that the brakes already act.
    """
    action, hardest = certificate.fallback.action, config.fallback_deceleration_mps2
    if certificate.advice != "fall_back" or (action and action.kind in ("clear", "carry_on")):
        return None
    if action is None or action.trajectory is None or action.kind == "brake":
        return Limit(0.0, hardest)
    if action.kind == "slow_down":
        dip = _first_dip(action.trajectory, config, held=True)
        return dip or Limit(0.0, config.ego_deceleration_mps2)
    if action.kind == "stop":
        dip = _first_dip(action.trajectory, config, held=held)
        halt = _to_stop(action.trajectory, config, held=held)
        return strictest((halt, dip if dip and dip.speed_mps else None))
    repair = certificate.fallback.ego_repair
    edits = {edit.type for edit in repair.ego_edits} if repair else set()
    if "speed_up" in edits:
        # A limit cannot speed the ego up. Stop instead, unless it is too late for that.
        stop = certificate.fallback.stop
        return _to_stop(stop.trajectory, config, held=held) if stop else None
    return _to_slow(action.trajectory, config, held=held) if edits else None


def _to_stop(motion: Trajectory, config: Config, *, held: bool) -> Limit | None:
    rest = first_rest(motion)
    time_s, speeds = motion[: None if rest is None else rest + 1, (0, 4)].T
    speed, room_m = speeds[0], float(np.diff(time_s) @ (speeds[1:] + speeds[:-1]) / 2)

    def needed(after_s: float) -> float:
        return float(speed**2 / (2 * max(room_m - speed * after_s, 1e-3)))

    delay_s = 0.0 if held else config.fallback_delay_s
    near_m, share = (_HELD_WITHIN_M, _HELD_SHARE) if held else (_THERE_M, _DUE_SHARE)
    if room_m > near_m and needed(delay_s + config.cycle_s) < share * config.ego_deceleration_mps2:
        return None
    braking = math.ceil(max(needed(delay_s), 0.5) * 10 - 1e-6) / 10
    return Limit(0.0, min(braking, config.fallback_deceleration_mps2))


def _to_slow(motion: Trajectory, config: Config, *, held: bool) -> Limit | None:
    """The edit is the first dip in speed. What the plan does later is not the fallback's."""
    if first_rest(motion) == 0:
        return Limit(0.0, config.ego_deceleration_mps2)
    if np.diff(motion[:, 4]).min() >= 0:
        return Limit(math.floor(motion[0, 4] * 10) / 10, config.ego_deceleration_mps2)
    return _first_dip(motion, config, held=held)


def _first_dip(motion: Trajectory, config: Config, *, held: bool) -> Limit | None:
    """Its lowest speed, once its braking is due. The rate is at least the comfortable one."""
    time_s, speed = motion[:, 0], motion[:, 4]
    rates = -np.diff(speed) / np.diff(time_s)
    braking = rates > _BRAKING_MPS2
    first = int(braking.argmax())
    if not braking[first] or (
        not held and time_s[first] > config.fallback_delay_s + config.cycle_s
    ):
        return None
    lowest = first + int(np.append(braking[first:], False).argmin())
    rate = np.clip(
        round(rates[first], 1), config.ego_deceleration_mps2, config.fallback_deceleration_mps2
    )
    return Limit(math.floor(speed[lowest] * 10) / 10, float(rate))


class CandidateLimit:
    """The limit for one source of candidates.

    Autoware's next plans hold the effect of our limit, so that they are safe says nothing. The
    limit stays until the last plan from before it could be driven as it is.
    """

    def __init__(self) -> None:
        self.limit: Limit | None = None
        self._free: Plan | None = None
        self._probe: Cycle | None = None
        self._needed_ns = self._released_ns = 0

    def update(
        self,
        certificate: Certificate,
        now_ns: int,
        config: Config,
        plan: Plan | None = None,
        scene_along: Callable[[Plan, int], Scene] | None = None,
    ) -> None:
        """`plan` is what was certified, and `scene_along` gives the same scene for another."""
        limit = limit_for(certificate, config, held=self.limit is not None)
        if self.limit is None:
            if plan and (self._free is None or plan.stamp_ns > self._released_ns):
                self._free = plan
            self._needed_ns = now_ns
        elif self._free and scene_along:
            if self._still_needed(self._free, now_ns, config, scene_along):
                self._needed_ns = now_ns
            if (now_ns - self._needed_ns) * 1e-9 <= config.release_s:
                limit = strictest((limit, self.limit))
        if limit is None:
            self.release(now_ns)
        self.limit = limit

    def release(self, now_ns: int) -> None:
        """Have no limit."""
        if self.limit:
            self.limit, self._probe, self._released_ns = None, None, now_ns

    def _still_needed(
        self, free: Plan, now_ns: int, config: Config, scene_along: Callable[[Plan, int], Scene]
    ) -> bool:
        try:
            scene = scene_along(free, now_ns)
        except InputError:  # The ego has left that plan.
            return False
        self._probe = self._probe or Cycle(config.model_copy(update=_AS_PLANNED), verify=False)
        verdict = self._probe.step(now_ns * 1e-9, scene).certificate
        return limit_for(verdict, config, held=True) is not None


class VelocityLimiter:
    """Sends the strictest of the candidates' limits when it changes, and clears it after."""

    def __init__(self) -> None:
        self._sent: Limit | None = None
        self._nudged = False

    def update(self, limits: Iterable[Limit | None], now_ns: int) -> list[Output]:
        """What to publish, given each candidate's present limit."""
        limit, sent = strictest(limits), self._sent
        if limit is None:
            return self.clear(now_ns) if sent else []
        same_speed = sent is not None and limit.speed_mps == sent.speed_mps
        if sent and same_speed and limit.deceleration_mps2 <= sent.deceleration_mps2:
            return []
        self._sent, self._nudged = limit, same_speed and not self._nudged
        speed_mps = limit.speed_mps + _NUDGE_MPS * self._nudged
        jerk = float(np.interp(limit.deceleration_mps2, *_JERK_BY_BRAKING))
        data = encode_velocity_limit(now_ns, speed_mps, limit.deceleration_mps2, jerk)
        return [Output(topics.VELOCITY_LIMIT, data)]

    def clear(self, now_ns: int) -> list[Output]:
        """Release our limit, also one that an earlier run left."""
        self._sent = None
        return [Output(topics.CLEAR_VELOCITY_LIMIT, encode_clear_command(now_ns))]
