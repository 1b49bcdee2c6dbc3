"""Who goes how far: each agent as it is expected to, and once more for each way that it may."""

import math

import numpy as np

from carve_ros.core.traffic import assumptions as taken
from carve_ros.core.traffic.search import DRIFTING, MOVING_OFF, STEPPING, TRAVELLER
from carve_ros.model.arrays import Bools, Floats, Records
from carve_ros.model.config import Config
from carve_ros.model.scene import KINDS, MOTOR_KINDS, Scene

_CODE = {kind: code for code, kind in enumerate(KINDS)}
_OVERRUN_M = 60.0
_LEAST_M = 0.06
"""Even a route that nobody moves along has a length, so that nothing changes at a speed of 0."""
_STRAIGHT_LOOK_AHEADS = 4


class Crowd:
    """The agents' kinds and what tracking has seen of them, as columns."""

    def __init__(self, scene: Scene) -> None:
        agents = scene.agents
        codes = np.array([_CODE[kind] for kind in agents.kinds], np.int64)
        self.speed: Floats = np.abs(agents.state[:, 3])
        self.motor: Bools = codes < len(MOTOR_KINDS)
        self.cycling: Bools = codes == _CODE["bicycle"]
        self.walking: Bools = codes == _CODE["pedestrian"]
        self.wide: Bools = self.motor & (codes != _CODE["motorcycle"])
        """It cannot slip past another vehicle in the lane."""
        self.acceleration = np.zeros(len(codes))
        if scene.accelerations:
            self.acceleration[:] = [scene.accelerations.get(name, 0.0) for name in agents.ids]
        self.staying = np.zeros(len(codes), np.bool_)
        if scene.staying:
            self.staying[:] = [name in scene.staying for name in agents.ids]


def travellers(scene: Scene, crowd: Crowd, top_mps: float, config: Config) -> Records:
    """Each agent as it is expected to go. Nobody speeds up beyond `top_mps`."""
    agents, speed = scene.agents, crowd.speed
    who = np.zeros(len(agents), TRAVELLER)
    who["x"], who["y"], yaw, signed, who["length"], who["width"] = agents.state.T
    who["agent"], who["speed"] = np.arange(len(agents)), speed
    who["heading"] = yaw + math.pi * (signed < 0)
    who["radius"] = np.hypot(who["length"], who["width"]) / 2 + 1.5 * config.clearance_m
    who["uses_lanes"] = crowd.motor | crowd.cycling
    if agents.paths:
        who["has_path"] = [name in agents.paths for name in agents.ids]
    time_s, speed_up = config.look_ahead_s + taken.LATE_S, config.agent_speed_up_mps2
    reach = speed * time_s + speed_up * time_s**2 / 2
    if config.format_version == 1:
        time_s = config.look_ahead_s * _STRAIGHT_LOOK_AHEADS
        who["lane_reach"], who["straight_reach"] = reach, speed * time_s + speed_up * time_s**2 / 2
        who["overrun"], who["roams"] = _OVERRUN_M * (reach > 0), crowd.cycling
        return who
    most = np.where(crowd.motor & (speed >= taken.HALTED_MPS), np.maximum(speed, top_mps), speed)
    who["lane_reach"] = who["straight_reach"] = np.minimum(reach, most * time_s)
    who["overrun"] = np.minimum(speed * taken.LATE_S, _OVERRUN_M) + _LEAST_M
    who["drift_m"] = np.maximum(speed * config.yield_reaction_s, who["length"] / 2)
    who["turn_mps"] = speed * (crowd.acceleration > -taken.CHANGING_MPS2)
    who["walks"], who["cycles"] = crowd.walking, crowd.cycling
    return who


def bound_travellers(
    scene: Scene, crowd: Crowd, expected: Records, near: Bools, crosswalks: Floats
) -> Records:
    """The `near` agents as they may move off, go on drifting, or step onto a crosswalk."""
    starts = crowd.motor | (crowd.acceleration >= taken.CHANGING_MPS2)
    slow = expected[near & starts & (crowd.speed < taken.SLOW_MPS) & ~crowd.staying]
    slow["lane_reach"] = slow["straight_reach"] = slow["overrun"] = taken.NEAR_M
    stands = slow["speed"] < taken.HALTED_MPS  # It sets off forwards, whichever way it creeps.
    slow["heading"][stands] = scene.agents.state[slow["agent"][stands], 2]
    moving = near & (crowd.speed >= taken.HALTED_MPS) & ~expected["has_path"]
    drifting = expected[moving & (expected["uses_lanes"] | crowd.walking) & bool(scene.map)]
    drifting["lane_reach"] = drifting["straight_reach"] = drifting["speed"] * taken.DRIFT_S
    drifting["overrun"], drifting["walks"] = drifting["length"] / 2, False
    drifting["drift_m"] = np.maximum(drifting["drift_m"], drifting["lane_reach"])
    stepping = _at_crosswalks(expected[near & crowd.walking & ~crowd.staying], crosswalks)
    slow["bound"], drifting["bound"], stepping["bound"] = MOVING_OFF, DRIFTING, STEPPING
    return np.concatenate((slow, drifting, stepping), dtype=TRAVELLER)


def _at_crosswalks(people: Records, crosswalks: Floats) -> Records:
    """Each of those on a crosswalk or at its end, turned to each end that they are not leaving."""
    if not (len(people) and len(crosswalks)):
        return people[:0]
    one, other = crosswalks[:, 0] + 1j * crosswalks[:, 1], crosswalks[:, 2] + 1j * crosswalks[:, 3]
    start, way = np.append(one, other), np.append(other - one, one - other)
    turn = np.exp(-1j * np.angle(way))
    place = ((people["x"] + 1j * people["y"])[:, None] - start) * turn
    towards_mps = ((people["speed"] * np.exp(1j * people["heading"]))[:, None] * turn).real
    at = (place.real >= -taken.AT_CROSSWALK_M) & (place.real <= np.abs(way))
    at &= (np.abs(place.imag) <= np.tile(crosswalks[:, 4], 2)) & (towards_mps > -taken.HALTED_MPS)
    person, crosswalk = at.nonzero()
    stepping: Records = people[person]
    stepping["heading"], stepping["walks"] = np.angle(way[crosswalk]), False
    stepping["straight_reach"] = np.abs(way[crosswalk]) - place.real[at].clip(0)
    stepping["overrun"] = taken.AT_CROSSWALK_M
    stepping["speed"], stepping["has_path"] = 0.0, False
    return stepping
