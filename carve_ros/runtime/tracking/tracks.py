"""Says which track is which, by place as well as by id. Every other memory goes by this."""

import math
from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from carve_ros.model.arrays import Bools, Floats, Ints
from carve_ros.model.config import Config
from carve_ros.model.scene import MOTOR_KINDS, Agents

T = TypeVar("T")

HISTORY_S = 2.0
_STEP_S = 0.08
"""Of faster cycles, the history keeps only some."""
_SAME_PLACE_M = 1.5
_JUMP_M = 3.0
"""An id that is this far from where it should be may have gone to another object."""
_SAME_HEADING = math.cos(math.radians(45))
_MOST_MISSING = 256
"""Only so many are matched by place, the nearest to the ego first. That bounds the time."""


def renamed_keys(table: Mapping[str, T], renamed: Mapping[str, str]) -> dict[str, T]:
    """A memory by id, with the ids of now."""
    taken = set(renamed.values())
    kept = {name: value for name, value in table.items() if name not in taken}
    return {name: value for name, value in kept.items() if name not in renamed} | {
        new: table[old] for old, new in renamed.items() if old in table
    }


class Tracks:
    """A row for each agent of the last cycle, in its order, and then for those that are missing."""

    def __init__(self, config: Config) -> None:
        self._keep_s = max(config.track_memory_s, config.obstacle_memory_s)
        self._braking = config.agent_braking_mps2
        self._ids: list[str] = []
        self._kinds: list[str] = []
        self._rows: dict[str, int] = {}
        self._state, self._last_s, self._seen_s = np.empty((0, 6)), np.empty(0), np.empty(0)
        self.times_s: Floats = np.empty(0)
        self.history: Floats = np.empty((0, 0, 6))
        """Each track's state at each of `times_s`; NaN where it was not seen"""

    def __contains__(self, name: str) -> bool:
        return name in self._rows

    def seen_s(self, name: str) -> float:
        """For how long a track has been seen. Infinite for those of the very first cycle."""
        return self._seen_s.item(self._rows[name]) if name in self._rows else 0.0

    def observe(self, now_s: float, agents: Agents, ego: complex) -> dict[str, str]:
        """Returns the new id of each track that has got one."""
        by_id = np.array([self._rows.get(name, -1) for name in agents.ids], np.int64)
        rows = by_id.copy()
        self._match_by_place(now_s, agents, rows, ego)
        known, count = rows >= 0, len(agents)
        moved = np.flatnonzero(known & (rows != by_id)).tolist()
        renamed = {self._ids[rows[agent]]: agents.ids[agent] for agent in moved}
        missing = self._missing(now_s, np.append(rows, by_id), ego)

        seen_s = np.full(count, 0.0 if len(self.times_s) else math.inf)
        if known.any():
            unbroken = self._last_s[rows[known]] == self.times_s[-1]
            seen_s[known] = self._seen_s[rows[known]] + unbroken * max(now_s - self.times_s[-1], 0)
        kept = (self.times_s < now_s) & (self.times_s >= now_s - HISTORY_S - 1e-3)
        if len(kept) > 1 and self.times_s[-1] - self.times_s[-2] < _STEP_S:
            kept[-1] = False
        history = np.full((count + len(missing), kept.sum() + 1, 6), math.nan)
        old = np.concatenate((rows, missing))
        history[old >= 0, :-1] = self.history.take(old[old >= 0], axis=0).compress(kept, axis=1)
        history[:count, -1] = agents.state

        self.history, self.times_s = history, np.append(self.times_s[kept], now_s)
        self._ids = [*agents.ids, *(self._ids[row] for row in missing.tolist())]
        self._kinds = [*agents.kinds, *(self._kinds[row] for row in missing.tolist())]
        self._rows = dict(zip(self._ids, range(len(self._ids)), strict=True))
        self._state = np.concatenate((agents.state, self._state[missing]))
        self._last_s = np.append(np.full(count, now_s), self._last_s[missing])
        self._seen_s = np.append(seen_s, self._seen_s[missing])
        return renamed

    def _missing(self, now_s: float, taken: Ints, ego: complex) -> Ints:
        wanted = np.abs(now_s - self._last_s) <= self._keep_s
        wanted[taken[taken >= 0]] = False
        return _nearest(wanted.nonzero()[0], self._state, ego)

    def _match_by_place(self, now_s: float, agents: Agents, rows: Ints, ego: complex) -> None:
        """Give each id that is new or has jumped the row of a free track that would be there."""
        free = np.abs(now_s - self._last_s) <= self._keep_s
        if not free.any():
            return
        loose = (rows < 0) | (self._apart_m(now_s, rows, agents.state) > _JUMP_M)
        free[rows[~loose]] = False
        if not (loose.any() and free.any()):
            return
        new = _nearest(np.flatnonzero(loose), agents.state, ego)
        old = _nearest(np.flatnonzero(free), self._state, ego)
        apart_m = self._apart_m(now_s, old[None], agents.state[new, None])
        near = np.argwhere(apart_m < _SAME_PLACE_M)
        for i, j in near[apart_m[tuple(near.T)].argsort(kind="stable")].tolist():
            agent, row = new.item(i), old.item(j)
            if loose[agent] and free[row] and self._is_alike(agents, agent, row):
                rows[rows == row] = -1
                rows[agent], loose[agent], free[row] = row, False, False

    def _apart_m(self, now_s: float, rows: Ints, states: Floats) -> Floats:
        """From where these tracks would be by now, if they went straight on or braked."""
        state, gone_s = self._state[rows], np.maximum(now_s - self._last_s[rows], 0.0)
        offset = states[..., 0] - state[..., 0] + 1j * (states[..., 1] - state[..., 1])
        offset *= np.exp(-1j * state[..., 2]) * np.where(state[..., 3] < 0, -1, 1)
        furthest_m = np.abs(state[..., 3]) * gone_s
        least_m = np.maximum(furthest_m - self._braking * gone_s**2 / 2, 0.0)
        return np.asarray(np.abs(offset - offset.real.clip(least_m, furthest_m)))

    def _is_alike(self, agents: Agents, agent: int, row: int) -> bool:
        """Only a vehicle's heading is known well enough to count."""
        kind, turn = agents.kinds[agent], agents.state[agent, 2] - self._state[row, 2]
        aligned = kind not in MOTOR_KINDS or abs(math.cos(turn)) > _SAME_HEADING
        return kind == self._kinds[row] and aligned

    def younger_than(self, seconds: float, count: int) -> Bools:
        """For the first `count` rows."""
        return np.asarray(self._seen_s[:count] < seconds)


def _nearest(rows: Ints, states: Floats, ego: complex) -> Ints:
    if len(rows) <= _MOST_MISSING:
        return rows
    away_m = np.hypot(states[rows, 0] - ego.real, states[rows, 1] - ego.imag)
    return np.asarray(rows[away_m.argsort(kind="stable")[:_MOST_MISSING]])
