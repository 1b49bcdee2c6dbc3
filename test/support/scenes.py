"""Short ways to write scenes. The ego drives along +x towards the origin; cars are 4 m x 2 m."""

import math

import numpy as np

from carve_ros.model.scene import Agent, Agents, Ego, Scene


def ego_through(*points, **fields):
    """An ego from points of x, y, speed."""
    x, y, speed = np.array(points, dtype=float).T
    return Ego(4.0, 2.0, x, y, speed, **fields)


def straight_ego(start=-30.0, speed=10.0, end=40.0, **fields):
    return ego_through((start, 0, speed), (end, 0, speed), **fields)


def car(x, y, yaw, speed, name="b", kind="car", **fields):
    return Agent(name, kind, x, y, yaw, speed, 4.0, 2.0, **fields)


def crossing_car(distance, speed=10.0, at_x=0.0, **fields):
    """A car that drives along +y and is `distance` short of the ego's line."""
    return car(at_x, -distance, math.pi / 2, speed, **fields)


def scene_of(ego, *agents, **fields):
    return Scene(ego, Agents.of(agents), **fields)


def margin(certificate, rule, agent_id="b"):
    return next(m for m in certificate.margins if (m.rule, m.agent_id) == (rule, agent_id))
