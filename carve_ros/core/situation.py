"""A scene's geometry, worked out once: the ego's path, the conflicts and their margins."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from carve_ros.core.geometry.conflicts import find_conflicts
from carve_ros.core.geometry.road import Road
from carve_ros.core.rules import LINE_RULES
from carve_ros.core.rules.gaps import all_margins
from carve_ros.core.rules.meeting import Limits
from carve_ros.core.traffic.roles import Roles
from carve_ros.model.arrays import Bools, Floats
from carve_ros.model.certificate import Request
from carve_ros.model.config import Config
from carve_ros.model.lattice import TOLERANCE
from carve_ros.model.scene import Scene


class Situation:
    """A checked scene as the repair sees it. Agents are sorted by id, so order never counts."""

    def __init__(self, scene: Scene, config: Config) -> None:
        order = sorted(range(len(scene.agents)), key=scene.agents.ids.__getitem__)
        agents = scene.agents.take(order)
        agents = replace(agents, state=np.ascontiguousarray(agents.state, np.float64))
        self.scene, self.config = replace(scene, agents=agents), config
        self.limits = Limits.of(config)
        self.road = Road(self.scene, config)
        self.path = self.road.path
        self.conflicts = find_conflicts(self.scene, self.path, config)
        self.zones = self.conflicts.zones
        self.roles = Roles(self.road, self.scene, self.conflicts)
        self.lines = [(rule, line) for rule in LINE_RULES for line in rule.lines(self.road)]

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
        """For each conflict, a row with each gap rule's margin."""
        which = self.violated if mending else self._none
        slices = self.conflicts.slices
        return all_margins(self.zones, slices, motion, self.pace, amounts, self.limits, which)

    def amounts(self, requests: Sequence[Request]) -> Floats:
        """The speed that each agent is asked to shed."""
        asked = {request.agent_id: request.speed_reduction_mps for request in requests}
        return np.array([asked.get(name, 0.0) for name in self.scene.agents.ids])


def violated(margins: Floats) -> Bools:
    """Which conflicts have a negative margin. NaN counts as one."""
    return np.asarray(~(margins.min(axis=1) >= -TOLERANCE))
