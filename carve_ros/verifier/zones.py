"""Gathers contacts into the zones that count, and measures the gaps that a motion leaves in them.

Every contact is a real one, so a gap measured here is never narrower than the true gap. Where it is
in doubt whether two headings are aligned, only what both readings demand is checked.
"""

from typing import NamedTuple

import numpy as np

from carve_ros.model.arrays import Bools, Floats
from carve_ros.routes.agents import LATE_S
from carve_ros.verifier import contacts as c
from carve_ros.verifier.course import Course, Motion
from carve_ros.verifier.traffic import SHRINK_M, Traffic

TIME_S = 0.002
FOLLOWING_M = 0.05
_ALIGNED_RAD = np.radians(15)
_FOR_EVER_S = 1e6


class Gaps(NamedTuple):
    """Margins as (2, zones): if the ego goes first, and if it goes second."""

    collision: Floats
    time_gap: Floats
    following_gap: Floats

    @property
    def holds(self) -> Bools:
        """For each order and zone, whether all rules hold."""
        timed = np.minimum(self.collision, self.time_gap) >= -TIME_S
        return timed & (self.following_gap >= -FOLLOWING_M)


class Zones:
    """Arrays with an entry for each zone. Private ones have an entry for each contact."""

    def __init__(self, course: Course, traffic: Traffic, clearance_m: float) -> None:
        self._course, self._traffic, config = course, traffic, traffic.config
        rows = _contacts(course, traffic, clearance_m)
        self._start = start = np.flatnonzero(np.diff(rows[c.ZONE], prepend=-1))
        self._zone = zone = np.repeat(np.arange(len(start)), np.diff(start, append=rows.shape[1]))
        self._at, self._low, self._high = at, low, high = rows[c.AT : c.HIGH + 1]
        self.route = rows[c.ROUTE, start].astype(np.int64)
        self.agent = traffic.routes.agent[self.route]
        high[high >= traffic.end_m[self.route[zone]] - 1e-6] = np.inf  # It never gets past.
        self.ego_in, self.ego_out = at[start], np.maximum.reduceat(at, start)
        self.agent_in = np.minimum.reduceat(low, start)
        self.agent_out = np.maximum.reduceat(high, start)

        doubt = np.interp(at, course.s, course.turn) + 1e-4
        surely = rows[c.ALIGNMENT] >= np.cos(np.maximum(_ALIGNED_RAD - doubt, 0))
        maybe = rows[c.NEAR_ALIGNMENT] >= np.cos(np.minimum(_ALIGNED_RAD + doubt, 3))
        self.joined_m = np.minimum.reduceat(np.where(maybe, at, np.inf), start)
        shared_m = np.minimum.reduceat(np.where(surely, at, np.inf), start)
        self.crossing, self.shared = self.joined_m == np.inf, shared_m < np.inf
        self.lead = maybe[start] & (low[start] < 1.0)
        """A car ahead, or too close to that to tell"""
        self._surely_lead = surely[start] & (low[start] == 0)
        self.endless = (self.ego_out == course.s[-1]) | (self.agent_out == np.inf)

        # In a crossing the time gap holds for the zone as a whole; in a merge, point by point.
        whole = self.crossing[zone]
        timed = (at <= self.joined_m[zone]) & ~self.lead[zone]
        self._timed = np.flatnonzero(np.where(whole, at == self.ego_in[zone], timed))
        self._extent = np.where(
            whole, np.array([self.ego_out, self.agent_in, self.agent_out])[:, zone], [at, low, high]
        )[:, self._timed]
        self._following = np.flatnonzero(at >= shared_m[zone])

        unasked = np.zeros(len(traffic.speed))
        self.agent_in_s = traffic.time_to(
            self.agent, unasked, self.agent_in, config.agent_speed_up_mps2
        )
        entry = np.where(
            self._surely_lead, np.minimum(self.ego_in, course.end_m - 1e-9), self.ego_in
        )
        latest_s = np.where(self.crossing & (self.ego_out < course.end_m - 1), np.inf, 0)
        latest_s += config.look_ahead_s + LATE_S * self.shared
        behind = traffic.follower[self.agent] & (self.ego_in < 1) & (self.agent_in > 0)
        self.counts = (
            (course.candidate.reaches(entry) < config.look_ahead_s - TIME_S)
            & (self.agent_in_s <= latest_s)
            & (self.agent_in <= traffic.routes.reach_m[self.route])
            & (self.agent_in < traffic.follows_from_m[self.route])
            & ~behind
        )
        """Whether the zone is a conflict: it begins within the look-ahead, and not from behind."""

    def meeting_ends(self, zone: int) -> tuple[float, float]:
        """How far the ego and the agent go until they have crossed or merged."""
        rows = (self._zone == zone) & (self._at <= self.joined_m[zone])
        return self._at[rows].max(), self._high[rows].max()

    def gaps(self, motion: Motion, amounts: Floats) -> Gaps:
        """The margins of a motion, against agents that shed the given amounts."""
        config = self._traffic.config
        lead_s = self._time_gaps(motion, amounts)
        room_m, following_m = self._following_gaps(motion, amounts)
        needed_s = np.array([[config.time_gap_ego_first_s], [config.time_gap_ego_second_s]])
        gaps = np.array(
            [
                np.where(room_m < -FOLLOWING_M, np.minimum(lead_s, -2 * TIME_S), lead_s),
                lead_s - needed_s,
                following_m,
            ]
        )
        gaps[:, :, ~self.counts] = np.inf
        return Gaps(*gaps)

    def _time_gaps(self, motion: Motion, amounts: Floats) -> Floats:
        """How long after the first has left the second enters."""
        traffic, zone = self._traffic, self._zone[self._timed]
        (ego_out, agent_in, agent_out), agent = self._extent, self.agent[zone]
        rise = traffic.config.agent_speed_up_mps2
        enters = np.array(
            [traffic.time_to(agent, amounts, agent_in, rise), motion.reaches(self._at[self._timed])]
        )
        leaves = np.array([motion.leaves(ego_out), traffic.time_to(agent, amounts, agent_out, 0.0)])
        least = np.full((2, len(self._start)), np.inf)
        lead_s = enters - np.where(enters < np.inf, leaves, 0)
        for order in range(2):
            np.minimum.at(least[order], zone, lead_s[order])
        return least

    def _following_gaps(self, motion: Motion, amounts: Floats) -> Floats:
        """The least room beyond the clearance on shared lanes, and the `following_gap` margin."""
        traffic, config = self._traffic, self._traffic.config
        least = np.full((2, 2, len(self._start)), np.inf)
        rows = self._following[self._at[self._following] <= motion.s[-1] + 1e-6]
        # Up to where a lead car is now, the gap is measured along the ego's path.
        lead, step = ((motion.s < self.ego_in[:, None]) & self._surely_lead[:, None]).nonzero()
        if not len(rows) + len(lead):
            return least
        zone, at = np.append(self._zone[rows], lead), np.minimum(self._at[rows], motion.s[-1])
        low = np.append(self._low[rows], np.full(len(lead), -np.inf))
        high = np.append(self._high[rows], motion.s[step] - self.ego_in[lead])
        arrives = np.append(motion.reaches(at), motion.t[step])
        leaves = np.minimum(motion.leaves(at + 1e-6), motion.t[-1] if motion.v[-1] else _FOR_EVER_S)
        times = np.array([np.append(leaves, motion.t[step]), arrives])
        gone, speed = traffic.progress(self.agent[zone], amounts, times)
        speed[1] = np.interp(arrives, motion.t, motion.v)
        room = np.array(
            [low - gone[0], gone[1] - np.minimum(high, traffic.end_m[self.route[zone]])]
        )
        needed = np.maximum(config.following_gap_s * speed, config.following_gap_m)
        for order in range(2):
            np.minimum.at(least[0, order], zone, room[order])
            np.minimum.at(least[1, order], zone, room[order] + config.clearance_m - needed[order])
        return least


def _contacts(course: Course, traffic: Traffic, clearance_m: float) -> Floats:
    """The columns of all contacts, ordered by zone and then along the ego's path."""
    ego = traffic.scene.ego
    stations = np.empty((len(course.s), 7))
    stations.T[:4] = course.s, course.x, course.y, course.yaw
    stations[:, 4:6] = max(ego.length / 2 - SHRINK_M, 0), max(ego.width / 2 - SHRINK_M, 0)
    turned = np.abs(np.diff(course.yaw, prepend=course.yaw[0])).cumsum()
    stations[:, 6] = course.s + turned * (ego.length + ego.width) / 2
    rows, count = np.empty((1024, 7)), -1
    while count < 0:
        rows = np.empty((4 * len(rows), 7))
        count = c.find_contacts(stations, traffic.legs, traffic.routes.start, clearance_m, rows)
    rows = rows[:count]
    return np.ascontiguousarray(rows[np.lexsort((rows[:, c.AT], rows[:, c.ZONE]))].T)
