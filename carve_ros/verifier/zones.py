"""Gathers contacts into the zones that are conflicts.

Where it is in doubt whether two headings are aligned, only what both readings demand is checked.
"""

import math

import numpy as np

from carve_ros.core.traffic.assumptions import LATE_S
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Bools, Floats, Records
from carve_ros.verifier import contacts as c
from carve_ros.verifier.gaps import ALIGNED_RAD, agent_time, ego_time, measure, value_at
from carve_ros.verifier.path import CandidatePath, Motion
from carve_ros.verifier.traffic import SHRINK_M, Traffic

RULES = ("collision", "time_gap", "following_gap")
TOLERANCES = np.array([0.002, 0.002, 0.05])
"""By how much each rule may be broken: seconds, seconds, metres"""
_ADJOINS_M = 10.0
_OF_ROUTE = ("speed_up", "top", "bend_m", "bend_mps")
ZONE = np.dtype(
    [(name, np.int64) for name in ("route", "agent", "first", "end")]  # Contacts first:end
    + [(name, np.float64) for name in ("speed", "reaction_s", "route_m", "agent_in_s")]
    + [(name, np.float64) for name in _OF_ROUTE]
    + [(name, np.float64) for name in ("ego_in", "ego_out", "agent_in", "agent_out")]
    + [
        ("timed_until", np.float64),  # The time gap holds up to here on the ego's path, ...
        ("shared_from", np.float64),  # ... and the following gap from here on.
        ("crossing", np.bool_),  # Nowhere aligned
        ("lead", np.bool_),  # A car ahead in the ego's lane
        ("onward", np.bool_),  # Perhaps a lead car, or the rest of a lane that is shared already
    ],
    align=True,
)


class Zones:
    """A scene's conflicts, as a table of `ZONE`s over rows of contacts."""

    def __init__(
        self, path: CandidatePath, traffic: Traffic, wider_m: Floats | float = 0.0
    ) -> None:
        """`wider_m` is added to each route's clearance. With minus infinity it has no contact."""
        self._config, self._horizon_m = traffic.config, traffic.horizon_m
        self.contacts, first = rows, _ = c.by_zone(_contacts(path, traffic, wider_m))
        self.every = zones = np.zeros(len(first), ZONE)
        """Also those that are too late to count, or only within the bounds"""
        zones["first"], zones["route"] = first, rows[first, c.ROUTE]
        about = traffic.routes.about.take(zones["route"])
        zones["agent"] = agent = about["agent"]
        zones["speed"], zones["reaction_s"] = traffic.speed[agent], traffic.reaction_s[agent]
        zones["route_m"] = about["end"]
        for name in _OF_ROUTE:
            zones[name] = about[name]
        _describe(zones, rows, path.s, path.turn)
        self._possible = (zones["agent_in"] <= about["reach"]) & (about["bound"] == 0)
        self.table = self.entered_by(path.candidate)

    def entered_by(self, motion: Motion) -> Records:
        """The zones that this motion and the agent both get to in time."""
        limits = self._config.look_ahead_s, self._horizon_m
        in_time = _in_time(self.every, motion.t, motion.s, *limits)
        return self.every.compress(in_time & self._possible)

    def there_by_s(self, rest_m: float) -> Floats:
        """For each zone, by when at the latest the agent is at an ego that rests here."""
        return _there_by_s(self.table, self.contacts, rest_m)

    def margins(self, motion: Motion, amounts: Floats, zones: Records | None = None) -> Floats:
        """(rule, order, zone): each margin if the ego goes first, and if it goes second."""
        config, zones = self._config, self.table if zones is None else zones
        limits = (config.yield_deceleration_mps2, self._horizon_m)
        following = (config.following_gap_s, config.following_gap_m)
        out = np.full((3, 2, len(zones)), np.inf)
        measure(
            zones,
            self.contacts,
            (motion.t, motion.s, motion.v),
            amounts,
            limits + following,
            out,
        )
        touch = out[1] < -TOLERANCES[2]
        out[1] = out[0] - [[config.time_gap_ego_first_s], [config.time_gap_ego_second_s]]
        out[0, touch] = np.minimum(out[0, touch], -2 * TOLERANCES[0])
        out[2] += config.clearance_m
        return out


def holding(margins: Floats) -> Bools:
    """(order, zone): whether all rules hold."""
    return np.asarray((margins >= -TOLERANCES[:, None, None]).all(axis=0))


@inner
def _extent(zone: np.void, contacts: Floats) -> None:
    """From where to where along the path and the route the two can touch."""
    zone["ego_in"], zone["ego_out"] = contacts[0, c.AT], contacts[-1, c.AT]
    zone["agent_in"] = math.inf
    for row in range(len(contacts)):
        if contacts[row, c.HIGH] >= zone["route_m"] - 1e-6:  # The agent never gets past.
            contacts[row, c.HIGH] = math.inf
        zone["agent_in"] = min(zone["agent_in"], contacts[row, c.LOW])
        zone["agent_out"] = max(zone["agent_out"], contacts[row, c.HIGH])


@inner
def _kind(zone: np.void, contacts: Floats, s: Floats, turn: Floats) -> None:
    """The time gap holds until the two may be aligned, the following gap once they surely are."""
    maybe_m = surely_m = math.inf
    may_lead = False
    for row in range(len(contacts)):
        if max(maybe_m, surely_m) < math.inf and (may_lead or contacts[row, c.LOW] >= 1.0):
            continue
        at = contacts[row, c.AT]
        doubt = value_at(turn, s, at) + 1e-4
        if contacts[row, c.NEAR_ALIGNMENT] >= math.cos(min(ALIGNED_RAD + doubt, 3.0)):
            maybe_m, may_lead = min(maybe_m, at), may_lead or contacts[row, c.LOW] < 1.0
        if doubt < ALIGNED_RAD and contacts[row, c.ALIGNMENT] >= math.cos(ALIGNED_RAD - doubt):
            surely_m = min(surely_m, at)
    zone["timed_until"], zone["shared_from"] = maybe_m, surely_m
    zone["crossing"] = maybe_m == math.inf
    zone["lead"] = surely_m == zone["ego_in"] and contacts[0, c.LOW] == 0
    zone["onward"] = may_lead


@inner
def _adjoins(zone: np.void, other: np.void) -> bool:
    """Whether two zones are parts of one stretch, which a kink in the route has broken."""
    return bool(
        other["route"] == zone["route"]
        and other["first"] != zone["first"]
        and max(other["ego_in"], zone["ego_in"])
        < min(other["ego_out"], zone["ego_out"]) + _ADJOINS_M
        and other["agent_in"] < zone["agent_out"] + _ADJOINS_M
        and zone["agent_in"] < other["agent_out"] + _ADJOINS_M
    )


@kernel
def _describe(zones: Records, contacts: Floats, s: Floats, turn: Floats) -> None:
    """Each zone's extent and kind. A zone that adjoins a shared lane is a part of that."""
    for z in range(len(zones)):
        first = zones[z]["first"]
        zones[z]["end"] = end = zones[z + 1]["first"] if z + 1 < len(zones) else len(contacts)
        _extent(zones[z], contacts[first:end])
        _kind(zones[z], contacts[first:end], s, turn)
    for zone in zones:
        for other in zones:
            if other["timed_until"] < math.inf and _adjoins(zone, other):
                zone["crossing"] = False
                ahead = other["agent_in"] < zone["agent_in"] and other["onward"]
                zone["onward"] |= ahead or other["ego_in"] < zone["ego_in"]
    for zone in zones:
        if zone["onward"]:
            zone["timed_until"] = -math.inf
        elif zone["crossing"]:
            zone["timed_until"] = zone["ego_in"]


@kernel
def _there_by_s(zones: Records, contacts: Floats, rest_m: float) -> Floats:
    times = np.empty(len(zones))
    for z in range(len(zones)):
        zone, entry_m = zones[z], 0.0
        for row in range(zone["first"], zone["end"]):
            if abs(contacts[row, c.AT] - rest_m) <= 1.0:
                entry_m = max(entry_m, contacts[row, c.LOW])
        entry_m = max(entry_m, zone["agent_in"])
        pace = (zone["speed"], 0.0, 0.0, 1.0, zone["bend_m"], zone["bend_mps"])
        times[z] = agent_time(pace, entry_m, zone["speed_up"], zone["top"])
    return times


@kernel
def _in_time(zones: Records, t: Floats, s: Floats, ahead_s: float, horizon_m: float) -> Bools:
    """Whether neither the ego nor the agent gets to each zone too late."""
    counts = np.empty(len(zones), np.bool_)
    for z in range(len(zones)):
        zone = zones[z]
        pace = (zone["speed"], 0.0, 0.0, 1.0, zone["bend_m"], zone["bend_mps"])
        zone["agent_in_s"] = agent_time(pace, zone["agent_in"], zone["speed_up"], zone["top"])
        latest_s = ahead_s + (LATE_S if zone["shared_from"] < math.inf else 0.0)
        if zone["crossing"] and zone["ego_out"] < s[-1] - 1.0:
            latest_s = math.inf
        entry_m = min(zone["ego_in"], s[-1], horizon_m) if zone["lead"] else zone["ego_in"]
        in_time = ego_time(t, s, entry_m) <= ahead_s - 0.002 and zone["agent_in_s"] <= latest_s
        counts[z] = in_time and entry_m <= horizon_m
    return counts


def _contacts(path: CandidatePath, traffic: Traffic, wider_m: Floats | float) -> Floats:
    ego = traffic.scene.ego
    stations = np.empty((len(path.s), 9))
    stations.T[:4] = path.s, path.x, path.y, path.yaw
    stations[:, 4:6] = max(ego.length / 2 - SHRINK_M, 0), max(ego.width / 2 - SHRINK_M, 0)
    stations[:, 6] = path.s
    stations[1:, 6] += np.abs(path.yaw[1:] - path.yaw[:-1]).cumsum() * (ego.length + ego.width) / 2
    metre = path.s // min(1.0, ego.length / 2)
    tried = np.append(True, metre[1:] > metre[:-1]) | (path.s == path.end_m)
    tried[-1] = True
    # Between the stations that are tried, poses are interpolated. Shrink the ego by that error.
    x, y, yaw = (
        np.abs(np.interp(path.s, path.s[tried], column[tried]) - column)
        for column in stations.T[1:4]
    )
    error = np.maximum.reduceat(x + y + yaw * max(ego.length, ego.width) / 2, tried.nonzero()[0])
    stations = stations[tried]
    stations[:, 7], stations[:, 8] = np.cos(stations[:, 3]), np.sin(stations[:, 3])
    stations[1:, 4:6] = np.maximum(stations[1:, 4:6] - error[:-1, None], 0)
    clearances = traffic.routes.about["clearance"] + wider_m
    size, count = 2**12, -1
    while count < 0:
        size *= 4
        rows = np.empty((size, 7))
        count = c.find_contacts(stations, traffic.legs, traffic.routes.start, clearances, rows)
    return rows[:count]
