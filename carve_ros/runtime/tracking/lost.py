"""Remembers agents in conflict whose track is lost: a tracker that blinks clears no road."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from carve_ros.core.traffic.assumptions import HALTED_MPS
from carve_ros.model.config import Config
from carve_ros.model.scene import Agent, Agents

_SAME_PLACE_M = 1.5
_USUAL_MPS = 10.0
_SAME_HEADING = math.cos(math.radians(45))


class _Lost(NamedTuple):
    agent: Agent
    seen_s: float
    braking: float
    ghost: bool


class TrackMemory:
    """A lost agent goes straight on for `track_memory_s`, and the car ahead goes on braking.

    Doubt about its place grows with the way that it has gone. So a slow one counts until it is as
    far as `_USUAL_MPS` takes in that time, for `obstacle_memory_s` at most. A ghost, seen in one
    cycle only, counts for just one more.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        self._seen, self._seen_s = Agents.of([]), 0.0
        self._fresh: Collection[str] = ()
        """Those that the last cycle was the first to see. The very first cycle has none."""
        self._has_run = False
        self._watched: Mapping[str, float] = {}
        self._lost: dict[str, _Lost] = {}

    def is_ghost(self, name: str) -> bool:
        """Whether an agent has been seen in one cycle only."""
        return name in self._fresh or (name in self._lost and self._lost[name].ghost)

    def watch(self, braking: Mapping[str, float]) -> None:
        """Name those in conflict, of the agents last seen, and how hard each goes on braking."""
        self._watched = braking

    def observe(self, now_s: float, agents: Agents) -> tuple[tuple[Agent, ...], dict[str, str]]:
        """The lost agents where they should be now, and the new ids of those found again."""
        config, present, before = self._config, set(agents.ids), set(self._seen.ids)
        longest_s = max(config.track_memory_s, config.obstacle_memory_s)
        watched = self._watched if now_s - self._seen_s <= longest_s else {}
        for name in before.intersection(watched) - present:
            agent = self._seen[self._seen.ids.index(name)]
            still = replace(agent, speed=0.0) if abs(agent.speed) < HALTED_MPS else agent
            self._lost[name] = _Lost(still, self._seen_s, self._watched[name], name in self._fresh)
        vanished, renamed, known = [], {}, before & present
        for name, (agent, seen_s, braking, ghost) in sorted(self._lost.items()):
            if now_s - seen_s > longest_s:
                del self._lost[name]
                continue
            moved = _moved(agent, max(now_s - seen_s, 0.0), braking)
            gone_m = math.hypot(moved.x - agent.x, moved.y - agent.y)
            near = gone_m <= _USUAL_MPS * config.track_memory_s
            memory_s = longest_s if near else config.track_memory_s
            if ghost:
                memory_s = min(config.track_memory_s, 1.5 * config.cycle_s)
            successor = name if name in present else self._newcomer_at(moved, agents)
            if successor is not None:
                renamed[name] = successor
                known.add(successor)
                del self._lost[name]
            elif now_s - seen_s <= memory_s:
                vanished.append(moved)
        self._seen, self._seen_s, self._watched = agents, now_s, {}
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


def _moved(agent: Agent, seconds: float, braking: float) -> Agent:
    moving_s = min(seconds, abs(agent.speed) / braking) if braking else seconds
    speed = math.copysign(max(abs(agent.speed) - braking * seconds, 0.0), agent.speed)
    gone_m = (agent.speed + speed) / 2 * moving_s
    x, y = agent.x + gone_m * math.cos(agent.yaw), agent.y + gone_m * math.sin(agent.yaw)
    return replace(agent, x=x, y=y, speed=speed)
