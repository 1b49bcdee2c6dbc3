"""A scene with the assumptions applied. The certifier and the verifier both start from this."""

import math
from dataclasses import replace

import numpy as np

from carve_ros.core.traffic.assumptions import LATE_S, NEAR_M
from carve_ros.core.traffic.continuation import continued
from carve_ros.core.traffic.crowd import crowd_of
from carve_ros.core.traffic.duties import with_cross_traffic_red
from carve_ros.core.traffic.ego_line import ALONG, ego_line
from carve_ros.core.traffic.lane_facts import lane_facts
from carve_ros.core.traffic.matching import EGO_LANE, ego_lanes
from carve_ros.core.traffic.routes import Routes, agent_routes
from carve_ros.model.arrays import Floats, Records
from carve_ros.model.config import Config
from carve_ros.model.lazy import lazy
from carve_ros.model.scene import AT_REST_MPS, Scene
from carve_ros.model.vehicle import Vehicle

_SHORTEST_M = 0.01
_SPARE_M = 2.0


class Assumed:
    """`scene` has its agents sorted by id, so that order never counts, and its candidate continued.

    The planner's own part ends at `planned_m`. Conflicts count up to `horizon_m`: that far, or as
    far as a comfortable stop from now would take.
    """

    def __init__(self, scene: Scene, config: Config) -> None:
        order = sorted(range(len(scene.agents)), key=scene.agents.ids.__getitem__)
        agents, ego = scene.agents.take(order), scene.ego
        agents = replace(agents, state=np.ascontiguousarray(agents.state, np.float64))
        self.config, self.given, self._line = config, scene, ego_line(ego)
        self.planned_m, self.horizon_m = float(self._line[-1, ALONG]), math.inf
        self.vehicle = vehicle = Vehicle.at_start(config, ego)
        if self.planned_m < _SHORTEST_M:  # It halts within a centimetre.
            ego = replace(ego, speed=np.zeros(len(ego.x)))
            self.vehicle = Vehicle.at_start(config, ego)
        lasts = self.planned_m > (config.look_ahead_s + LATE_S) * ego.speed.max()
        if ego.speed[-1] > AT_REST_MPS and not lasts:
            soon_m = vehicle.speed * (config.cycle_s + vehicle.delay_s) + _SPARE_M
            self.horizon_m = max(self.planned_m, soon_m + vehicle.comfortable_m)
            more_m = max(self.horizon_m - self.planned_m, vehicle.at(ego.speed[-1]).shortest_m)
            ego = continued(ego, self._line[:, ALONG], more_m + NEAR_M, lane_facts(scene.map))
            self._line = ego_line(ego)
        self.scene = replace(scene, ego=ego, agents=agents, signals=with_cross_traffic_red(scene))

    @lazy
    def crowd(self) -> Records:
        """A `MEMBER` for each agent."""
        return crowd_of(self.scene)

    @lazy
    def routes(self) -> Routes:
        """Of all agents."""
        flat_z = lane_facts(self.scene.map).flat_z
        heights = self._lanes["z"].copy() if math.isnan(flat_z) else np.array([flat_z])
        return agent_routes(
            self.scene, self.crowd, self._line, lambda: self.lane_set, heights, self.config
        )

    def lanes_at(self, distance_m: Floats) -> Records:
        """The `EGO_LANE` at each distance along the path."""
        return self._lanes.take((distance_m + 0.5).astype(np.int64), mode="clip")

    @lazy
    def lane_set(self) -> set[int]:
        """Every lane that the path takes."""
        return set(self._lanes["lane"].tolist())

    @lazy
    def _lanes(self) -> Records:
        if self.scene.map is None:
            return np.full(1, -1, EGO_LANE)
        return ego_lanes(self.scene.map.lanes, self._line, self.scene.ego.z)
