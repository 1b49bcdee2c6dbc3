"""Right of way from the scene and its map: how much an agent may be asked."""

from itertools import pairwise

import numpy as np

from carve_ros.model.arrays import Floats, Records
from carve_ros.model.lane_map import LaneMap, Precedence, SignalControl
from carve_ros.model.scene import ROLES, Role, Scene
from carve_ros.verifier.contacts import AT, BEGIN, COS, HIGH, NEAR_ALIGNMENT, SIN
from carve_ros.verifier.path import CandidatePath
from carve_ros.verifier.traffic import Traffic
from carve_ros.verifier.zones import Zones

_AT_LINE_M = 3.0
_DOUBT_M = 0.1
_JOINED_M = 2.1
_APPROACH_M = 13.0
_LOOK_BACK_M = 28.0
"""Priority on the lanes this far before a zone still counts, as when the ego cuts a corner."""
Visit = tuple[int, float]
"""A lane, and how far ahead it starts"""


def role_of(agent: int, path: CandidatePath, traffic: Traffic, zones: Zones, trim_m: float) -> Role:
    """Of an agent's roles in all its conflicts, the one that asks least; with none, priority.

    `trim_m` leaves out lanes that only the last of a zone is on.
    """
    own = zones.table.compress(zones.table["agent"] == agent)
    if not len(own):  # It may get there only just in time, and so be out of the table.
        own = zones.every[zones.every["agent"] == agent]
    whole = [zone for zone in own if not _is_fragment(zone, own)] or list(own)
    roles = [role for zone in whole for role in _roles(zone, path, traffic, zones, trim_m)]
    return min(roles, key=ROLES.index, default="priority")


def _is_fragment(zone: np.void, zones: Records) -> bool:
    """Whether it only goes on from an earlier zone of its route, whose role it then shares."""
    zones = zones.compress(zones["route"] == zone["route"])
    if len(zones) == 1:
        return False
    within = (zones["ego_in"] < zone["ego_in"]) & (zones["agent_in"] < zone["agent_out"])
    on_route = (zones["agent_in"] < zone["agent_in"]) | within
    on_route &= zone["agent_in"] <= zones["agent_out"] + _JOINED_M
    on_path = (zones["ego_in"] - 1.0 <= zone["ego_in"]) & (zone["ego_in"] <= zones["ego_out"] + 1.0)
    return bool((on_route & on_path).any())


def _roles(
    zone: np.void, path: CandidatePath, traffic: Traffic, zones: Zones, trim_m: float
) -> list[Role]:
    scene, config, agent = traffic.scene, traffic.config, zone["agent"]
    ego_in, agent_in = zone["ego_in"], zone["agent_in"]
    if zone["lead"]:
        return ["priority"]
    if scene.map is not None:
        route = traffic.routes.of(zone["route"])
        route = route[: max(len(route) - 1, 1)]
        rows = zones.contacts[zone["first"] : zone["end"]]
        if not zone["crossing"]:  # Only where the two join is there anything to settle.
            rows = rows[rows[:, AT] <= max(zone["timed_until"], ego_in)]
        ego_out, agent_out = rows[-1, AT], rows[:, HIGH].max()
        for back_m in (0.0, _LOOK_BACK_M):
            distance = path.s[: len(path.lanes)]
            ours = _visits(distance, path.lanes, ego_in - back_m, ego_out - trim_m)
            theirs = _visits(route["distance"], route, agent_in - back_m, agent_out - trim_m)
            ruled = [
                _by_rule(rule, scene.map, our, their, agent, path, traffic)
                for our in ours
                for their in theirs
                if (rule := scene.map.precedence.get((our[0], their[0])))
            ]
            if "priority" in ruled or (ruled and not back_m):
                return ruled
            if not back_m and any(lane in scene.map.signal_controls for lane, _ in ours + theirs):
                return ["priority"]
        if _changes_into(scene.map, path, route, zone):
            return ["priority"]
    if _ego_crosses_over(zone, path, traffic, zones):
        return ["priority"]
    return [
        _by_arrival(ego_in, agent_in, agent, path, traffic) if config.proxy_roles else "priority"
    ]


def _changes_into(lane_map: LaneMap, path: CandidatePath, route: Records, zone: np.void) -> bool:
    """Whether the ego gets onto the lanes of a route by a lane change, within this zone."""
    theirs, lanes = set(route["lane"].tolist()), lane_map.lanes
    ours = _visits(path.s[: len(path.lanes)], path.lanes, zone["ego_in"], zone["ego_out"])
    for (before, _), (lane, _) in pairwise(ours if -1 not in theirs else ()):
        if before < 0 or before in theirs:
            break
        if lane in theirs:
            return lane not in lanes.successors[slice(*lanes.successor_start[before:][:2])]
    return False


def _ego_crosses_over(zone: np.void, path: CandidatePath, traffic: Traffic, zones: Zones) -> bool:
    """Whether the ego plainly enters an agent's lane, or turns across its straight way."""
    rows = zones.contacts[zone["first"] : zone["end"]]
    if rows[:3, NEAR_ALIGNMENT].max() < -np.cos(np.radians(10)):
        return True
    legs = traffic.legs[
        traffic.routes.start[zone["route"]] : traffic.routes.start[zone["route"] + 1]
    ]
    ego_out = zone["ego_out"] if zone["crossing"] else max(zone["timed_until"], zone["ego_in"])
    legs = legs[legs[:, BEGIN] <= rows[rows[:, AT] <= ego_out + _JOINED_M, HIGH].max() + _JOINED_M]
    ways = legs[:, COS] + 1j * legs[:, SIN]
    yaw = np.interp(
        np.linspace(zone["ego_in"] - _APPROACH_M, min(ego_out, path.s[-1]) - 1.0, 5),
        path.s,
        path.yaw,
    )
    straight = np.ptp(np.angle(ways / ways[0])) < np.radians(2)
    parallel = abs(np.cos(yaw[0] - np.angle(ways[0]))) > np.cos(np.radians(10))
    return bool(straight and np.ptp(yaw) > np.radians(8 if parallel else 55))


def _visits(distance: Floats, places: Records, begin: float, end: float) -> list[Visit]:
    first, last = distance.searchsorted([begin, max(begin, end)], "right").tolist()
    lanes, first = places["lane"][: max(last, 1)].tolist(), min(max(first, 1), len(places)) - 1
    while first and lanes[first - 1] == lanes[first]:
        first -= 1
    entered = [first, *(i for i in range(first + 1, len(lanes)) if lanes[i] != lanes[i - 1])]
    return [(lanes[i], places["lane_from"].item(i)) for i in entered]


def _by_rule(
    rule: Precedence,
    lanes: LaneMap,
    our: Visit,
    their: Visit,
    agent: int,
    path: CandidatePath,
    traffic: Traffic,
) -> Role:
    scene = traffic.scene
    gives_way = rule.agent_yields
    if rule.source == "all_way_stop":
        ego_m = our[1] - rule.ego_line_m - scene.ego.length / 2 - _DOUBT_M
        agent_m = their[1] - rule.agent_line_m - scene.agents.state[agent, 4] / 2
        if agent_m > _AT_LINE_M:
            return _by_arrival(ego_m - _AT_LINE_M, agent_m - _AT_LINE_M, agent, path, traffic)
        gives_way = agent_m > 0 and ego_m < -_AT_LINE_M
    elif rule.source == "signal":
        ours, theirs = lanes.signal_controls.get(our[0]), lanes.signal_controls.get(their[0])
        if ours is None or theirs is None or not may_go(scene, ours):
            return "priority"
        lamps = scene.signals.get(theirs.group, frozenset())
        if may_go(scene, theirs):
            gives_way = gives_way and theirs.turn not in lamps
        else:
            gives_way = "red" in lamps and their[1] > 0
    return "yielding" if gives_way else "priority"


def _by_arrival(
    ego_m: float, agent_m: float, agent: int, path: CandidatePath, traffic: Traffic
) -> Role:
    ego_s = path.candidate.reaches(ego_m - _DOUBT_M)
    agent_s = agent_m / max(traffic.speed[agent], 1e-12)
    lead_s = traffic.config.arrival_lead_s
    return (
        "yielding"
        if agent_s > ego_s + lead_s
        else "priority"
        if agent_s < ego_s - lead_s
        else "equal"
    )


def may_go(scene: Scene, control: SignalControl) -> bool:
    lamps = scene.signals.get(control.group, frozenset())
    if any(lamp == f"red_{control.turn or lamp[4:]}" for lamp in lamps):
        return False
    round_lamps = lamps & {"red", "amber", "green", "flashing_red", "flashing_amber"}
    return control.turn in lamps or frozenset() < round_lamps <= {"green", "flashing_amber"}
