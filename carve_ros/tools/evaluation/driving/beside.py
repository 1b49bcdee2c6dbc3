"""The cycle rides along: each candidate is what the driver really went on to do."""

from collections import Counter

import numpy as np

from carve_ros.io.files.recording import Recording
from carve_ros.io.files.tracks import FRAME_S
from carve_ros.model.config import Config
from carve_ros.model.lane_map import LaneMap
from carve_ros.model.scene import Scene
from carve_ros.runtime.cycle import Cycle
from carve_ros.tools.evaluation.driving.driver import Driver, advised_mps

OVERRULING_MPS = 1.0
_EMERGENCIES = ("brake", "clear")
_HORIZON, _STRIDE, _AHEAD, _SHORTEST = 80, 2, 10, 20
"""In frames: of a candidate, between its points, to where speeds are compared, of the last one"""


def ride_along(
    recording: Recording, lane_map: LaneMap, driver: Driver, config: Config
) -> Counter[str]:
    """Counts the cycles, and those that overrule, are an emergency or are not verified.

    Each that overrules is counted once more, as `rule NAME`.
    """
    cycle, counts, track = Cycle(config), Counter[str](), driver.track
    for row, frame in enumerate(track.frames[:-_SHORTEST].tolist()):
        rows = np.arange(len(track.frames))[row : row + _HORIZON + 1 : _STRIDE]
        ego = driver.ego(
            driver.at_m[rows], driver.speed[rows], (rows - row).astype(np.float64) * FRAME_S
        )
        scene = Scene(ego, recording.agents_at(frame, track.id), lane_map)
        made = cycle.step(row * FRAME_S, scene).certificate
        apart_mps = abs(advised_mps(made, _AHEAD * FRAME_S) - driver.speed[row + _AHEAD])
        action = made.fallback.action if made.advice == "fall_back" else None
        counts["cycles"] += 1
        counts["emergency"] += bool(action and action.kind in _EMERGENCIES)
        counts["unverified"] += made.category == "unverified"
        if apart_mps > OVERRULING_MPS:
            counts.update(("overrules", f"rule {made.binding_rule or 'way_out'}"))
    return counts
