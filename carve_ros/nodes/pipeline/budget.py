"""The latency budget of one candidate."""

from collections.abc import Callable


class Budget:
    """`used_ms` is the reading by which the cycle last judged whether it was late."""

    def __init__(self, timer: Callable[[], float], arrived_s: float, budget_ms: float) -> None:
        self._timer, self._arrived_s, self._budget_ms = timer, arrived_s, budget_ms
        self.used_ms = 0.0

    def remaining_s(self) -> float:
        """Read the timer."""
        self.used_ms = (self._timer() - self._arrived_s) * 1e3
        return (self._budget_ms - self.used_ms) * 1e-3
