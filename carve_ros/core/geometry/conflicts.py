"""Finds the conflicts of a scene that begin within the look-ahead."""

import math
from typing import NamedTuple

import numpy as np

from carve_ros.core.geometry.contact import PIECE, ego_pieces
from carve_ros.core.geometry.path import EgoPath
from carve_ros.core.geometry.profile import S, V, arrival_s, departure_s
from carve_ros.core.geometry.sweep import CONFLICT, CROSSING, FULL, LEAD, SLICE, sweep
from carve_ros.core.traffic.assumptions import LATE_S
from carve_ros.core.traffic.followers import find_followers
from carve_ros.core.traffic.motion import Drive, time_to
from carve_ros.core.traffic.routes import Routes, agent_routes
from carve_ros.errors import InputError
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Floats, Records
from carve_ros.model.config import Config
from carve_ros.model.scene import Scene

_MAX_SLICES = 2**22


class Conflicts(NamedTuple):
    """All conflicts of a scene, in the order of its agents."""

    zones: Records
    """`sweep.CONFLICT`s"""
    slices: Records
    routes: Routes


def find_conflicts(scene: Scene, path: EgoPath, config: Config) -> Conflicts:
    """Sweep every route against the ego's path."""
    routes, ego, states = agent_routes(scene, config), scene.ego, scene.agents.state
    gap_m = max(config.following_gap_m, config.following_gap_s * path.motion[-1, V])
    pieces = np.empty(len(path.poses), PIECE)
    pieces = pieces[: ego_pieces(path.poses, float(ego.length), float(ego.width), gap_m, pieces)]
    passes_m, behind_m = find_followers(routes.points, routes.start, states, pieces)
    size, count = 2**12, FULL
    while count == FULL:
        size *= 4
        if size > _MAX_SLICES:
            raise InputError("the scene has too many conflicts to check")
        zones, slices = np.empty(size // 16, CONFLICT), np.empty(size, SLICE)
        count = sweep(
            pieces, routes.points, routes.start, passes_m, states, config.clearance_m, zones, slices
        )
    count = _pick(
        zones[:count],
        routes.reach_m,
        behind_m,
        path.motion,
        states,
        config.agent_speed_up_mps2,
        config.look_ahead_s,
        config.look_ahead_s + LATE_S,
    )
    return Conflicts(zones[:count], slices, routes)


@kernel
def _pick(
    zones: Records,
    reach_m: Floats,
    behind_m: Floats,
    motion: Floats,
    states: Floats,
    speed_up: float,
    look_ahead_s: float,
    late_s: float,
) -> int:
    """Move the conflicts that count to the front, once each. Returns how many there are."""
    count = 0
    for index in range(len(zones)):
        zone = zones[index]
        entry = min(zone["ego_in"], motion[-1, S]) if zone["kind"] == LEAD else zone["ego_in"]
        if (
            arrival_s(motion, entry) > look_ahead_s
            or zone["agent_in"] > reach_m[zone["route"]] + 1e-9
            or (zone["ego_in"] <= 0 and zone["agent_in"] > behind_m[zone["agent"]])
        ):
            continue
        drive = Drive(abs(states[zone["agent"], 3]), speed_up, 0.0, 1.0, 0.0)
        arrives = time_to(drive, zone["agent_in"], True)
        # A late agent counts as well, unless the ego's trajectory merely ends in its way.
        if zone["kind"] == CROSSING:
            latest = look_ahead_s if departure_s(motion, zone["ego_out"]) == math.inf else math.inf
        else:
            latest = late_s
        if arrives <= latest and not _repeats(zones, count, index):
            zones[count] = zone
            count += 1
    return count


@inner
def _repeats(zones: Records, count: int, index: int) -> bool:
    """Whether an earlier route of the same agent has this conflict, before the two routes part."""
    zone = zones[index]
    for earlier in range(count - 1, -1, -1):
        other = zones[earlier]
        if other["agent"] != zone["agent"]:
            break
        if (
            other["kind"] == zone["kind"]
            and other["ego_in"] == zone["ego_in"]
            and other["ego_out"] == zone["ego_out"]
            and other["agent_in"] == zone["agent_in"]
            and other["agent_out"] == zone["agent_out"]
        ):
            return True
    return False
