"""Gathers cycles into episodes: the gate's interventions, and the planner's stops that we lift."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from carve_ros.tools.audit.effect import Effect
from carve_ros.tools.audit.findings import LISTED_PER_KIND, Episode, rates
from carve_ros.tools.audit.rows import Row

PAUSE_S = 2.0
"""A longer pause ends an episode, and does not count as driving."""
_MOVING_MPS = 0.5


@dataclass(slots=True)
class Stretch:
    """An episode while it is put together. `telling` is the cycle that stands for it."""

    first: int
    first_row: Row
    last: int
    last_row: Row
    telling: int
    telling_row: Row
    effect: Effect
    votes: int = 0
    moving_votes: int | None = None

    def add(self, cycle: int, row: Row, effect: Effect) -> None:
        """Take in the next cycle."""
        self.last, self.last_row = cycle, row
        vote = 1 if effect.goes_on else -1
        self.votes += vote
        if (row.speed_mps or 0.0) > _MOVING_MPS:
            self.moving_votes = (self.moving_votes or 0) + vote
        if _weight(effect) > _weight(self.effect):
            self.telling, self.telling_row, self.effect = cycle, row, effect

    @property
    def saved(self) -> bool:
        """Going on was advised in most cycles of the approach; with no approach, of the wait."""
        return (self.votes if self.moving_votes is None else self.moving_votes) > 0


def _weight(effect: Effect) -> tuple[float, ...]:
    """The first repair stands for a lifted stop. For an intervention, the worst cycle does,
    but rather one that names the cause than one of those that only see it out.
    """
    if effect.stop_lifted:
        return effect.goes_on, effect.action == "repair"
    action, size = effect.gravity
    return action, not effect.lingers, size


class Stretches:
    """Each certifier and each name of a candidate has its own."""

    def __init__(self) -> None:
        self._open: dict[tuple[str, str, bool], Stretch] = {}

    def add(self, cycle: int, row: Row) -> Iterator[Stretch]:
        """Take in the next cycle, and give the stretch that it shows to have ended, if any."""
        effect = row.effect
        if effect is None or not effect.action:
            return
        key = (row.run, row.candidate, effect.stop_lifted)
        known = self._open.get(key)
        if known and abs(row.stamp_ns - known.last_row.stamp_ns) * 1e-9 > PAUSE_S:
            yield self._open.pop(key)
        stretch = self._open.setdefault(key, Stretch(cycle, row, cycle, row, cycle, row, effect))
        stretch.add(cycle, row, effect)

    def rest(self) -> list[Stretch]:
        """Those that have not ended."""
        return list(self._open.values())


class Drive:
    """How far and how long the ego drove, and its episodes."""

    def __init__(self, start_ns: int) -> None:
        self._start_ns, self._stretches = start_ns, Stretches()
        self._seen: dict[tuple[str, str], tuple[int, float]] = {}
        self._time_s = self._distance_m = 0.0
        self._counts: Counter[str] = Counter()
        self._actions: Counter[str] = Counter()
        self._listed: dict[str, list[tuple[tuple[float, ...], Episode, Row]]] = {
            kind: [] for kind in ("intervention", "saved_stop", "kept_stop")
        }

    def add(self, cycle: int, row: Row) -> None:
        """Take in the next cycle."""
        if row.effect is not None and row.speed_mps is not None:
            stamp_ns, speed = self._seen.get((row.run, row.candidate), (row.stamp_ns, 0.0))
            if 0 < (step_s := (row.stamp_ns - stamp_ns) * 1e-9) <= PAUSE_S:
                self._time_s += step_s
                self._distance_m += step_s * (speed + row.speed_mps) / 2
            self._seen[row.run, row.candidate] = (row.stamp_ns, row.speed_mps)
        for stretch in self._stretches.add(cycle, row):
            self._list(stretch)

    def close(self, lifts_stops: bool) -> tuple[dict[str, Any], list[tuple[Episode, Row]]]:
        """The figures, and the episodes, the worst first, each with the row of its `cycle`."""
        for stretch in self._stretches.rest():
            self._list(stretch)
        counts = self._counts
        figures = {
            "distance_km": round(self._distance_m / 1000, 6),
            "hours": round(self._time_s / 3600, 8),
            "interventions": counts["intervention"],
            "actions": dict(self._actions),
            "stops_lifted": counts["saved_stop"] + counts["kept_stop"] if lifts_stops else None,
            "stops_saved": counts["saved_stop"] if lifts_stops else None,
        }
        listed = [entry[1:] for kind in self._listed for entry in self._worst(kind)]
        return rates(figures) if self._seen else {}, listed

    def _list(self, stretch: Stretch) -> None:
        first, row, effect = stretch.first_row, stretch.telling_row, stretch.effect
        lifted = "saved_stop" if stretch.saved else "kept_stop"
        episode = Episode(
            kind=lifted if effect.stop_lifted else "intervention",
            action=effect.action,
            first_action=(first.effect or effect).action,
            rule=effect.rule,
            cause=effect.cause,
            time_s=round((first.at_ns - self._start_ns) / 1e9, 3),
            duration_s=round(abs(stretch.last_row.stamp_ns - first.stamp_ns) / 1e9, 3),
            first_cycle=stretch.first,
            last_cycle=stretch.last,
            cycle=stretch.telling,
            stamp_ns=row.stamp_ns,
            candidate=row.candidate,
            speed_mps=None if row.speed_mps is None else round(row.speed_mps, 2),
            change_mps=effect.change_mps,
        )
        self._counts[episode.kind] += 1
        if effect.intervenes:
            self._actions[effect.action] += 1
        size = (*(effect.gravity if effect.intervenes else ()), episode.duration_s, -episode.cycle)
        self._listed[episode.kind].append((size, episode, row))
        if len(self._listed[episode.kind]) > 2 * LISTED_PER_KIND:
            self._listed[episode.kind] = self._worst(episode.kind)

    def _worst(self, kind: str) -> list[tuple[tuple[float, ...], Episode, Row]]:
        return sorted(self._listed[kind], key=lambda entry: entry[0], reverse=True)[
            :LISTED_PER_KIND
        ]
