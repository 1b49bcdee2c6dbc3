"""Gathers all that earlier cycles add to the scene, before it is certified."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from carve_ros.core.geometry.sweep import LEAD
from carve_ros.core.situation import Situation
from carve_ros.core.traffic.assumptions import CHANGING_MPS2
from carve_ros.model.config import Config
from carve_ros.model.decision import Carryover
from carve_ros.model.scene import Agents, Scene
from carve_ros.runtime.tracking.ego_acceleration import EgoAcceleration
from carve_ros.runtime.tracking.lost import TrackMemory, Watched
from carve_ros.runtime.tracking.motions import shown
from carve_ros.runtime.tracking.offers import Offers
from carve_ros.runtime.tracking.requests import RequestLog
from carve_ros.runtime.tracking.road_memory import RoadMemory
from carve_ros.runtime.tracking.signals import SignalReports
from carve_ros.runtime.tracking.standstill import Standstill
from carve_ros.runtime.tracking.tracks import Tracks


class Tracker:
    """Lost, standing and braking tracks, signals, and what each agent was asked or offered."""

    def __init__(self, config: Config) -> None:
        self._tracks, self._timeout_s = Tracks(config), config.input_timeout_s
        self.requests, self._offers = RequestLog(config), Offers(config, self._tracks)
        self._lost, self._standstill = TrackMemory(config, self._tracks), Standstill(config)
        self._signals, self._road = SignalReports(), RoadMemory()
        self.ego = EgoAcceleration(config)

    def observe(self, now_s: float, scene: Scene, reports: SignalReports | None) -> Carryover:
        """Take in the scene as perceived. Without `reports`, its signals count as reported now."""
        renamed = self._tracks.observe(now_s, scene.agents, complex(scene.ego.x[0], scene.ego.y[0]))
        for memory in (self.requests, self._standstill, self._offers) if renamed else ():
            memory.rename(renamed)
        motions, accelerations = shown(self._tracks, scene)
        standing = self._standstill.observe(now_s, scene.agents).difference(motions)
        believed = Carryover(standing=standing, motions=motions)
        agents = believed.agents(scene.agents)
        self.requests.observe(now_s, agents)
        vanished = self._lost.observe(now_s, agents, renamed)
        rates = {name: rate for name, rate in accelerations.items() if name not in standing}
        if reports is None:
            reports = self._signals
            reports.put(now_s, now_s, scene.signals)
        fresh = reports.at(now_s, self._timeout_s)
        earlier = {group: lamps for group, lamps in fresh.items() if not scene.signals.get(group)}
        return replace(
            believed,
            asked_s_ago={**scene.asked_s_ago, **self.requests.ages_s(now_s)},
            declined=self.requests.declined() | scene.declined | {agent.id for agent in vanished},
            vanished=vanished,
            signals=earlier | self._road.signals({**scene.signals, **earlier}),
            accelerations=rates | self._lost.accelerations(),
            staying=self._offers.observe(Carryover(vanished=vanished).agents(agents)),
            halted=self._road.halted,
            ego_acceleration=self.ego.observe(now_s, scene.ego),
        )

    def are_ghosts(self, ids: Collection[str], agents: Agents) -> bool:
        """Whether there are some, and each is one of these agents that has only been glimpsed."""
        return bool(ids) and all(
            name in agents.ids and self._lost.is_ghost(name, agents.kinds[agents.ids.index(name)])
            for name in ids
        )

    def note(
        self, now_s: float, situation: Situation, waits_for: Sequence[str], passed: Sequence[int]
    ) -> None:
        """Take in what the cycle made of it. The halted ego `waits_for` these agents alone.

        Whoever can get into the ego's way, or is `passed` closely, still counts if their track is
        lost.
        """
        agents = situation.scene.agents
        conflicts, zones = situation.conflicts, situation.zones
        watched: dict[int, int | None] = dict.fromkeys(passed)
        watched |= dict.fromkeys(conflicts.every["agent"].tolist())
        for some in (zones, zones.compress(situation.violated)):  # A violated one comes first.
            watched |= dict(zip(some["agent"].tolist(), some["route"].tolist(), strict=True))
        ahead = set(conflicts.every["agent"][conflicts.every["kind"] == LEAD].tolist())
        threats = set(zones["agent"][situation.violated].tolist()) - ahead
        worse = {row: _worse_rate(situation, row, row in ahead) for row in watched}
        self._lost.watch(
            {
                agents.ids[row]: Watched(worse[row], conflicts.routes, route, row in threats)
                for row, route in watched.items()
            }
        )
        self._offers.offer(now_s, agents, waits_for)
        self._road.note(now_s, situation)


def _worse_rate(situation: Situation, row: int, is_ahead: bool) -> float:
    """The acceleration of a lost agent: as last seen, if that is worse for the ego than none.

    People are taken to keep their speed only as long as they are seen to.
    """
    rate = float(situation.crowd["acceleration"][row])
    if is_ahead:
        return min(rate, 0.0)
    moves = situation.is_person[row] and situation.pace.item(row, 0) > 0
    return max(rate, CHANGING_MPS2 if moves else 0.0)
