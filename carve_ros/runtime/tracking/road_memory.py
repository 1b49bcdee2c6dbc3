"""Remembers the lights that have told the ego to stop, and its halt at a stop sign."""

from collections.abc import Mapping

from carve_ros.core.geometry.profile import arrival_s
from carve_ros.core.rules.signal import RED_AFTER_S
from carve_ros.core.rules.stop_sign import is_at_sign
from carve_ros.core.situation import Situation
from carve_ros.core.traffic.assumptions import OVER_LINE_M
from carve_ros.model.scene import HALT_MPS

_AMBER = frozenset({"amber"})
_PLAIN = ("red", "green", "flashing_red", "flashing_amber")


class RoadMemory:
    """Call `signals` before each cycle, and `note` after it."""

    def __init__(self) -> None:
        self._binding: set[int] = set()
        self._passed: set[int] = set()
        self._amber_since_s: dict[int, float] = {}
        self.halted = False

    def signals(self, signals: Mapping[int, frozenset[str]]) -> dict[int, frozenset[str]]:
        """A light that bound the ego is red until it is seen to let the ego go.

        So neither a light that drops out, nor an amber one in mid-braking, turns into permission.
        A light that the ego has lawfully driven past does not turn red for it, unless it halts.
        """
        seen = {group: signals.get(group, frozenset()) for group in self._binding}
        passed = (group for group in self._passed if "red" in signals.get(group, ()))
        return dict.fromkeys(passed, _AMBER) | {
            group: lamps | {"red"} for group, lamps in seen.items() if lamps.isdisjoint(_PLAIN)
        }

    def note(self, now_s: float, situation: Situation) -> None:
        """Take in what the cycle found on the ego's path."""
        self._binding = {line.signal for _, line in situation.lines if line.signal is not None}
        self._binding |= self._turning_red(now_s, situation)
        halts = situation.scene.ego.speed[0] <= HALT_MPS
        behind = {line.group for line, at_m in situation.road.stop_lines("signal") if at_m < 0}
        self._passed = set() if halts else behind - self._binding
        self.halted = bool((self.halted or halts) and is_at_sign(situation.road))

    def _turning_red(self, now_s: float, situation: Situation) -> set[int]:
        """The amber lights that the ego would now pass too late, and can still stop for."""
        road, amber_s = situation.road, situation.config.amber_passing_s + RED_AFTER_S
        ahead = {
            line.group: at_m
            for line, at_m in road.stop_lines("signal")
            if at_m >= 0 and situation.scene.signals.get(line.group) == _AMBER
        }
        since_s = self._amber_since_s = {g: self._amber_since_s.get(g, now_s) for g in ahead}
        return {
            group
            for group, at_m in ahead.items()
            if now_s - since_s[group] + arrival_s(road.path.motion, at_m) > amber_s
            and road.shortest_m <= at_m + OVER_LINE_M
        }
