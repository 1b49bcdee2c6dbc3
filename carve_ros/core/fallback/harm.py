"""What a motion comes to when no stop is safe: whom it touches, and how badly."""

from typing import NamedTuple

import numpy as np

from carve_ros.core.fallback.judge import ALIGNMENT, EGO_SPEED, ONCOMING, TIME, expected_touches
from carve_ros.core.geometry.conflicts import find_conflicts
from carve_ros.core.geometry.profile import S, T, V
from carve_ros.core.situation import Situation
from carve_ros.core.traffic.assumptions import HALTED_MPS
from carve_ros.core.traffic.crowd import crowd_of
from carve_ros.core.traffic.roles import Roles
from carve_ros.model.arrays import Floats
from carve_ros.model.scene import HALT_MPS

_SLICE_M = 1.0
"""No slice between two rows of the path is longer."""


class Harm(NamedTuple):
    """What a motion comes to, the worst kind first."""

    to_people_mps: float = 0.0
    """The ego's speed where it touches a person"""
    impact_mps: float = 0.0
    """The closing speed of a touch that the other's ordinary braking does not prevent"""
    imposes: bool = False
    """Somebody who need not give way has to brake."""
    relies: bool = False
    """Somebody has to, also if they must give way."""


class Harms:
    """Vehicles and things count as they are. People keep their clearance, and get a head start.

    Whoever is seen to speed up goes on doing so. A turn that has not begun is no emergency.
    """

    def __init__(self, situation: Situation, motion: Floats) -> None:
        """`motion` is the one that most others are stops along."""
        config, agents, self._situation = situation.config, situation.scene.agents, situation
        crowd, speeds = crowd_of(situation.scene), situation.pace[:, 0]
        self._person = crowd["walks"] | crowd["cycles"]
        self._speeds, self._braking = speeds.tolist(), speeds * crowd["motor"]
        rates = np.maximum(crowd["acceleration"], 0.0)
        self._doubts = np.column_stack((self._person * config.yield_reaction_s, rates))
        self._speed, (x, y, yaw) = situation.path.motion.item(0, V), situation.path.poses[0, 1:]
        ahead_m = (agents.state[:, 0] - x) * np.cos(yaw) + (agents.state[:, 1] - y) * np.sin(yaw)
        self._not_behind = (ahead_m > -situation.scene.ego.length / 2).tolist()
        self.until_s = max(config.way_out_horizon_s, situation.vehicle.shortest_s)
        shortest_m = situation.vehicle.shortest_m + _SLICE_M
        self._sweep(max(self._reach_m(situation.as_driven(motion)), shortest_m))

    def _reach_m(self, driven: Floats) -> float:
        """No conflict that begins further on is looked at within `until_s`."""
        row = min(int(driven[:, T].searchsorted(self.until_s, "right")), len(driven) - 1)
        return driven.item(row, S) + _SLICE_M

    def _sweep(self, reach_m: float) -> None:
        """Find the bare conflicts of the expected routes that come near the path by then."""
        road, conflicts = self._situation.road, self._situation.conflicts
        routes, entries_m = conflicts.routes, conflicts.entries_m
        about = routes.about.copy()
        about["clearance"] *= self._person[about["agent"]]
        wanted = (entries_m <= reach_m) & (about["bound"] == 0)
        about["reach"] = np.where(wanted, np.minimum(about["reach"], about["turn_m"]), -np.inf)
        self._bare, self._swept_m = find_conflicts(road, routes._replace(about=about)), reach_m
        self._roles = Roles(road, self._bare)

    def _touches(self, driven: Floats, amounts: Floats) -> list[list[float]]:
        situation, bare = self._situation, self._bare
        pace, until_s, limits = situation.pace, self.until_s, situation.limits
        touches = expected_touches(
            bare.every, bare.slices, driven, pace, amounts, self._doubts, until_s, limits
        )
        return list(touches.tolist())

    def leaves_clearance(self, motion: Floats) -> bool:
        """Whether it harms nobody, and everybody keeps the clearance, if need be by braking."""
        situation = self._situation
        agents, braking = situation.conflicts.every["agent"], self._braking
        unasked, braked = (
            set(agents[situation.touches(motion, amounts, self.until_s)[:, TIME] < np.inf].tolist())
            for amounts in (situation.unasked, braking)
        )
        return unasked.isdisjoint(braked) and not any(self.of(motion)[:2])

    def of(self, motion: Floats) -> Harm:
        """The worst of each kind, as the motion would be driven."""
        driven, speeds, harm = self._situation.as_driven(motion), self._speeds, Harm()
        if (reach_m := self._reach_m(driven)) > self._swept_m:
            self._sweep(reach_m)
        zones, touches = self._bare.every, self._touches(driven, self._situation.unasked)
        touched = [z for z, touch in enumerate(touches) if touch[TIME] < np.inf]
        if not touched:
            return harm
        agents, braking = zones["agent"].tolist(), self._touches(driven, self._braking)
        unable = {
            agent for agent, touch in zip(agents, braking, strict=True) if touch[TIME] < np.inf
        }
        for z in touched:
            agent, ego_mps, alignment = agents[z], touches[z][EGO_SPEED], touches[z][ALIGNMENT]
            if self._person[agent]:
                worse = Harm(to_people_mps=ego_mps * (ego_mps > HALT_MPS))
            elif agent in unable:
                square = ego_mps**2 + speeds[agent] * (speeds[agent] - 2 * ego_mps * alignment)
                # Only from behind is a blow softer for going on.
                worse = Harm(impact_mps=max(square, 0.0) ** 0.5 + ego_mps * self._not_behind[agent])
            else:
                stands = ego_mps == 0 and self._speed < HALTED_MPS
                plain = stands or alignment < ONCOMING  # Nobody drives into what they see ahead.
                yields = plain or self._roles.in_conflict(zones[z]).role == "yielding"
                worse = Harm(imposes=not yields, relies=not plain)
            harm = Harm._make(map(max, harm, worse))
        return harm
