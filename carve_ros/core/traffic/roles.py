"""Each agent's role towards the ego, and the source that settles it."""

import math
from bisect import bisect_right
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from carve_ros.core.geometry.conflicts import Conflicts
from carve_ros.core.geometry.path import YAW
from carve_ros.core.geometry.profile import S, arrival_s
from carve_ros.core.geometry.road import Road
from carve_ros.core.geometry.sweep import CROSSING, LEAD
from carve_ros.core.traffic.assumptions import AT_LINE_M
from carve_ros.model.arrays import Floats, Records
from carve_ros.model.certificate import ROLE_SOURCES
from carve_ros.model.lane_map import LaneMap, Precedence, permits
from carve_ros.model.lanes import lane_successors
from carve_ros.model.lazy import lazy
from carve_ros.model.scene import MOTOR_KINDS, ROLES, Role

_LOOK_BACK_M = 30.0
_APPROACH_M = 15.0
"""How much of each way before a zone shows who keeps to a lane, and who turns"""
_ALONG_RAD = math.radians(25)
_ACROSS_RAD = math.radians(45)
_SWERVE_RAD = math.radians(3)


class RightOfWay(NamedTuple):
    """A role and its source."""

    role: Role
    source: str


class _Visit(NamedTuple):
    """A lane on someone's way, and how far from them it starts."""

    lane: int
    from_m: float


_DOUBT = RightOfWay("priority", "default")


@lru_cache(maxsize=4)
def _regulated_lanes(lane_map: LaneMap) -> frozenset[int]:
    return frozenset(lane for pair in lane_map.precedence for lane in pair)


def _least(rights: list[RightOfWay]) -> RightOfWay:
    return min(rights, key=lambda s: (ROLES.index(s.role), ROLE_SOURCES.index(s.source)))


class _Way:
    """The lanes along a path or route."""

    def __init__(self, distance: Floats, places: Records) -> None:
        lanes = places["lane"]
        first = np.ones(len(lanes), np.bool_)
        np.not_equal(lanes[1:], lanes[:-1], out=first[1:])
        self._begins: list[float] = distance[: len(first)][first].tolist()
        self._lanes, self._from_m = lanes[first].tolist(), places["lane_from"][first].tolist()

    def between(self, begin_m: float, end_m: float) -> list[_Visit]:
        first, last = bisect_right(self._begins, begin_m), bisect_right(self._begins, end_m)
        part = slice(max(first - 1, 0), max(last, 1))
        return list(map(_Visit, self._lanes[part], self._from_m[part]))


class Roles:
    """Settles roles on demand, since only an agent that might be asked needs one."""

    def __init__(self, road: Road, conflicts: Conflicts) -> None:
        self._scene, self._path, self._conflicts = road.scene, road.path, conflicts
        self._road, self._config = road, road.config
        self._known: dict[int, RightOfWay] = {}

    def of(self, agent: int) -> RightOfWay:
        """The role of an agent in conflict: of all its conflicts, the one that asks least of it."""
        if agent not in self._known:
            self._known[agent] = self._settle(agent)
        return self._known[agent]

    @lazy
    def _ego_way(self) -> _Way:
        return _Way(self._path.poses[:, S], self._road.lanes)

    def _settle(self, agent: int) -> RightOfWay:
        zones, rights = self._conflicts.zones, []
        for index in (zones["agent"] == agent).nonzero()[0].tolist():
            rights.append(self.in_conflict(zones[index]))
            if rights[-1].role == "priority":
                break
        return _least(rights)

    def in_conflict(self, zone: np.void) -> RightOfWay:
        """The role of an agent in one of its conflicts."""
        agents, agent = self._scene.agents, int(zone["agent"])
        if agents.kinds[agent] not in MOTOR_KINDS:
            return RightOfWay("priority", "kind")
        if agents.ids[agent] in agents.roles:
            return RightOfWay(agents.roles[agents.ids[agent]], "declared")
        if zone["kind"] == LEAD:
            return (
                RightOfWay("priority", "geometry_arrival") if self._config.proxy_roles else _DOUBT
            )
        lane_map = self._scene.map
        rights = self._by_map(lane_map, zone) if lane_map else []
        if rights:
            return _least(rights)
        if not self._config.proxy_roles:
            return _DOUBT
        if source := self._by_road(zone):
            return RightOfWay("priority", source)
        agent_s = self._agent_time(zone["agent"], zone["agent_in"])
        role = self._by_arrival(arrival_s(self._path.motion, zone["ego_in"]), agent_s)
        return RightOfWay(role, "geometry_equal" if role == "equal" else "geometry_arrival")

    def _settled_by_m(self, zone: np.void) -> tuple[float, float]:
        """On the path and the route. Beyond where two join, there is nothing more to settle."""
        if zone["kind"] == CROSSING:
            return float(zone["ego_out"]), float(zone["agent_out"])
        joined = self._conflicts.slices[zone["joined"]]
        return float(joined["end"]), float(joined["ahead"])

    def _by_road(self, zone: np.void) -> str | None:
        """The rule of the road, if the geometry shows one that gives the agent priority.

        Traffic in its own lane has it over an ego that enters that lane, and going straight over
        turning across.
        """
        route, poses = self._conflicts.routes.of(zone["route"]), self._path.poses
        ego_out, agent_out = self._settled_by_m(zone)
        ego_from, agent_from = zone["ego_in"] - _APPROACH_M, zone["agent_in"] - _APPROACH_M
        if self._conflicts.slices[zone["first"]]["alignment"] < -math.cos(_ALONG_RAD):
            return "own_lane"
        if self._scene.map is not None and self._enters_its_lane(self._scene.map, zone):
            return "own_lane"
        ego_yaw = np.interp(np.linspace(ego_from, ego_out, 9), poses[:, S], poses[:, YAW])
        first, last = route["distance"].searchsorted([agent_from, agent_out])
        route = route[max(first - 1, 0) : max(last + 1, 2)]
        steps = np.diff(route["x"] + 1j * route["y"])
        ego_turn, agent_turn = np.ptp(ego_yaw), np.ptp(np.angle(steps / steps[0]))
        parallel = abs(math.cos(ego_yaw[0] - np.angle(steps[0]))) > math.cos(_ALONG_RAD)
        if ego_turn > _ACROSS_RAD and agent_turn < _ALONG_RAD:
            return "straight_on"
        return "own_lane" if parallel and ego_turn > agent_turn + _SWERVE_RAD else None

    def _enters_its_lane(self, lane_map: LaneMap, zone: np.void) -> bool:
        """Whether the agent is on lanes that the ego's neither lead into nor cross."""
        route, (ego_out, agent_out) = (
            self._conflicts.routes.of(zone["route"]),
            self._settled_by_m(zone),
        )
        ego_from, way = zone["ego_in"] - _APPROACH_M, _Way(route["distance"], route[:-1])
        theirs = [visit.lane for visit in way.between(zone["agent_in"] - _APPROACH_M, agent_out)]
        if -1 in theirs:
            return False
        ours = [visit.lane for visit in self._ego_way.between(ego_from, math.inf)]
        its_lanes = set(route["lane"].tolist()) - {-1}
        shared = next((n for n, lane in enumerate(ours) if lane in its_lanes), None)
        if shared is None and self._conflicts.slices[zone["first"]]["alignment"] > math.cos(
            _ALONG_RAD
        ):
            return True
        ours = ours[: max(len(self._ego_way.between(ego_from, ego_out)), (shared or 0) + 1)]
        keeps = all(a >= 0 and b in lane_successors(lane_map.lanes, a) for a, b in pairwise(ours))
        return not keeps or ours[0] in (-1, theirs[0])

    def _by_map(self, lane_map: LaneMap, zone: np.void) -> list[RightOfWay]:
        ego_out, agent_out = self._settled_by_m(zone)
        route = self._conflicts.routes.of(zone["route"])
        way = _Way(route["distance"], route[: max(len(route) - 1, 1)])
        ego_in, agent_in = float(zone["ego_in"]), float(zone["agent_in"])

        def ruled(back_m: float) -> tuple[list[RightOfWay], set[int]]:
            ours = self._ego_way.between(ego_in - back_m, float(ego_out))
            theirs = way.between(agent_in - back_m, float(agent_out))
            rights = [
                self._by_rule(lane_map, rule, our, their, zone["agent"])
                for our in ours
                for their in theirs
                if (rule := lane_map.precedence.get((our.lane, their.lane)))
            ]
            return rights, {visit.lane for visit in ours + theirs}

        rights, lanes = ruled(0.0)
        if rights:
            return rights
        if any(lane in lane_map.signal_controls for lane in lanes):
            return [RightOfWay("priority", "signal")]
        if -1 in lanes and not lanes.isdisjoint(_regulated_lanes(lane_map)):
            return [_DOUBT]
        # An ego that cuts a corner meets the agent only after the lanes that the rule names.
        return [right for right in ruled(_LOOK_BACK_M)[0] if right.role == "priority"]

    def _by_rule(
        self, lane_map: LaneMap, rule: Precedence, our: _Visit, their: _Visit, agent: int
    ) -> RightOfWay:
        role: Role = "yielding" if rule.agent_yields else "priority"
        if rule.source == "signal":
            role = self._by_signal(lane_map, role, our, their)
        elif rule.source == "all_way_stop":
            ego_line_m = our.from_m - rule.ego_line_m - self._scene.ego.length / 2
            agent_line_m = their.from_m - rule.agent_line_m - self._scene.agents.state[agent, 4] / 2
            role = self._by_stop_lines(ego_line_m, agent_line_m, agent)
        return RightOfWay(role, rule.source)

    def _by_signal(self, lane_map: LaneMap, on_green: Role, our: _Visit, their: _Visit) -> Role:
        ours, theirs = map(lane_map.signal_controls.get, (our.lane, their.lane))
        if ours is None or theirs is None:
            return "priority"
        our_lamps, their_lamps = (
            self._scene.signals.get(control.group, frozenset()) for control in (ours, theirs)
        )
        if not permits(our_lamps, ours.turn):
            return "priority"
        if permits(their_lamps, theirs.turn):
            return "priority" if theirs.turn in their_lamps else on_green
        # One that is in the junction already may be clearing it from its own green.
        return "yielding" if "red" in their_lamps and their.from_m > 0 else "priority"

    def _by_stop_lines(self, ego_line_m: float, agent_line_m: float, agent: int) -> Role:
        """By order of arrival. One instant does not show which of two at their lines came first."""
        if agent_line_m <= AT_LINE_M:
            return "yielding" if ego_line_m < -AT_LINE_M and agent_line_m > 0 else "priority"
        ego_s = arrival_s(self._path.motion, ego_line_m - AT_LINE_M)
        return self._by_arrival(ego_s, self._agent_time(agent, agent_line_m - AT_LINE_M))

    def _agent_time(self, agent: int, distance_m: float) -> float:
        speed = abs(float(self._scene.agents.state[agent, 3]))
        return 0.0 if distance_m <= 0 else distance_m / speed if speed > 0 else math.inf

    def _by_arrival(self, ego_s: float, agent_s: float) -> Role:
        lead_s = self._config.arrival_lead_s
        return (
            "yielding"
            if agent_s > ego_s + lead_s
            else "equal"
            if agent_s >= ego_s - lead_s
            else "priority"
        )
