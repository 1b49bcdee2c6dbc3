"""Where the ego's path enters a junction: the ground that it shares with other lanes."""

import math

from carve_ros.model.arrays import Records
from carve_ros.model.lane_map import LaneMap

DEEPEST_M = 25.0
"""To wait further back than this, as on a long taper, would leave the ego no way in."""


def shared_stretches(
    lane_map: LaneMap, ego_lanes: Records, length_m: float
) -> list[tuple[float, float]]:
    """From where to where on its path some of the ego is on such ground, in order."""
    reach_m, lanes = length_m / 2, ego_lanes["lane"].tolist()
    first_visits = {lane: ego_lanes["lane_from"].item(lanes.index(lane)) for lane in set(lanes)}
    return sorted(
        (from_m + shared[0] - reach_m, from_m + shared[1] + reach_m)
        for lane, from_m in first_visits.items()
        if (shared := lane_map.shared_m.get(lane))
    )


def junction_line_m(blocked: list[tuple[float, float]], rest_m: float) -> float | None:
    """If an ego at `rest_m` stands in a junction, how far it can go and stay outside.

    Shared stretches with no room for the ego between them are one junction.
    """
    line_m = until_m = -math.inf
    for begin_m, end_m in blocked:
        if begin_m > rest_m:
            break
        line_m, until_m = begin_m if begin_m > until_m else line_m, max(until_m, end_m)
    return line_m if rest_m <= min(until_m, line_m + DEEPEST_M) else None
