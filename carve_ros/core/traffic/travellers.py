"""Who goes how far: each agent as it is expected to, and once more for each way that it may."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from carve_ros.core.traffic import assumptions as taken
from carve_ros.core.traffic.search import DRIFTING, FULL, MOVING_OFF, STEPPING, TRAVELLER
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Floats, Records
from carve_ros.model.config import Config
from carve_ros.model.scene import Scene
from carve_ros.model.vehicle import Vehicle

_OVERRUN_M = 60.0
_LEAST_M = 0.06
"""Even a route that nobody moves along has a length, so that nothing changes at a speed of 0."""
_STRAIGHT_LOOK_AHEADS = 4


class _Outlook(NamedTuple):
    look_ahead_s: float
    speed_up: float
    top_mps: float
    reaction_s: float
    clearance_m: float
    ego: complex
    range_m: float
    """Only those this near to the ego bear on a way out."""
    on_map: bool


def travellers(
    scene: Scene, crowd: Records, crosswalks: Floats, top_mps: float, config: Config
) -> Records:
    """`TRAVELLER`s, in the order of the agents. Nobody speeds up beyond `top_mps`."""
    ego = scene.ego
    fast = Vehicle.of(config, max(ego.speed[0], math.sqrt(2 * taken.NEAR_M)))
    range_m = fast.search_m(2.0) + 2 * taken.NEAR_M
    outlook = _Outlook(
        *(config.look_ahead_s, config.agent_speed_up_mps2, top_mps, config.yield_reaction_s),
        *(config.clearance_m, complex(ego.x[0], ego.y[0]), range_m),
        scene.map is not None,
    )
    size, count = 3 * len(crowd) + 2 * len(crosswalks), FULL
    while count == FULL:
        who, size = np.zeros(size, TRAVELLER), 4 * size
        count = _write(scene.agents.state, crowd, crosswalks, outlook, who)
    return who[:count]


@kernel
def _write(
    states: Floats, crowd: Records, crosswalks: Floats, outlook: _Outlook, out: Records
) -> int:
    """Returns how many there are, or `FULL`."""
    n, ways = 0, 2 * len(crosswalks)
    for agent in range(len(crowd)):
        if n + 3 + ways > len(out):
            return FULL
        member, who, n = crowd[agent], out[n], n + 1
        _as_expected(agent, states[agent], member, outlook, who)
        place, speed = complex(who["x"], who["y"]), who["speed"]
        if abs(place - outlook.ego) >= outlook.range_m + who["radius"]:
            continue
        starts = member["motor"] or member["acceleration"] >= taken.CHANGING_MPS2
        if starts and speed < taken.SLOW_MPS and not member["staying"]:
            out[n], n = who, n + 1
            _as_moving_off(out[n - 1], states[agent, 2])
        drifts = outlook.on_map and (who["uses_lanes"] or member["walks"])
        if drifts and speed >= taken.HALTED_MPS and not member["has_path"]:
            out[n], n = who, n + 1
            _as_drifting(out[n - 1])
        for way in range(ways if member["walks"] and not member["staying"] else 0):
            backwards, crosswalk = divmod(way, len(crosswalks))
            heading, left_m = _crossing(who, crosswalks[crosswalk], backwards == 1)
            if left_m >= 0:
                out[n], n = who, n + 1
                _as_stepping(out[n - 1], heading, left_m)
    return n


@inner
def _as_expected(
    agent: int, state: Floats, member: np.void, outlook: _Outlook, who: np.void
) -> None:
    speed, length, width = abs(state[3]), state[4], state[5]
    who["agent"], who["x"], who["y"], who["speed"] = agent, state[0], state[1], speed
    who["heading"], who["length"], who["width"] = state[2] + math.pi * (state[3] < 0), length, width
    who["radius"] = math.hypot(length, width) / 2 + 1.5 * outlook.clearance_m
    who["uses_lanes"], who["has_path"] = member["motor"] or member["cycles"], member["has_path"]
    time_s = outlook.look_ahead_s + taken.LATE_S
    reach = speed * time_s + outlook.speed_up * time_s**2 / 2
    most = max(speed, outlook.top_mps) if member["motor"] and speed >= taken.HALTED_MPS else speed
    who["lane_reach"] = who["straight_reach"] = min(reach, most * time_s)
    who["overrun"] = min(speed * taken.LATE_S, _OVERRUN_M) + _LEAST_M
    who["drift_m"] = max(speed * outlook.reaction_s, length / 2)
    who["turn_mps"] = speed * (member["acceleration"] > -taken.CHANGING_MPS2)
    who["walks"], who["cycles"] = member["walks"], member["cycles"]


@inner
def _as_moving_off(who: np.void, yaw: float) -> None:
    who["bound"] = MOVING_OFF
    who["lane_reach"] = who["straight_reach"] = who["overrun"] = taken.NEAR_M
    if who["speed"] < taken.HALTED_MPS:  # It sets off forwards, whichever way it creeps.
        who["heading"] = yaw


@inner
def _as_drifting(who: np.void) -> None:
    who["bound"], who["overrun"], who["walks"] = DRIFTING, who["length"] / 2, False
    who["lane_reach"] = who["straight_reach"] = who["speed"] * taken.DRIFT_S
    who["drift_m"] = max(who["drift_m"], who["lane_reach"])


@inner
def _as_stepping(who: np.void, heading: float, left_m: float) -> None:
    who["bound"], who["heading"], who["speed"] = STEPPING, heading, 0.0
    who["straight_reach"], who["overrun"] = left_m, taken.AT_CROSSWALK_M
    who["walks"] = who["has_path"] = False


@inner
def _crossing(who: np.void, crosswalk: Floats, backwards: bool) -> tuple[float, float]:
    """The way across, and how much of it is left. That is negative unless the person is on the
    crosswalk or at its end, and not leaving it."""
    start, end = complex(crosswalk[0], crosswalk[1]), complex(crosswalk[2], crosswalk[3])
    if backwards:
        start, end = end, start
    length_m = math.sqrt((end - start).real ** 2 + (end - start).imag ** 2)
    turn = (end - start).conjugate() / length_m if length_m else 1 + 0j
    place = (complex(who["x"], who["y"]) - start) * turn
    if not (-taken.AT_CROSSWALK_M <= place.real <= length_m and abs(place.imag) <= crosswalk[4]):
        return 0.0, -1.0
    leaves = (cmath.rect(who["speed"], who["heading"]) * turn).real <= -taken.HALTED_MPS
    return cmath.phase(end - start), -1.0 if leaves else length_m - max(place.real, 0.0)
