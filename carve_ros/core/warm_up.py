"""Small scenes that between them run every kernel."""

import numpy as np

from carve_ros.model.lane_map import Area, LaneMap, StopLine
from carve_ros.model.lanes import build_lanes
from carve_ros.model.scene import Agent, Agents, Ego, Scene


def warm_up_scenes() -> list[Scene]:
    """A crossing on a map: with time to repair, too late for anything, and at a red light.

    The last two have a car to follow, and people to pass.
    """
    lanes = build_lanes([[(-50, 0), (50, 0)], [(0, -50), (0, 50)]])
    line = StopLine("signal", (-5, -2, -5, 2), 0.0, 1)
    lane_map = LaneMap(
        *(lanes, np.arange(2), {}, {}, [line], [], "warm-up", "", "Local", []),
        neighbours={0: (1,), 1: (0,)},
        areas={0: [Area(58.0, 62.0, "crosswalk")]},
    )
    scenes = []
    for ego_x, agent_y, lamp in (
        (-30.0, -42.0, "green"),
        (-6.0, -6.0, "green"),
        (-30.0, -42.0, "red"),
    ):
        x = np.array([ego_x, 40.0])
        ego = Ego(4.0, 2.0, x, np.zeros(2), np.full(2, 10.0), time=(x - ego_x) / 10)
        agent = Agent(
            "a", "car", 0.0, agent_y, np.pi / 2, 10.0, 4.0, 2.0, path=[(0, agent_y), (0, 9)]
        )
        scenes.append(Scene(ego, Agents.of([agent]), lane_map, {1: frozenset([lamp])}))
    cyclist = Agent("b", "bicycle", 0.0, -2.0, 0.0, 3.0, 1.8, 0.6)
    for others in ([Agent("a", "car", -15.0, 0.0, 0.0, 5.0, 4.0, 2.0), cyclist], []):
        walker = Agent("c", "pedestrian", 10.0, 3.0, 0.0, 1.0, 0.6, 0.6)
        scenes.append(Scene(ego, Agents.of([*others, walker]), lane_map))
    return scenes
