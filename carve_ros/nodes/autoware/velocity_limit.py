"""Turns active fallbacks into Autoware's VelocityLimit, which has no position and never expires."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from carve_ros.io.wire import topics
from carve_ros.io.wire.autoware_outputs import encode_clear_command, encode_velocity_limit
from carve_ros.model.certificate import Certificate
from carve_ros.model.config import Config
from carve_ros.nodes.pipeline.output import Output

_BRAKING_MPS2 = 0.01


class Limit(NamedTuple):
    """Brake at once, this hard, to this speed."""

    speed_mps: float
    deceleration_mps2: float


def limit_for(certificate: Certificate, config: Config) -> Limit | None:
    """The limit that comes closest to the fallback's action; None if the ego is not to brake."""
    action, hardest = certificate.fallback.action, config.fallback_deceleration_mps2
    if certificate.advice != "fall_back" or (action and action.kind == "clear"):
        return None
    if action is None or action.trajectory is None or not action.certified:
        return Limit(0.0, hardest)
    time_s, speed = action.trajectory[:, 0], action.trajectory[:, 4]
    braking = (speed[:-1] - speed[1:]) / (time_s[1:] - time_s[:-1])
    if action.kind == "ego_repair":
        repair = certificate.fallback.ego_repair
        edits = {edit.type for edit in repair.ego_edits} if repair else set()
        if not edits:
            return None
        if "speed_up" in edits:
            # A limit cannot speed the ego up. Stop instead, unless it is too late for that.
            return Limit(0.0, hardest) if certificate.fallback.stop else None
        # The edit is the first dip in speed. What the plan does later is not the fallback's.
        ended = np.flatnonzero(braking <= _BRAKING_MPS2)
        lowest = int(ended[0]) if len(ended) else len(braking)
        return Limit(math.floor(speed[lowest] * 10) / 10, config.ego_deceleration_mps2)
    peak = float(braking.max(initial=0.0))
    return Limit(0.0, min(math.ceil(max(peak, 0.5) * 10 - 1e-6) / 10, hardest))


class VelocityLimiter:
    """Sends the strictest of the candidates' limits when it changes, and clears it after."""

    def __init__(self) -> None:
        self._sent: Limit | None = None

    def update(self, limits: Iterable[Limit | None], now_ns: int, config: Config) -> list[Output]:
        """What to publish, given each candidate's present limit."""
        active = [limit for limit in limits if limit]
        if not active:
            return self.clear(now_ns) if self._sent else []
        speeds, decelerations = zip(*active, strict=True)
        strictest = Limit(min(speeds), max(decelerations))
        if strictest == self._sent:
            return []
        self._sent = strictest
        data = encode_velocity_limit(now_ns, *strictest, config.ego_acceleration_mps2)
        return [Output(topics.VELOCITY_LIMIT, data)]

    def clear(self, now_ns: int) -> list[Output]:
        """Release our limit, also one that an earlier run left."""
        self._sent = None
        return [Output(topics.CLEAR_VELOCITY_LIMIT, encode_clear_command(now_ns))]
