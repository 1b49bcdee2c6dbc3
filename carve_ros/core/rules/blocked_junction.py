"""`blocked_junction`: the ego does not enter a junction that a queue keeps it from leaving."""

from collections.abc import Iterator

from carve_ros.core.geometry.road import Road
from carve_ros.core.geometry.sweep import LEAD
from carve_ros.core.rules.rule import Line, LineRule
from carve_ros.core.traffic.assumptions import CHANGING_MPS2, CREEPING_MPS
from carve_ros.model.arrays import Records


def _lines(road: Road, zones: Records) -> Iterator[Line]:
    agents = road.scene.agents
    if road.scene.map is None:
        return
    queue = [
        zone
        for zone in zones.compress(zones["kind"] == LEAD)
        if abs(agents.state[zone["agent"], 3]) < CREEPING_MPS
        and road.scene.accelerations.get(agents.ids[zone["agent"]], 0.0) < CHANGING_MPS2
    ]
    if queue:
        last = min(queue, key=lambda zone: zone["ego_in"])
        rest_m = last["ego_in"] + road.config.clearance_m - road.config.following_gap_m
        line_m = road.junction_line_m(float(rest_m))
        if line_m is not None and road.shortest_m <= line_m:
            yield Line(agents.ids[last["agent"]], line_m, line_m - road.reach_m)


RULE = LineRule(
    "blocked_junction", "m", "{whom} queues where the ego would leave the junction", _lines
)
