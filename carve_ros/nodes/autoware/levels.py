"""What the map and the course say of objects above or below the ego."""

import numpy as np

from carve_ros.core.traffic.ego_line import ego_line
from carve_ros.core.traffic.matching import ego_lanes, lanes_under
from carve_ros.model.arrays import Bools, Floats
from carve_ros.model.lane_map import LaneMap
from carve_ros.model.lanes import lane_points, lane_successors
from carve_ros.model.lazy import lazy
from carve_ros.model.scene import Ego
from carve_ros.nodes.autoware.course import Course
from carve_ros.nodes.autoware.polyline import yaw_of

_DETOUR_M = 100.0
"""A way to the ego's road that is this much longer than the straight line is for a later cycle."""
_SPARE_M, _GENTLE_MPS2 = 30.0, 1.0
"""A later pass is left for later only if braking this gently would end this far before it."""


class Levels:
    """For one candidate."""

    def __init__(self, lane_map: LaneMap | None, ego: Ego, course: Course) -> None:
        self._map, self._ego, self._course = lane_map, ego, course

    def next_pass(self, beside: Bools, along_m: Floats, coming_m: Floats) -> Bools:
        """For each object, the points of the course that count.

        If the course is `beside` it twice, as on a spiral ramp, those around the first pass.
        """
        begins = np.diff(beside, axis=1, prepend=False) & beside
        passes = begins.cumsum(axis=1)
        second_m = np.where(passes > 1, along_m, np.inf).min(axis=1)
        left_m = np.where(beside & (passes == 1), along_m, 0.0).max(axis=1)
        speed = max(self._course.ego_speed_mps, self._course.speed_mps.max())
        far = (second_m < np.inf) & (second_m > speed**2 / (2 * _GENTLE_MPS2) + _SPARE_M)
        until_m = np.minimum(left_m + coming_m, (left_m + second_m) / 2)
        return np.asarray(along_m <= np.where(far, until_m, np.inf)[:, None])

    def comes_here(self, pose: Floats, bottom: float, away_m: float) -> bool | None:
        """Whether any way on from an object's lane meets the ego's. None if the map cannot say."""
        if self._map is None or not self._meeting:
            return None
        lanes, yaw = self._map.lanes, yaw_of(*pose[3:7].tolist())
        under = lanes_under(lanes, pose.item(0), pose.item(1), bottom, yaw)
        lanes_m = dict(zip(under["lane"].tolist(), (-under["along"]).tolist(), strict=True))
        waiting = list(lanes_m)
        while waiting:
            lane = waiting.pop()
            end_m = lanes_m[lane] + lane_points(lanes, lane).item(-1, 2)
            for onward in lane_successors(lanes, lane) if end_m < away_m + _DETOUR_M else ():
                if end_m < lanes_m.get(onward, np.inf):
                    lanes_m[onward] = end_m
                    waiting.append(onward)
        return not self._meeting.isdisjoint(lanes_m) if lanes_m else None

    @lazy
    def _meeting(self) -> set[int]:
        """The ego's lanes, and those that cross them, join them or run beside them."""
        assert self._map is not None
        taken = ego_lanes(self._map.lanes, ego_line(self._ego), self._course.z)["lane"]
        own = set(taken.tolist()) - {-1}
        return own.union(*(self._map.neighbours.get(lane, ()) for lane in own))
