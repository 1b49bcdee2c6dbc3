"""What a motion comes to that does not keep the clearance: whom it touches, and how badly."""

from typing import NamedTuple

import numpy as np

from carve_ros.core.fallback.touches import ALIGNMENT, EGO_SPEED, ONCOMING, TIME, expected_touches
from carve_ros.core.geometry.conflicts import Conflicts, find_conflicts
from carve_ros.core.geometry.profile import S
from carve_ros.core.geometry.sweep import CROSSING, MERGE
from carve_ros.core.rules.gaps import COLUMN
from carve_ros.core.situation import Situation
from carve_ros.core.traffic.assumptions import HALTED_MPS
from carve_ros.core.traffic.roles import Roles
from carve_ros.model.arrays import Floats
from carve_ros.model.lazy import lazy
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


class NearMisses(NamedTuple):
    """The conflicts in which a motion does not keep the clearance, and its top speed in them."""

    rows: list[int]
    speed: float


class Harms:
    """Vehicles and things count as they are. People keep their clearance, and get a head start.

    Whoever is seen to brake may go on braking. Whoever is seen to speed up may do so as hard as the
    bounds allow, since a measured acceleration lags. A turn does no harm before it has begun.
    """

    def __init__(self, situation: Situation) -> None:
        self._situation, config = situation, situation.config
        rates = situation.crowd["acceleration"]
        every = situation.conflicts.every
        self._turn_m = _turns_m(situation)
        self._begun = every["agent_in"] <= self._turn_m[every["route"]]
        merges = situation.zones.compress(situation.violated & (situation.zones["kind"] == MERGE))
        rows = every["first"].searchsorted(merges["first"])
        self._merges = list(zip(rows.tolist(), merges["ego_in"].tolist(), strict=True))
        self._yielding: dict[int, bool] = {}
        self._doubts = np.zeros((len(rates), 3))
        self._doubts[:, 0] = situation.is_person * config.yield_reaction_s
        self._doubts[:, 2] = rates
        self._doubts[rates > 0, 2] = np.maximum(rates[rates > 0], config.agent_acceleration_mps2)
        gaps_s = config.time_gap_ego_first_s, config.time_gap_ego_second_s
        self._roomy = np.add(self._doubts, (*np.minimum(gaps_s, config.fallback_delay_s), 0.0))

    def too_close(self, driven: Floats, amounts: Floats) -> NearMisses:
        """With everybody early or late by the delay, on top of the head start that people get.

        That includes a merge after which the follower has to brake to keep the clearance.
        """
        situation, conflicts = self._situation, self._situation.conflicts
        touches = self._touches(conflicts, driven, amounts, self._roomy)
        near, end_m = touches[:, TIME] < np.inf, driven.item(-1, S)
        if rows := [z for z, entry_m in self._merges if entry_m < end_m and not near[z]]:
            margins = situation.margins(driven, amounts, zones=conflicts.every.take(rows))
            near[rows] = margins[:, COLUMN["collision"]] < 0
        rows = (near & self._begun).nonzero()[0].tolist()
        return NearMisses(rows, max((touches.item(z, EGO_SPEED) for z in rows), default=0.0))

    def of(self, driven: Floats) -> Harm:
        """The worst of each kind."""
        situation, harm = self._situation, Harm()
        zones, must_brake = self._bare.every, list[int]()
        touches = self._touches(self._bare, driven, situation.unasked, self._doubts)
        if not (touched := np.flatnonzero(touches[:, TIME] < np.inf).tolist()):
            return harm
        braked = self._touches(self._bare, driven, self._braking, self._doubts)
        unable = set(zones["agent"][braked[:, TIME] < np.inf].tolist())
        for z in touched:
            agent, speed = zones["agent"].item(z), situation.pace.item(zones["agent"].item(z), 0)
            ego_mps, alignment = touches.item(z, EGO_SPEED), touches.item(z, ALIGNMENT)
            if situation.is_person[agent]:
                worse = Harm(to_people_mps=ego_mps * (ego_mps > HALT_MPS))
            elif agent in unable:
                square = ego_mps**2 + speed * (speed - 2 * ego_mps * alignment)
                # Only from behind is a blow softer for going on.
                worse = Harm(impact_mps=max(square, 0.0) ** 0.5 + ego_mps * self._is_ahead[agent])
            else:
                stands = ego_mps == 0 and situation.vehicle.speed < HALTED_MPS
                plain = stands or alignment < ONCOMING  # Nobody drives into what they see ahead.
                must_brake += [z] * (not plain)
                continue
            harm = Harm._make(map(max, harm, worse))
        if any(harm) or not must_brake:
            return harm
        return Harm(imposes=not all(map(self._gives_way, must_brake)), relies=True)

    def _gives_way(self, z: int) -> bool:
        if z not in self._yielding:
            self._yielding[z] = self._roles.in_conflict(self._bare.every[z]).role == "yielding"
        return self._yielding[z]

    @lazy
    def _braking(self) -> Floats:
        """The speed that each agent can be counted on to shed."""
        crowd = self._situation.crowd
        return np.asarray(
            self._situation.pace[:, 0] * crowd["motor"] * (crowd["acceleration"] <= 0)
        )

    @lazy
    def _is_ahead(self) -> list[bool]:
        """For each agent, whether it is ahead of the ego's rear."""
        scene, (x, y, yaw) = self._situation.scene, self._situation.path.poses[0, 1:]
        ahead_m = (scene.agents.state[:, :2] - (x, y)) @ (np.cos(yaw), np.sin(yaw))
        return list((ahead_m > -scene.ego.length / 2).tolist())

    @lazy
    def _bare(self) -> Conflicts:
        """The conflicts of the expected routes, with no clearance but for people."""
        situation, conflicts = self._situation, self._situation.conflicts
        about = conflicts.routes.about.copy()
        about["clearance"] *= situation.is_person[about["agent"]]
        wanted = (conflicts.entries_m < np.inf) & (about["bound"] == 0)
        about["reach"] = np.where(wanted, np.minimum(about["reach"], self._turn_m), -np.inf)
        return find_conflicts(situation.road, conflicts.routes._replace(about=about))

    @lazy
    def _roles(self) -> Roles:
        return Roles(self._situation.road, self._bare)

    def _touches(
        self, conflicts: Conflicts, driven: Floats, amounts: Floats, doubts: Floats
    ) -> Floats:
        situation, zones, slices = self._situation, conflicts.every, conflicts.slices
        until_s, limits = situation.config.look_ahead_s, situation.limits
        return expected_touches(
            zones, slices, driven, situation.pace, amounts, doubts, until_s, limits
        )


def _turns_m(situation: Situation) -> Floats:
    """For each route, where it takes a turn that has not begun.

    A turn across the ego's path has begun once the vehicle brakes for it, and not to a halt.
    """
    every, turn_m = situation.conflicts.every, situation.conflicts.routes.about["turn_m"].copy()
    if not situation.scene.accelerations:
        return turn_m
    speeds, rates = situation.pace[every["agent"], 0], situation.crowd["acceleration"]
    braking = -rates[every["agent"]] * (every["kind"] == CROSSING)
    turn_m[every["route"][(braking > 0) & (speeds**2 > 2 * braking * every["agent_in"])]] = np.inf
    return turn_m
