"""Gathers all that earlier cycles add to the scene, before it is certified."""

from collections.abc import Collection

from carve_ros.model.config import Config
from carve_ros.model.decision import Carryover
from carve_ros.model.scene import Scene
from carve_ros.runtime.tracking.lost import TrackMemory
from carve_ros.runtime.tracking.offers import Offers
from carve_ros.runtime.tracking.requests import RequestLog
from carve_ros.runtime.tracking.standstill import Standstill


class Tracker:
    """Lost, renamed and standing tracks, and what each agent has been asked or offered."""

    def __init__(self, config: Config) -> None:
        self.requests, self.offers = RequestLog(config), Offers(config)
        self._lost, self._standstill = TrackMemory(config), Standstill(config)

    def observe(self, now_s: float, scene: Scene) -> Carryover:
        """Take in the scene as perceived."""
        vanished, renamed = self._lost.observe(now_s, scene.agents)
        for old, new in renamed.items():
            self.requests.rename(old, new)
        self.requests.observe(now_s, scene.agents)
        declined = self.requests.declined() | scene.declined | {agent.id for agent in vanished}
        asked_s_ago = {**scene.asked_s_ago, **self.requests.ages_s(now_s)}
        return Carryover(asked_s_ago, declined, vanished, self._standstill.observe(scene.agents))

    def watch(self, ids: Collection[str]) -> None:
        """Name the agents that mattered in this cycle. They still count if their track is lost."""
        self._lost.watch(ids)
