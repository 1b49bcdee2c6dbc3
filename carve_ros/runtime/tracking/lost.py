"""Remembers agents in conflict whose track is lost: a tracker that blinks clears no road."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from carve_ros.model.config import Config
from carve_ros.model.scene import Agent, Agents

_SAME_PLACE_M = 1.5
_SAME_HEADING = math.cos(math.radians(45))


class TrackMemory:
    """A lost agent goes straight on at its last speed for `track_memory_s`."""

    def __init__(self, config: Config) -> None:
        self._memory_s = config.track_memory_s
        self._seen = Agents.of([])
        self._seen_s = 0.0
        self._watched: Collection[str] = ()
        self._lost: dict[str, tuple[Agent, float]] = {}

    def watch(self, ids: Collection[str]) -> None:
        """Name the agents, of those last seen, that are in conflict."""
        self._watched = ids

    def observe(self, now_s: float, agents: Agents) -> tuple[tuple[Agent, ...], dict[str, str]]:
        """The lost agents where they should be now, and the new ids of those found again."""
        present, recent = set(agents.ids), now_s - self._seen_s <= self._memory_s
        for name in self._watched:
            if recent and name not in present and name in self._seen.ids:
                self._lost[name] = self._seen[self._seen.ids.index(name)], self._seen_s
        vanished, renamed = [], {}
        for name, (agent, seen_s) in sorted(self._lost.items()):
            moved = _moved(agent, max(now_s - seen_s, 0.0))
            successor = None if name in present else self._newcomer_at(moved, agents)
            if successor is not None:
                renamed[name] = successor
            if name in present or successor is not None or now_s - seen_s > self._memory_s:
                del self._lost[name]
            else:
                vanished.append(moved)
        self._seen, self._seen_s, self._watched = agents, now_s, ()
        return tuple(vanished), renamed

    def _newcomer_at(self, lost: Agent, agents: Agents) -> str | None:
        x, y, yaw = agents.state[:, :3].T
        same = np.hypot(x - lost.x, y - lost.y) < _SAME_PLACE_M
        same &= np.abs(np.cos(yaw - lost.yaw)) > _SAME_HEADING
        there = np.flatnonzero(same).tolist()
        names = (agents.ids[i] for i in there if agents.kinds[i] == lost.kind)
        return min((name for name in names if name not in self._seen.ids), default=None)


def _moved(agent: Agent, seconds: float) -> Agent:
    gone_m = agent.speed * seconds
    return replace(
        agent, x=agent.x + gone_m * math.cos(agent.yaw), y=agent.y + gone_m * math.sin(agent.yaw)
    )
