"""The agents on their routes: how they move, and a plain drive-out of all footprints in time."""

from collections.abc import Mapping

import numpy as np
import shapely

from carve_ros.core.traffic.routes import agent_routes
from carve_ros.model.arrays import Floats
from carve_ros.model.certificate import Trajectory
from carve_ros.model.config import Config
from carve_ros.model.scene import Scene
from carve_ros.verifier.contacts import COS, HALF_LENGTH, HALF_WIDTH, LENGTH, SIN
from carve_ros.verifier.path import CandidatePath

SHRINK_M = 0.005
"""The ego's footprint is taken this much smaller all round, for rounding and interpolation."""
_STEP_S = 0.1
_CORNERS = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])


class Traffic:
    """Every route as straight legs, the first being the agent as it stands."""

    def __init__(self, scene: Scene, path: CandidatePath, config: Config) -> None:
        self.scene, self.config, self.routes = scene, config, agent_routes(scene, config)
        state, points = scene.agents.state, self.routes.points
        self.speed = np.abs(state[:, 3])
        ages = [scene.asked_s_ago.get(name, 0.0) for name in scene.agents.ids]
        self.reaction_s = np.maximum(config.yield_reaction_s - np.array(ages), 0)

        owner, place, distance = (
            state[points["agent"]],
            points["x"] + 1j * points["y"],
            points["distance"],
        )
        before = np.arange(len(points)) - (distance > 0)
        step = place - place[before]
        body = np.exp(1j * owner[:, 2]) * np.where(owner[:, 3] < 0, -1, 1)
        way = np.where(distance > 0, step / np.maximum(np.abs(step), 1e-12), body)
        place, begin = place[before], distance[before]
        columns = (place.real, place.imag, way.real, way.imag, begin, distance - begin)
        self.legs = np.column_stack((*columns, owner[:, 4:] / 2))
        self._route = np.repeat(np.arange(len(self.routes.agent)), np.diff(self.routes.start))
        self.end_m = distance[self.routes.start[1:] - 1]

        # A route that runs through the ego's present position, in its lane, only follows it.
        ego = (complex(path.x[0], path.y[0]) - place) / way
        through = (ego.real >= -0.31) & (ego.real <= self.legs[:, LENGTH] + 0.31) & (distance > 0)
        through &= np.abs(ego.imag) <= (0.8 * points["half_width"][before]).clip(1, 1.5) + 0.01
        through &= (way / np.exp(1j * path.yaw[0])).real >= np.cos(np.radians(25.1) + path.turn[0])
        through &= begin + ego.real > scene.ego.length / 2 - 0.01
        self.follows_from_m = np.full(len(self.end_m), np.inf)
        np.minimum.at(self.follows_from_m, self._route[through], (begin + ego.real)[through])
        self.at_ego_m = np.full(len(state), np.inf)
        np.minimum.at(self.at_ego_m, self.routes.agent, self.follows_from_m)

    def amounts(self, requests: Mapping[str, float]) -> Floats:
        """The speed that each agent sheds."""
        asked = np.array([requests.get(name, 0.0) for name in self.scene.agents.ids])
        return np.asarray(np.minimum(np.fmax(asked, 0), self.speed))

    def collision(self, trajectory: Trajectory, until_s: float, amounts: Floats) -> str | None:
        """Drive everybody out in time, and name the first agent whose footprint meets the ego's.

        This knows nothing of zones or gaps, so it would also catch an error in those.
        """
        routes, ego = np.flatnonzero(self.at_ego_m[self.routes.agent] == np.inf), self.scene.ego
        if not len(routes):
            return None
        time = np.arange(0, until_s + 1e-9, _STEP_S)
        x, y, yaw = (np.interp(time, trajectory[:, 0], trajectory[:, i]) for i in (1, 2, 3))
        agent, braking = self.routes.agent[routes, None], self.config.yield_deceleration_mps2
        gone = self.speed[agent] * time
        if amounts.any():
            late = time - self.reaction_s[agent]
            shed = np.clip(late * braking, 0, amounts[agent])
            gone -= shed * (late - shed / (2 * braking))
        offset = np.append(0, (self.end_m + 1).cumsum())
        along = np.minimum(gone, self.end_m[routes, None]) + offset[routes, None]
        points = self.routes.points
        marks = points["distance"] + offset[self._route]
        centre = np.interp(along, marks, points["x"] + 1j * points["y"])
        size = self.legs[self.routes.start[routes], HALF_LENGTH : HALF_WIDTH + 1]
        reach = np.hypot(*size.T)[:, None] + np.hypot(ego.length, ego.width) / 2
        near = (np.abs(centre - (x + 1j * y)) < reach) & (gone <= self.end_m[routes, None])
        moment, route = near.T.nonzero()
        if not len(route):
            return None
        leg = self.legs[marks.searchsorted(along[route, moment] - 1e-9)]
        theirs = _footprints(centre[route, moment], leg[:, COS] + 1j * leg[:, SIN], size[route])
        own_size = np.maximum(np.array([[ego.length, ego.width]]) / 2 - SHRINK_M, 0)
        ours = _footprints((x + 1j * y)[moment], np.exp(1j * yaw[moment]), own_size)
        for hit in np.flatnonzero(shapely.intersects(ours, theirs))[:1]:
            name = self.scene.agents.ids[self.routes.agent[routes[route[hit]]]]
            return f"collides with {name} at {time[moment[hit]]:.1f} s"
        return None


def _footprints(centre: np.ndarray, heading: np.ndarray, half: Floats) -> np.ndarray:
    """Rectangles, from centres and unit headings as complex numbers."""
    corners = half[:, :1] * _CORNERS.real + 1j * half[:, 1:] * _CORNERS.imag
    corners = centre[:, None] + heading[:, None] * corners
    return np.asarray(shapely.polygons(np.stack((corners.real, corners.imag), axis=-1)))
