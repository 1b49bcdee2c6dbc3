"""Remembers agents in conflict whose track is lost: a tracker that blinks clears no road."""

import cmath
import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

from carve_ros.core.traffic.routes import Routes
from carve_ros.model.config import Config
from carve_ros.model.scene import Agent, Agents
from carve_ros.runtime.tracking.tracks import Tracks

_USUAL_MPS = 10.0
_SURER = 4.0
"""After its first few frames, an object of a known kind earns memory this many times as fast."""
_GLIMPSE_S = 0.5


class Watched(NamedTuple):
    """How an agent in conflict goes on if its track is lost."""

    acceleration: float
    routes: Routes
    route: int | None
    """That of an expected conflict. What it only may do, it is not taken to have done."""
    threatens: bool
    """The route crosses or joins the ego's way too closely, so it is kept as the agent's path."""


class _Lost(NamedTuple):
    agent: Agent
    seen_s: float
    watched: Watched


class TrackMemory:
    """A lost agent keeps to its route for `track_memory_s`, and the car ahead goes on braking.

    Doubt about its place grows with the way that it has gone. So a slow one counts until it is as
    far as `_USUAL_MPS` takes in that time, for `obstacle_memory_s` at most. But no memory is out of
    proportion to how long the agent was seen.
    """

    def __init__(self, config: Config, tracks: Tracks) -> None:
        self._config, self._tracks = config, tracks
        self._seen, self._seen_s = Agents.of([]), 0.0
        self._watched: Mapping[str, Watched] = {}
        self._lost: dict[str, _Lost] = {}

    def is_ghost(self, name: str, kind: str) -> bool:
        """Whether an agent has only been glimpsed."""
        return self._earned_s(name, kind) < _GLIMPSE_S

    def _earned_s(self, name: str, kind: str) -> float:
        seen_s = self._tracks.seen_s(name)
        if kind != "unknown":
            seen_s += (_SURER - 1) * max(seen_s - _GLIMPSE_S / 2, 0.0)
        return max(seen_s, self._config.cycle_s) + self._config.cycle_s / 2

    def watch(self, watched: Mapping[str, Watched]) -> None:
        """Name those in conflict, of the agents last seen."""
        self._watched = watched

    def accelerations(self) -> dict[str, float]:
        """Of the lost agents that go on braking, or still count as seen to speed up."""
        rates = {name: one.watched.acceleration for name, one in self._lost.items()}
        return {name: rate for name, rate in rates.items() if rate}

    def observe(self, now_s: float, agents: Agents, renamed: Collection[str]) -> tuple[Agent, ...]:
        """The lost agents, where they should be now. The `renamed` ones are not lost."""
        config, found = self._config, {*agents.ids, *renamed}
        longest_s = max(config.track_memory_s, config.obstacle_memory_s)
        if now_s - self._seen_s > longest_s:
            self._watched, self._lost = {}, {}
        for name in (self._watched.keys() - found).intersection(self._seen.ids):
            agent = self._seen[self._seen.ids.index(name)]
            self._lost[name] = _Lost(agent, self._seen_s, self._watched[name])
        vanished = []
        for name, (agent, seen_s, watched) in sorted(self._lost.items()):
            moved = _moved(agent, max(now_s - seen_s, 0.0), watched)
            gone_m = math.hypot(moved.x - agent.x, moved.y - agent.y)
            near = gone_m <= _USUAL_MPS * config.track_memory_s
            memory_s = longest_s if near else config.track_memory_s
            if name in found or now_s - seen_s > min(memory_s, self._earned_s(name, agent.kind)):
                del self._lost[name]
            else:
                vanished.append(moved)
        self._seen, self._seen_s, self._watched = agents, now_s, {}
        return tuple(vanished)


def _moved(agent: Agent, seconds: float, watched: Watched) -> Agent:
    """Along its route, and straight on beyond the end of that.

    It gains no speed, which would take it out of the ego's way sooner than may be true.
    """
    braking = max(-watched.acceleration, 0.0)
    moving_s = min(seconds, abs(agent.speed) / braking) if braking else seconds
    speed = math.copysign(max(abs(agent.speed) - braking * seconds, 0.0), agent.speed)
    if not (gone_m := abs(agent.speed + speed) / 2 * moving_s):
        return replace(agent, speed=speed)
    if watched.route is None:
        way = cmath.rect(math.copysign(gone_m, agent.speed), agent.yaw)
        return replace(agent, x=agent.x + way.real, y=agent.y + way.imag, speed=speed)
    points = watched.routes.of(watched.route)
    row = min(int(points["distance"].searchsorted(gone_m)), len(points) - 1)
    begin, end = (complex(point["x"], point["y"]) for point in points[row - 1 : row + 1])
    heading = cmath.phase(end - begin)
    place = begin + cmath.rect(gone_m - points["distance"].item(row - 1), heading)
    if watched.threatens and agent.path is None and gone_m < points["distance"][-1]:
        agent = replace(agent, path=[(place.real, place.imag), *points[row:][["x", "y"]].tolist()])
    yaw = heading + math.pi * (agent.speed < 0)
    return replace(agent, x=place.real, y=place.imag, yaw=yaw, speed=speed)
