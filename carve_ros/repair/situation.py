"""A scene's geometry, worked out once: the ego's path, the conflicts and their margins."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from carve_ros.conflicts.entry import junction_line_m
from carve_ros.conflicts.find import find_conflicts
from carve_ros.conflicts.roles import Roles
from carve_ros.conflicts.signals import signal_stop
from carve_ros.model.arrays import Bools, Floats, Records
from carve_ros.model.certificate import Request
from carve_ros.model.config import Config
from carve_ros.model.lattice import TOLERANCE
from carve_ros.model.scene import Scene
from carve_ros.motion import edits
from carve_ros.motion.path import EgoPath, ego_path
from carve_ros.repair.margins import Rules, all_margins
from carve_ros.routes.matching import EGO_LANE, ego_lanes


class _EgoLanes:
    """The lane under each row of the ego's path, matched when first asked for."""

    def __init__(self, scene: Scene, path: EgoPath) -> None:
        self._map, self._poses = scene.map, path.poses
        self._lanes: Records | None = None

    def __call__(self) -> Records:
        if self._lanes is None:
            if self._map is None:
                self._lanes = np.full(len(self._poses), -1, EGO_LANE)
            else:
                self._lanes = ego_lanes(self._map.lanes, *self._poses.T)
        return self._lanes


class Situation:
    """A checked scene as the repair sees it. Agents are sorted by id, so order never counts."""

    def __init__(self, scene: Scene, config: Config) -> None:
        order = sorted(range(len(scene.agents)), key=scene.agents.ids.__getitem__)
        agents = scene.agents.take(order)
        agents = replace(agents, state=np.ascontiguousarray(agents.state, np.float64))
        self.scene, self.config = replace(scene, agents=agents), config
        self.rules = Rules.of(config)
        self.path = ego_path(scene.ego)
        self.conflicts = find_conflicts(self.scene, self.path, config)
        self.zones = self.conflicts.zones
        self.ego_lanes = _EgoLanes(scene, self.path)
        self.roles = Roles(self.scene, self.path, self.conflicts, self.ego_lanes, config)
        self.signal = signal_stop(scene, self.path, self.ego_lanes, config)

        self.pace = np.empty((len(agents), 2))
        """Each agent's speed and the reaction time that it has left"""
        self.pace[:, 0], self.pace[:, 1] = np.abs(agents.state[:, 3]), config.yield_reaction_s
        if scene.asked_s_ago:
            ages = [scene.asked_s_ago.get(name, 0.0) for name in agents.ids]
            self.pace[:, 1] = np.maximum(self.pace[:, 1] - ages, 0.0)
        self.unasked = np.zeros(len(agents))
        self._none = np.zeros(len(self.zones), np.bool_)
        self.before = self.margins(self.path.motion, self.unasked)
        self.violated = violated(self.before)

    def margins(self, motion: Floats, amounts: Floats, mending: bool = False) -> Floats:
        """Rows of `collision`, `time_gap` and `following_gap`, one for each conflict."""
        which = self.violated if mending else self._none
        slices = self.conflicts.slices
        return all_margins(self.zones, slices, motion, self.pace, amounts, self.rules, which)

    def amounts(self, requests: Sequence[Request]) -> Floats:
        """The speed that each agent is asked to shed."""
        asked = {request.agent_id: request.speed_reduction_mps for request in requests}
        return np.array([asked.get(name, 0.0) for name in self.scene.agents.ids])

    def junction_line_m(self, rest_m: float) -> float | None:
        """If an ego at `rest_m` stands in a junction, how far it can go and stay outside."""
        if self.scene.map is None:
            return None
        return junction_line_m(self.scene.map, self.ego_lanes(), self.scene.ego.length, rest_m)

    @cached_property
    def speed_ceiling(self) -> Floats:
        """The speed at each row of the path that an edit may not take the ego past."""
        lanes, limit = self.ego_lanes()["lane"], np.full(len(self.path.poses), np.inf)
        if self.scene.map is not None:
            limit[lanes >= 0] = self.scene.map.lanes.speed_limit[lanes[lanes >= 0]]
        if self.scene.ego.speed_limit is not None:
            np.minimum(limit, self.scene.ego.speed_limit, out=limit)
        limit[limit == np.inf] = self.config.speed_limit_mps
        bends = edits.bend_ceiling(self.path.poses, self.config.ego_lateral_acceleration_mps2)
        return np.asarray(np.minimum(limit, bends))


def violated(margins: Floats) -> Bools:
    """Which conflicts have a negative margin. NaN counts as one."""
    return np.asarray(~(margins.min(axis=1) >= -TOLERANCE))
