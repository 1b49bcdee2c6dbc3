"""Finds the conflicts of a scene, and which of them the rules judge."""

import math
from typing import NamedTuple

import numpy as np

from carve_ros.core.geometry.profile import S, arrival_s, departure_s
from carve_ros.core.geometry.road import Road
from carve_ros.core.geometry.sweep import CONFLICT, CROSSING, FULL, LEAD, SLICE, sweep
from carve_ros.core.traffic.assumptions import LATE_S
from carve_ros.core.traffic.motion import drive_in, time_to
from carve_ros.core.traffic.routes import Routes
from carve_ros.errors import InputError
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Floats, Ints, Records

_MAX_SLICES = 2**22
_COUNTS, _LATER, _OTHER = range(3)


class Conflicts(NamedTuple):
    """Tables of `sweep.CONFLICT`s, in the order of the agents."""

    zones: Records
    """Those of expected motion that the candidate enters within the look-ahead"""
    later: Records
    """Those that only a faster motion would"""
    every: Records
    """All, also those that are only within the bounds"""
    slices: Records
    routes: Routes
    entries_m: Floats
    """For each route, where on the path it can first be touched; infinite if nowhere"""


def find_conflicts(road: Road, routes: Routes) -> Conflicts:
    """Sweep every route against the ego's path."""
    config, states, path = road.config, road.scene.agents.state, road.path
    size, count = 2**13, FULL
    while count == FULL:
        if size >= _MAX_SLICES:
            raise InputError("the scene has too many conflicts to check")
        size = min(4 * size, _MAX_SLICES)
        zones, slices = np.empty(size // 16, CONFLICT), np.empty(size, SLICE)
        count = sweep(road.pieces, *routes, states, zones, slices)
    limits = config.look_ahead_s, config.look_ahead_s + LATE_S, road.assumed.horizon_m
    uses, entries_m = _sort_out(zones[:count], routes.about, path.motion, states, *limits)
    every = zones[: len(uses)]
    return Conflicts(
        every.compress(uses == _COUNTS),
        every.compress(uses == _LATER),
        every,
        slices,
        routes,
        entries_m,
    )


@kernel
def _sort_out(
    zones: Records,
    routes: Records,
    motion: Floats,
    states: Floats,
    look_ahead_s: float,
    late_s: float,
    horizon_m: float,
) -> tuple[Ints, Floats]:
    """Move the conflicts that the agent can reach to the front, once each, and say their use."""
    uses, count, entries_m = np.empty(len(zones), np.int64), 0, np.empty(len(routes))
    entries_m[:] = math.inf
    for index in range(len(zones)):
        zone = zones[index]
        route = routes[zone["route"]]
        entries_m[zone["route"]] = min(entries_m[zone["route"]], zone["ego_in"])
        zone["bound"], zone["speed_up"] = route["bound"], route["speed_up"]
        zone["rise"], zone["top"] = route["rise"], route["top"]
        zone["bend_m"], zone["bend_mps"] = route["bend_m"], route["bend_mps"]
        drive = drive_in(zone, abs(states[zone["agent"], 3]), 0.0, 1.0, 0.0)
        entry = zone["ego_in"]
        if zone["kind"] == LEAD:
            entry = min(entry, motion[-1, S], horizon_m)
        # A late agent counts as well, unless the ego's trajectory merely ends in its way.
        latest = late_s
        if zone["kind"] == CROSSING:
            latest = look_ahead_s if departure_s(motion, zone["ego_out"]) == math.inf else math.inf
        use = _COUNTS if arrival_s(motion, entry) <= look_ahead_s else _LATER
        if zone["bound"] or entry > horizon_m or time_to(drive, zone["agent_in"], True) > latest:
            use = _OTHER
        if zone["agent_in"] <= route["reach"] + 1e-9 and not _repeats(zones, count, zone):
            zones[count], uses[count] = zone, use
            count += 1
    return uses[:count], entries_m


@inner
def _repeats(zones: Records, count: int, zone: np.void) -> bool:
    """Whether an earlier route of the same agent has this conflict, before the two routes part."""
    for earlier in range(count - 1, -1, -1):
        other = zones[earlier]
        if other["agent"] != zone["agent"]:
            break
        same_bend = other["bend_m"] == zone["bend_m"] and other["bend_mps"] == zone["bend_mps"]
        if (
            other["kind"] == zone["kind"]
            and other["ego_in"] == zone["ego_in"]
            and other["ego_out"] == zone["ego_out"]
            and other["agent_in"] == zone["agent_in"]
            and other["agent_out"] == zone["agent_out"]
            and other["bound"] <= zone["bound"]
            and other["rise"] >= zone["rise"]
            and other["top"] >= zone["top"]
            and (same_bend or min(other["bend_m"], zone["bend_m"]) >= zone["agent_out"])
        ):
            return True
    return False
