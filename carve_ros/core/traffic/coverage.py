"""Whether a scene and its map belong together. Off the map, routes and roles are only guesses."""

import numpy as np

from carve_ros.model.arrays import Bools, Floats
from carve_ros.model.lane_map import Lanes
from carve_ros.model.scene import MOTOR_KINDS, Scene

_MOVING_MPS = 2.0
_FEWEST_VEHICLES = 3
"""One or two may well drive through a car park that the map leaves out."""


def map_faults(scene: Scene) -> list[str]:
    """Each way in which the scene does not fit its map, as a sentence without changing figures."""
    if scene.map is None:
        return []
    lanes, agents, faults = scene.map.lanes, scene.agents, []
    if not _near_a_lane(lanes, scene.ego.x, scene.ego.y).any():
        faults.append("the ego and its path are off the map; check the map and its projector")
    motor = np.array([kind in MOTOR_KINDS for kind in agents.kinds], dtype=np.bool_)
    x, y = agents.state[motor & (np.abs(agents.state[:, 3]) > _MOVING_MPS), :2].T
    if len(x) >= _FEWEST_VEHICLES and not _near_a_lane(lanes, x, y).any():
        faults.append("all moving vehicles are off the map; check the map and the objects' frame")
    if scene.signals:
        known = {line.group for line in scene.map.stop_lines if line.kind == "signal"}
        unknown = sorted(scene.signals.keys() - known)
        faults += [f"signal {group} is not in the map" for group in unknown]
    return faults


def _near_a_lane(lanes: Lanes, x: Floats, y: Floats) -> Bools:
    """Whether each point is in a cell of the map's grid that a lane comes near."""
    if not len(lanes.cell_keys):
        return np.zeros(len(x), np.bool_)
    corner_x, corner_y, side = lanes.grid
    column, row = (np.floor(at / side).astype(np.int64) for at in (x - corner_x, y - corner_y))
    keys = column * 2**32 + row
    return np.asarray(lanes.cell_keys.take(lanes.cell_keys.searchsorted(keys), mode="clip") == keys)
