"""Which cycles' scenes a page keeps."""

import math
from collections import Counter
from collections.abc import Sequence

EVEN_SCENES = 400
SCENES_PER_KIND = 200
"""Of each kind of finding and of episode, and of changes of category"""


class Choice:
    """Ask it about each cycle in turn.

    Begun in the middle of a bag with an earlier count of `wanted`, it wants at least every scene
    that it would have wanted from the start.
    """

    def __init__(self, total: int, wanted: Counter[str] | None = None) -> None:
        self._every = max(math.ceil(total / EVEN_SCENES), 1)
        self.wanted = Counter(wanted)
        self._category: str | None = None

    def wants(self, cycle: int, category: str, kinds: Sequence[str]) -> bool:
        """`kinds` are those of the cycle's findings."""
        first, changed = self._category is None, self._category not in (None, category)
        self._category, reasons = category, {*kinds, *(["change"] * changed)}
        self.wanted.update(reasons)
        return (
            first
            or cycle % self._every == 0
            or any(self.wanted[reason] <= SCENES_PER_KIND for reason in reasons)
        )
