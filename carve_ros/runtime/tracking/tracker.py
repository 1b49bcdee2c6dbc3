"""Gathers all that earlier cycles add to the scene, before it is certified."""

from collections.abc import Collection, Sequence

from carve_ros.core.geometry.sweep import LEAD
from carve_ros.core.situation import Situation
from carve_ros.model.config import Config
from carve_ros.model.decision import Carryover
from carve_ros.model.scene import Scene
from carve_ros.runtime.tracking.accelerations import Accelerations, EgoAcceleration
from carve_ros.runtime.tracking.lost import TrackMemory
from carve_ros.runtime.tracking.offers import Offers
from carve_ros.runtime.tracking.requests import RequestLog
from carve_ros.runtime.tracking.road_memory import RoadMemory
from carve_ros.runtime.tracking.standstill import Standstill


class Tracker:
    """Lost, standing and braking tracks, signals, and what each agent was asked or offered."""

    def __init__(self, config: Config) -> None:
        self.requests, self._offers = RequestLog(config), Offers(config)
        self._lost, self._standstill = TrackMemory(config), Standstill(config)
        self._accelerations, self._road = Accelerations(), RoadMemory()
        self.ego = EgoAcceleration(config)

    def observe(self, now_s: float, scene: Scene) -> Carryover:
        """Take in the scene as perceived."""
        vanished, renamed = self._lost.observe(now_s, scene.agents)
        for old, new in renamed.items():
            self.requests.rename(old, new)
        self.requests.observe(now_s, scene.agents)
        standing = self._standstill.observe(now_s, scene.agents)
        return Carryover(
            asked_s_ago={**scene.asked_s_ago, **self.requests.ages_s(now_s)},
            declined=self.requests.declined() | scene.declined | {agent.id for agent in vanished},
            vanished=vanished,
            standing=standing,
            signals=self._road.signals(scene),
            accelerations=self._accelerations.observe(now_s, scene, standing),
            staying=self._offers.observe(scene.agents),
            halted=self._road.halted,
            ego_acceleration=self.ego.observe(now_s, scene.ego),
        )

    def are_ghosts(self, ids: Collection[str]) -> bool:
        """Whether there are some, and each has been seen in one cycle only."""
        return bool(ids) and all(map(self._lost.is_ghost, ids))

    def note(self, now_s: float, situation: Situation, waits_for: Sequence[str]) -> None:
        """Take in what the cycle made of it. The halted ego `waits_for` these agents alone.

        Whoever can get into the ego's way still counts if their track is lost.
        """
        agents = situation.scene.agents
        zones, rates = situation.conflicts.every, situation.scene.accelerations
        ahead = {agents.ids[row] for row in zones["agent"][zones["kind"] == LEAD].tolist()}
        names = (agents.ids[row] for row in set(zones["agent"].tolist()))
        self._lost.watch(
            {name: max(-rates.get(name, 0.0), 0.0) * (name in ahead) for name in names}
        )
        self._offers.offer(now_s, agents, waits_for)
        self._road.note(situation)
