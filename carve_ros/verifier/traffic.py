"""The agents on their routes."""

import math
from collections.abc import Mapping

import numpy as np

from carve_ros.core.traffic.assumed import Assumed
from carve_ros.jit import kernel
from carve_ros.model.arrays import Floats, Ints, Records
from carve_ros.verifier import contacts as c

SHRINK_M = 0.005
"""The ego's footprint is taken this much smaller all round, for rounding and interpolation."""


class Traffic:
    """Every route as straight legs, the first being the agent as it stands."""

    def __init__(self, assumed: Assumed) -> None:
        self.scene, self.config, self.routes = assumed.scene, assumed.config, assumed.routes
        self.horizon_m, scene, routes = assumed.horizon_m, assumed.scene, assumed.routes
        state = scene.agents.state
        self.speed = np.abs(state[:, 3])
        self.reaction_s = np.full(len(state), self.config.yield_reaction_s)
        if scene.asked_s_ago:
            ages = [scene.asked_s_ago.get(name, 0.0) for name in scene.agents.ids]
            self.reaction_s = np.maximum(self.reaction_s - ages, 0)

        self.legs = _legs(routes.points, routes.start, routes.about, state)

    def amounts(self, requests: Mapping[str, float]) -> Floats:
        """The speed that each agent sheds."""
        if not requests:
            return np.zeros(len(self.speed))
        asked = np.array([requests.get(name, 0.0) for name in self.scene.agents.ids])
        return np.asarray(np.minimum(np.fmax(asked, 0), self.speed))


@kernel
def _legs(points: Records, start: Ints, about: Records, states: Floats) -> Floats:
    legs = np.empty((len(points), 8))
    for route in range(len(about)):
        state = states[about[route]["agent"]]
        for j in range(start[route], start[route + 1]):
            begin, end = points[max(j - 1, start[route])], points[j]
            dx, dy = end["x"] - begin["x"], end["y"] - begin["y"]
            if j == start[route]:
                way = -1.0 if state[3] < 0 else 1.0
                dx, dy = way * math.cos(state[2]), way * math.sin(state[2])
            size = max(math.sqrt(dx * dx + dy * dy), 1e-12)
            legs[j, c.X], legs[j, c.Y] = begin["x"], begin["y"]
            legs[j, c.COS], legs[j, c.SIN] = dx / size, dy / size
            legs[j, c.BEGIN], legs[j, c.LENGTH] = (
                begin["distance"],
                end["distance"] - begin["distance"],
            )
            legs[j, c.HALF_LENGTH], legs[j, c.HALF_WIDTH] = state[4] / 2, state[5] / 2
    return legs
