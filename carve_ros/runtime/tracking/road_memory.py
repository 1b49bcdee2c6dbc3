"""Remembers the lights that have told the ego to stop, and its halt at a stop sign."""

from carve_ros.core.rules.stop_sign import is_at_sign
from carve_ros.core.situation import Situation
from carve_ros.model.lane_map import permits
from carve_ros.model.scene import HALT_MPS, Scene


class RoadMemory:
    """Call `signals` before each cycle, and `note` after it."""

    def __init__(self) -> None:
        self._binding: set[int] = set()
        self.halted = False

    def signals(self, scene: Scene) -> dict[int, frozenset[str]]:
        """A light that bound the ego is red until it is seen to let the ego go.

        So neither a light that drops out, nor an amber one in mid-braking, turns into permission.
        """
        seen = {group: scene.signals.get(group, frozenset()) for group in self._binding}
        return {
            group: lamps | {"red"}
            for group, lamps in seen.items()
            if "red" not in lamps and not permits(lamps, None) and "green" not in lamps
        }

    def note(self, situation: Situation) -> None:
        """Take in what the cycle found on the ego's path."""
        self._binding = {line.signal for _, line in situation.lines if line.signal is not None}
        halts = situation.scene.ego.speed[0] <= HALT_MPS
        self.halted = bool((self.halted or halts) and is_at_sign(situation.road))
