"""Decides the advice. Falling back is immediate, and relaxing takes `release_s` of steady safety,
so a margin near zero cannot make the advice chatter.
"""

import math
from enum import Enum, auto

from carve_ros.model.certificate import Advice, Certificate
from carve_ros.model.config import Config

ROUNDING_S = 1e-6


class State(Enum):
    """What the vehicle is told, and why."""

    PROCEEDING = auto()
    REPAIRING = auto()
    """A repair is driven, or was less than `release_s` ago."""
    FALLING_BACK = auto()
    RELEASING = auto()
    """Safe again, but not yet for `release_s`."""
    STALE = auto()
    """Falling back because an input has stopped."""


_GOING_ON: dict[State, Advice] = {State.PROCEEDING: "proceed", State.REPAIRING: "proceed_repaired"}


class Supervisor:
    """The only memory of whether the fallback is active."""

    def __init__(self) -> None:
        self.state = State.PROCEEDING
        self.safe_s = 0.0
        """For how long there has been no danger"""
        self._safe_since_s = self._satisfied_since_s = math.inf
        self._repairing = False

    @property
    def advice(self) -> Advice:
        """That of the present state."""
        return _GOING_ON.get(self.state, "fall_back")

    def step(self, now_s: float, certificate: Certificate, danger: bool, config: Config) -> State:
        """Move on by one cycle. `danger` is any reason not to drive the trajectory."""
        release_s = config.release_s - ROUNDING_S
        if certificate.category == "satisfied":
            self._satisfied_since_s = min(self._satisfied_since_s, now_s)
            self._repairing &= now_s - self._satisfied_since_s < release_s
        else:
            self._satisfied_since_s, self._repairing = math.inf, certificate.guarded
        self._safe_since_s = math.inf if danger else min(self._safe_since_s, now_s)
        self.safe_s = max(now_s - self._safe_since_s, 0.0)

        if danger:
            self.state = (
                State.STALE if certificate.category == "stale_input" else State.FALLING_BACK
            )
        elif self.advice == "fall_back" and self.safe_s < release_s:
            self.state = State.RELEASING
        else:
            self.state = State.REPAIRING if self._repairing else State.PROCEEDING
        return self.state
