"""The ego's path on the map."""

from functools import cached_property

import numpy as np

from carve_ros.core.geometry.junction import junction_line_m
from carve_ros.core.geometry.path import YAW, ego_path
from carve_ros.core.geometry.profile import S
from carve_ros.core.traffic.matching import EGO_LANE, ego_lanes
from carve_ros.model.arrays import Floats, Records
from carve_ros.model.config import Config
from carve_ros.model.scene import Scene


class Road:
    """What lies along the candidate. Each part is worked out when it is first asked for."""

    def __init__(self, scene: Scene, config: Config) -> None:
        self.scene, self.config, self.path = scene, config, ego_path(scene.ego)

    @cached_property
    def lanes(self) -> Records:
        """The `EGO_LANE` under each row of the path."""
        if self.scene.map is None:
            return np.full(len(self.path.poses), -1, EGO_LANE)
        return ego_lanes(self.scene.map.lanes, *self.path.poses.T)

    def junction_line_m(self, rest_m: float) -> float | None:
        """If an ego at `rest_m` stands in a junction, how far it can go and stay outside."""
        if self.scene.map is None:
            return None
        return junction_line_m(self.scene.map, self.lanes, self.scene.ego.length, rest_m)

    @cached_property
    def speed_ceiling(self) -> Floats:
        """The speed at each row that an edit may not take the ego past: limits and bends."""
        poses, lanes = self.path.poses, self.lanes["lane"]
        limit = np.full(len(poses), np.inf)
        if self.scene.map is not None:
            limit[lanes >= 0] = self.scene.map.lanes.speed_limit[lanes[lanes >= 0]]
        if self.scene.ego.speed_limit is not None:
            np.minimum(limit, self.scene.ego.speed_limit, out=limit)
        limit[limit == np.inf] = self.config.speed_limit_mps
        step, turn = poses[1:, S] - poses[:-1, S], np.abs(poses[1:, YAW] - poses[:-1, YAW])
        bend = np.sqrt(self.config.ego_lateral_acceleration_mps2 * step / np.maximum(turn, 1e-9))
        bend[turn <= 1e-9] = np.inf
        for ends in (limit[:-1], limit[1:]):
            np.minimum(ends, bend, out=ends)
        return limit
