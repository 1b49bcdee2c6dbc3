"""How a candidate that ends in motion is taken to go on: at its last speed, along its lane.

Without that, what lies just beyond a short candidate would be unseen, and an ego whose candidate
ends in a crossing would never leave it.
"""

import math
from dataclasses import replace

import numpy as np

from carve_ros.core.traffic.assumptions import ASTRAY_RAD, DRIFT_S
from carve_ros.core.traffic.lane_facts import LaneFacts
from carve_ros.core.traffic.matching import BORDER_M, MATCH, MAX_MATCHES, lanes_at
from carve_ros.jit import kernel
from carve_ros.model.arrays import Floats, Records
from carve_ros.model.lane_map import Lanes
from carve_ros.model.scene import Ego

_STEP_M = 2.0
_CHORD_M = 2.0
_MOST_TURN_RAD = math.radians(45)
"""Off the lanes the path keeps its last curvature, until it has turned this much."""


def continued(ego: Ego, along_m: Floats, more_m: float, facts: LaneFacts) -> Ego:
    """The ego with `more_m` added to its candidate, whose points lie at `along_m`."""
    chord_m = min(_CHORD_M, along_m[-1] / 2)
    at = along_m[-1] - chord_m * np.arange(2.0, -1.0, -1.0)
    first, middle, last = np.interp(at, along_m, ego.x + 1j * ego.y)
    bend = np.angle((last - middle) * np.conj(middle - first)) / chord_m
    heading = float(np.angle(last - middle) + bend * chord_m / 2)

    speed = float(ego.speed[-1])
    place = np.empty(math.ceil(more_m / _STEP_M) + 1, np.complex128)
    place[0], found = last, np.empty(MAX_MATCHES, MATCH)
    if not _along_lane(facts.lanes, facts.table, heading, DRIFT_S * speed, found, place):
        turned = np.clip(
            bend * _STEP_M * np.arange(0.5, len(place) - 1), -_MOST_TURN_RAD, _MOST_TURN_RAD
        )
        place[1:] = last + _STEP_M * np.exp(1j * (heading + turned)).cumsum()
    steps = place[1:] - place[:-1]

    def longer(column: Floats | None, more: Floats) -> Floats | None:
        return None if column is None else np.concatenate((column, more))

    reverses = ego.yaw is not None and math.cos(ego.yaw[-1] - heading) < 0
    last_s = 0.0 if ego.time is None else ego.time[-1]
    return replace(
        ego,
        x=np.concatenate((ego.x, place[1:].real)),
        y=np.concatenate((ego.y, place[1:].imag)),
        speed=np.concatenate((ego.speed, np.full(len(steps), speed))),
        yaw=longer(ego.yaw, np.angle(steps) + math.pi * reverses),
        time=longer(ego.time, last_s + np.abs(steps).cumsum() / speed),
    )


@kernel
def _along_lane(
    lanes: Lanes, table: Records, heading: float, drift_m: float, found: Records, place: np.ndarray
) -> bool:
    """Go on from `place[0]` beside its lane, the straightest way. False if it is on none.

    A path that is leaving the lane's centre may be a lane change, and goes on so for `drift_m`.
    """
    best, least = -1, math.inf
    for i in range(lanes_at(lanes, place[0].real, place[0].imag, heading, found)):
        offset, angle = abs(found[i]["offset"]), abs(found[i]["angle"])
        fit = offset + 10 * angle + 0.1 * table[found[i]["lane"]]["turn"]
        if offset <= found[i]["half_width"] + BORDER_M and angle < ASTRAY_RAD and fit < least:
            best, least = i, fit
    if best < 0:
        return False
    p, lane, i = lanes.points, found[best]["lane"], found[best]["segment"]
    along, previous, offset = found[best]["along"], 0j, found[best]["offset"]
    angle, lane_m = found[best]["angle"], 2 * found[best]["half_width"]
    slope = math.tan(angle) * (angle * offset > 0)
    for step in range(len(place)):
        while along > p[i + 1, 2]:
            if i + 2 < lanes.point_start[lane + 1]:
                i += 1
                continue
            onward = -1
            for entry in range(lanes.successor_start[lane], lanes.successor_start[lane + 1]):
                other = lanes.successors[entry]
                if onward < 0 or table[other]["turn"] < table[onward]["turn"]:
                    onward = other
            if onward < 0:
                break
            along, lane, i = along - p[i + 1, 2], onward, lanes.point_start[onward]
        share = (along - p[i, 2]) / (p[i + 1, 2] - p[i, 2])
        centre = complex(p[i, 0], p[i, 1]) * (1 - share) + complex(p[i + 1, 0], p[i + 1, 1]) * share
        if step:
            way = centre - previous
            aside = min(max(offset + slope * min(step * _STEP_M, drift_m), -lane_m), lane_m)
            place[step] = centre + 1j * aside * way / max(abs(way), 1e-9)
        along, previous = along + _STEP_M, centre
    return True
