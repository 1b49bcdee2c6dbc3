"""Remembers agents in conflict whose track is lost: a tracker that blinks clears no road."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from carve_ros.core.traffic.assumptions import HALTED_MPS
from carve_ros.model.config import Config
from carve_ros.model.scene import Agent, Agents

_SAME_PLACE_M = 1.5
_SAME_HEADING = math.cos(math.radians(45))


class _Lost(NamedTuple):
    agent: Agent
    seen_s: float
    memory_s: float
    ghost: bool


class TrackMemory:
    """A lost agent goes straight on at its last speed for `track_memory_s`, and one that stood
    stays for `obstacle_memory_s`. A ghost, seen in one cycle only, counts for just one more.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        self._seen, self._seen_s = Agents.of([]), 0.0
        self._fresh: Collection[str] = ()
        """Those that the last cycle was the first to see. The very first cycle has none."""
        self._has_run = False
        self._watched: Collection[str] = ()
        self._lost: dict[str, _Lost] = {}

    def is_ghost(self, name: str) -> bool:
        """Whether an agent has been seen in one cycle only."""
        return name in self._fresh or (name in self._lost and self._lost[name].ghost)

    def watch(self, ids: Collection[str]) -> None:
        """Name the agents, of those last seen, that are in conflict."""
        self._watched = ids

    def observe(self, now_s: float, agents: Agents) -> tuple[tuple[Agent, ...], dict[str, str]]:
        """The lost agents where they should be now, and the new ids of those found again."""
        config, present, before = self._config, set(agents.ids), set(self._seen.ids)
        for name in before.intersection(self._watched) - present:
            agent = self._seen[self._seen.ids.index(name)]
            stands = abs(agent.speed) < HALTED_MPS
            memory_s = max(config.track_memory_s, config.obstacle_memory_s * stands)
            if name in self._fresh:
                memory_s = min(config.track_memory_s, 1.5 * config.cycle_s)
            still = replace(agent, speed=0.0) if stands else agent
            self._lost[name] = _Lost(still, self._seen_s, memory_s, name in self._fresh)
        vanished, renamed, known = [], {}, before & present
        for name, (agent, seen_s, memory_s, _) in sorted(self._lost.items()):
            moved = _moved(agent, max(now_s - seen_s, 0.0))
            successor = name if name in present else self._newcomer_at(moved, agents)
            if successor is not None:
                renamed[name] = successor
                known.add(successor)
            elif now_s - seen_s <= memory_s:
                vanished.append(moved)
            if successor is not None or now_s - seen_s > max(memory_s, config.obstacle_memory_s):
                del self._lost[name]
        self._seen, self._seen_s, self._watched = agents, now_s, ()
        self._fresh = present - known if self._has_run else ()
        self._has_run = True
        return tuple(vanished), {old: new for old, new in renamed.items() if old != new}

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
