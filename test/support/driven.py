"""One ordered motion, driven to its end by the search's quick vehicle."""

import numpy as np
import shapely

from search.geometry import rectangles
from search.vehicles import Motion, QuickVehicle

STEP_S = 0.05


class Driven:
    """The vehicle's place and speed at each step, along the motion's own path."""

    def __init__(self, ego, rows, until_s=15.0):
        self.ego, self.time = ego, np.arange(0, until_s, STEP_S)
        t, x, y, yaw, speed = rows.T
        vehicle, states = QuickVehicle(0.0, speed[0], STEP_S), []
        for now_s in self.time:
            states.append((vehicle.at_m, vehicle.speed))
            vehicle.step(Motion(t - now_s, speed))
        gone, self.speed = np.array(states).T
        along = np.append(0, np.cumsum(np.hypot(np.diff(x), np.diff(y))))
        over = np.maximum(gone - along[-1], 0) * (speed[-1] == 0)
        self.yaw = np.interp(gone, along, yaw)
        self.x = np.interp(gone, along, x) + over * np.cos(self.yaw)
        self.y = np.interp(gone, along, y) + over * np.sin(self.yaw)
        self.front_x = self.x + ego.length / 2 * np.cos(self.yaw)
        self.lasts = (self.time <= t[-1]) | (speed[-1] == 0)

    def overlaps(self, agent):
        """At each step, with an agent that goes straight on."""
        place = complex(agent.x, agent.y) + agent.speed * self.time * np.exp(1j * agent.yaw)
        theirs = rectangles(place.real, place.imag, agent.yaw, agent.length, agent.width)
        ours = rectangles(self.x, self.y, self.yaw, self.ego.length, self.ego.width)
        return shapely.intersects(ours, theirs) & self.lasts
