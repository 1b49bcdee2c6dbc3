"""What a motion comes to that does not keep the clearance: whom it touches, and how badly."""

from typing import NamedTuple

import numpy as np

from carve_ros.core.fallback.touches import ALIGNMENT, EGO_SPEED, ONCOMING, TIME, expected_touches
from carve_ros.core.geometry.conflicts import Conflicts, find_conflicts
from carve_ros.core.situation import Situation
from carve_ros.core.traffic.assumptions import HALTED_MPS
from carve_ros.core.traffic.roles import Roles
from carve_ros.model.arrays import Floats
from carve_ros.model.scene import HALT_MPS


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

    Whoever is seen to speed up goes on doing so. A turn that has not begun does no harm.
    """

    def __init__(self, situation: Situation) -> None:
        self._situation, crowd = situation, situation.crowd
        self._doubts = np.empty((len(crowd), 2))
        self._doubts[:, 0] = situation.is_person * situation.config.yield_reaction_s
        self._doubts[:, 1] = np.maximum(crowd["acceleration"], 0.0)
        self._swept: set[int] = set()

    def too_close(self, driven: Floats, amounts: Floats) -> set[int]:
        """The agents from whom a motion does not keep the clearance."""
        conflicts = self._situation.conflicts
        touched = self._touches(conflicts, driven, amounts)[:, TIME] < np.inf
        if not touched.any():
            return set()
        zones = conflicts.every.compress(touched)
        begun = zones["agent_in"] <= conflicts.routes.about["turn_m"][zones["route"]]
        return set(zones["agent"][begun].tolist())

    def of(self, driven: Floats, near: set[int]) -> Harm:
        """The worst of each kind. `near` are those that it comes too close to."""
        situation, harm = self._situation, Harm()
        if not near:
            return harm
        if not near <= self._swept:
            self._sweep(near | self._swept)
        speeds, zones = situation.pace[:, 0], self._bare.every
        braking = speeds * situation.crowd["motor"] * (self._doubts[:, 1] == 0)
        touches, braked = (
            self._touches(self._bare, driven, a) for a in (situation.unasked, braking)
        )
        unable = set(zones["agent"][braked[:, TIME] < np.inf].tolist())
        for z in np.flatnonzero(touches[:, TIME] < np.inf).tolist():
            agent, ego_mps, alignment = zones["agent"].item(z), *touches[z, [EGO_SPEED, ALIGNMENT]]
            if situation.is_person[agent]:
                worse = Harm(to_people_mps=ego_mps * (ego_mps > HALT_MPS))
            elif agent in unable:
                square = ego_mps**2 + speeds[agent] * (speeds[agent] - 2 * ego_mps * alignment)
                # Only from behind is a blow softer for going on.
                worse = Harm(impact_mps=max(square, 0.0) ** 0.5 + ego_mps * self._is_ahead(agent))
            else:
                stands = ego_mps == 0 and situation.vehicle.speed < HALTED_MPS
                plain = stands or alignment < ONCOMING  # Nobody drives into what they see ahead.
                yields = plain or self._roles.in_conflict(zones[z]).role == "yielding"
                worse = Harm(imposes=not yields, relies=not plain)
            harm = Harm._make(map(max, harm, worse))
        return harm

    def _is_ahead(self, agent: int) -> bool:
        """Of the ego's rear."""
        scene, (x, y, yaw) = self._situation.scene, self._situation.path.poses[0, 1:]
        dx, dy = scene.agents.state[agent, :2] - (x, y)
        return bool(dx * np.cos(yaw) + dy * np.sin(yaw) > -scene.ego.length / 2)

    def _sweep(self, agents: set[int]) -> None:
        """Find the conflicts of their expected routes, with no clearance but for people."""
        road, routes = self._situation.road, self._situation.conflicts.routes
        about = routes.about.copy()
        about["clearance"] *= self._situation.is_person[about["agent"]]
        wanted = np.isin(about["agent"], list(agents)) & (about["bound"] == 0)
        about["reach"] = np.where(wanted, np.minimum(about["reach"], about["turn_m"]), -np.inf)
        self._bare, self._swept = find_conflicts(road, routes._replace(about=about)), agents
        self._roles = Roles(road, self._bare)

    def _touches(self, conflicts: Conflicts, driven: Floats, amounts: Floats) -> Floats:
        situation, zones, slices = self._situation, conflicts.every, conflicts.slices
        until_s, limits = situation.config.look_ahead_s, situation.limits
        return expected_touches(
            zones, slices, driven, situation.pace, amounts, self._doubts, until_s, limits
        )
