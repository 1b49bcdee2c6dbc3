"""A judge that shares no code with certifier or verifier: plain rectangles, step by step."""

import numpy as np
import shapely

STEP_S, DELAY_S, BRAKING_MPS2 = 0.05, 0.3, 4.0


def rectangles(x, y, yaw, length, width):
    corners = (length * np.array([1, 1, -1, -1]) + 1j * width * np.array([1, -1, -1, 1])) / 2
    turned = np.asarray(x + 1j * y)[..., None] + corners * np.exp(1j * np.asarray(yaw))[..., None]
    return shapely.polygons(np.stack((turned.real, turned.imag), axis=-1))


def ordered(certificate):
    """The motion that the vehicle is told to drive."""
    if certificate.advice == "fall_back":
        return certificate.fallback.action.trajectory
    return certificate.trajectory


class Driven:
    """An ordered motion in a vehicle whose brakes act late, and only so hard."""

    def __init__(self, ego, rows, until_s=15.0):
        self.ego, self.time = ego, np.arange(0, until_s, STEP_S)
        t, x, y, yaw, speed = rows.T
        slowest = speed[0] - BRAKING_MPS2 * np.maximum(self.time - DELAY_S, 0)
        self.speed = np.maximum(np.interp(self.time, t, speed), slowest)
        gone = np.append(0, np.cumsum(self.speed[1:] + self.speed[:-1])) * STEP_S / 2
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
