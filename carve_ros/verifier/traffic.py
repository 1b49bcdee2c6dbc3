"""The agents on their routes."""

from collections.abc import Mapping

import numpy as np

from carve_ros.core.traffic.assumed import Assumed
from carve_ros.model.arrays import Floats

SHRINK_M = 0.005
"""The ego's footprint is taken this much smaller all round, for rounding and interpolation."""


class Traffic:
    """Every route as straight legs, the first being the agent as it stands."""

    def __init__(self, assumed: Assumed) -> None:
        self.scene, self.config, self.routes = assumed.scene, assumed.config, assumed.routes
        self.horizon_m, scene, routes = assumed.horizon_m, assumed.scene, assumed.routes
        state, points = scene.agents.state, routes.points
        self.speed = np.abs(state[:, 3])
        self.reaction_s = np.full(len(state), self.config.yield_reaction_s)
        if scene.asked_s_ago:
            ages = [scene.asked_s_ago.get(name, 0.0) for name in scene.agents.ids]
            self.reaction_s = np.maximum(self.reaction_s - ages, 0)

        owner = state[routes.about["agent"].repeat(routes.start[1:] - routes.start[:-1])]
        place, distance = points["x"] + 1j * points["y"], points["distance"]
        before = np.arange(len(points)) - (distance > 0)
        step = place - place[before]
        body = np.exp(1j * owner[:, 2]) * np.where(owner[:, 3] < 0, -1, 1)
        way = np.where(distance > 0, step / np.maximum(np.abs(step), 1e-12), body)
        place, begin = place[before], distance[before]
        columns = (place.real, place.imag, way.real, way.imag, begin, distance - begin)
        self.legs = np.column_stack((*columns, owner[:, 4:] / 2))

    def amounts(self, requests: Mapping[str, float]) -> Floats:
        """The speed that each agent sheds."""
        if not requests:
            return np.zeros(len(self.speed))
        asked = np.array([requests.get(name, 0.0) for name in self.scene.agents.ids])
        return np.asarray(np.minimum(np.fmax(asked, 0), self.speed))
