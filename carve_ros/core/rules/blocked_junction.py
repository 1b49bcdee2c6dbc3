"""`blocked_junction`: the ego does not enter a stretch to keep clear that a queue keeps it in."""

import math
from collections.abc import Iterator

from carve_ros.core.geometry.road import Road
from carve_ros.core.geometry.sweep import LEAD
from carve_ros.core.rules.rule import Line, LineRule
from carve_ros.core.traffic.assumptions import CHANGING_MPS2, CREEPING_MPS
from carve_ros.model.arrays import Records

_ROOM_M, _DUE_S = 1.0, 1.0


def _lines(road: Road, zones: Records) -> Iterator[Line]:
    if road.scene.map is None:
        return
    rest_m, whom, stands = _end_of_queue(road, zones)
    if rest_m == math.inf:
        return
    gentle_m = max(road.shortest_m, road.vehicle.braking_m(road.vehicle.firm))
    line_m = road.waiting_m(rest_m, gentle_m)
    # Only a queue that is there already, and traffic that cannot stop, are worth hard braking.
    live_m = [stretch.from_m for stretch in road.stretches_at(line_m) if stretch.is_live]
    if stands and live_m and min(live_m) >= road.shortest_m:
        line_m = min(live_m)
    # Most braking is for a bend, and is over before the ego has to act on it.
    due = stands or line_m <= road.vehicle.search_m(_DUE_S) + 2 * _ROOM_M
    if due and line_m < rest_m and not any(s.is_live for s in road.stretches_at(line_m - _ROOM_M)):
        yield Line(whom, line_m, line_m - road.reach_m)


def _end_of_queue(road: Road, zones: Records) -> tuple[float, str, bool]:
    """Where the ego would rest behind those ahead, who causes that, and whether that one stands."""
    agents, config = road.scene.agents, road.config
    rest_m, whom, stands = math.inf, "", False
    leads = zones.compress(zones["kind"] == LEAD)[["agent", "ego_in"]].tolist()
    for agent, entry_m in sorted(dict(leads).items(), key=lambda lead: -lead[1]):
        name, (speed, length_m) = agents.ids[agent], agents.state[agent, 3:5].tolist()
        rate = road.scene.accelerations.get(name, 0.0)
        queues = abs(speed) < CREEPING_MPS and rate < CHANGING_MPS2
        goes_m = 0.0 if queues else speed**2 / (-2 * rate) if rate <= -CHANGING_MPS2 else math.inf
        own_m = entry_m + goes_m + config.clearance_m - config.following_gap_m
        rest_m -= length_m + config.following_gap_m
        if queues or own_m < rest_m:
            rest_m, whom, stands = own_m, name, queues
    return rest_m, whom, stands


RULE = LineRule(
    "blocked_junction", "m", "{whom} queues where the ego would leave the junction", _lines
)
