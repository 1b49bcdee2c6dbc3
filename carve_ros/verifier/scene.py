"""Checks the certificate of a scene: its requests, its trajectory and each of its fallbacks."""

from collections.abc import Iterator, Sequence
from typing import SupportsIndex

import numpy as np

from carve_ros.core.traffic.assumed import Assumed
from carve_ros.core.traffic.assumptions import stated
from carve_ros.model.arrays import Bools, Floats
from carve_ros.model.certificate import (
    UNBOUNDED,
    Action,
    Certificate,
    EgoEdit,
    EgoRepair,
    Request,
    Trajectory,
)
from carve_ros.model.formats import is_superseded
from carve_ros.model.lazy import lazy
from carve_ros.model.scene import ROLES, Role
from carve_ros.verifier import trajectories
from carve_ros.verifier.claims import differs, request_faults
from carve_ros.verifier.faults import Modelled, about
from carve_ros.verifier.keep_clear import Ground
from carve_ros.verifier.lines import keep_clear_fault, lines_of
from carve_ros.verifier.passing import passing_fault
from carve_ros.verifier.path import CandidatePath, Motion
from carve_ros.verifier.rights import role_of
from carve_ros.verifier.touching import Touching
from carve_ros.verifier.traffic import Traffic
from carve_ros.verifier.zones import RULES, TOLERANCES, Zones, holding

_SHARED_LANE_DOUBT = np.array([1.0, 1.0, 1.0])
"""A margin on a shared lane depends on just where the two align: by this much and a tenth."""
_UNITS = ("s", "s", "m")
_MAP_SOURCES = ("signal", "regulatory", "partial_regulatory", "all_way_stop", "roundabout")


def scene_faults(assumed: Assumed, claim: Certificate) -> Iterator[str]:
    """Everything that depends on where things are."""
    check, fallback = _Check(assumed, claim), claim.fallback
    spare, stop, action = fallback.ego_repair, fallback.stop, fallback.action
    for request in claim.requests:
        yield from check.request(request, claim.cost.agents.get(request.agent_id, np.nan))
    if claim.accepted:
        faults = list(check.repair(claim.trajectory, claim.ego_edits, claim.cost.ego, check.asked))
        yield from about("the trajectory", faults) if faults else check.reported(claim)
    if spare and not _is_the_repair(spare, claim):
        found = check.repair(spare.trajectory, spare.ego_edits, spare.cost, check.unasked)
        yield from about("the ego-only fallback", found)
    if stop:
        found = check.stop(stop.trajectory, claim.trajectory, stop.commit_by_s)
        yield from about("the stop", found)
    if action and action.kind == "stop":
        yield from about("the stop to make now", check.stop(action.trajectory, None, 0.0))
    spared = spare.trajectory if spare else None
    if action and action.kind == "ego_repair" and not _equal(action.trajectory, spared):
        yield "the action to take now is not the ego-only fallback that it claims to be"
    todays = claim.assumptions and not is_superseded(claim.schema_version)
    if todays and tuple(claim.assumptions) != stated(check.scene, check.config):
        yield "the assumptions are not those of this scene and configuration"
    if claim.advice == "fall_back" and action is None:
        yield "the advice is fall_back, but there is no action"
    going_on = claim.trajectory if claim.advice != "fall_back" else None
    if going_on is not None and not trajectories.path_fault(check.path, going_on):
        if fault := check.touching.way_out_fault(check.path.continued(Motion.of(going_on))):
            yield Modelled(f"the trajectory {fault}")
    elif action and not action.certified and action.trajectory is not None:
        yield from about(f"the action {action.kind}", check.uncertified(action))
    driven = action.trajectory if going_on is None and action and action.certified else going_on
    if driven is not None and not trajectories.path_fault(check.path, driven):
        stops = going_on is None and action is not None and action.kind == "stop"
        yield from about("the motion to drive now", check.in_traffic(driven, stops=stops))


def _equal(ours: Trajectory | None, theirs: Trajectory | None) -> bool:
    return ours is not None and theirs is not None and np.array_equal(ours, theirs)


def _is_the_repair(spare: EgoRepair, claim: Certificate) -> bool:
    """Whether the ego-only fallback is the certified repair itself, and so checked already."""
    same = (spare.ego_edits, spare.cost) == (claim.ego_edits, claim.cost.ego)
    alone = claim.accepted and not claim.requests
    return alone and same and _equal(spare.trajectory, claim.trajectory)


class _Check:
    """One scene's geometry, and the checks that use it."""

    def __init__(self, assumed: Assumed, claim: Certificate) -> None:
        self.scene, self.config = scene, config = assumed.scene, assumed.config
        self.path, self.traffic = path, traffic = CandidatePath(assumed), Traffic(assumed)
        self.zones = Zones(path, traffic)
        self.touching = Touching(path, traffic, self.zones)
        self.ground = Ground(scene.map, scene.ego, path) if scene.map else None
        self.lines = lines_of(scene, path, self.zones, self.ground, config)
        self.asked = traffic.amounts({r.agent_id: r.speed_reduction_mps for r in claim.requests})
        self.unasked = np.zeros_like(self.asked)
        self.after: Floats | None = None
        """The margins of the certified repair, once that is checked"""
        self.horizon_m = min(np.interp(config.look_ahead_s, *path.candidate[:2]), assumed.horizon_m)

    @lazy
    def before(self) -> Floats:
        return self.zones.margins(self.touching.vehicle.released(self.path.candidate), self.unasked)

    def name(self, zone: SupportsIndex) -> str:
        return self.scene.agents.ids[int(self.zones.table["agent"][zone])]

    def request(self, request: Request, cost: float) -> Iterator[str]:
        """The agent may be asked, for this much, at this cost."""
        agents, config, name = self.scene.agents, self.config, request.agent_id
        if name not in agents.ids:
            yield f"{name} is asked to yield, but is not in the scene"
            return
        agent = list(agents.ids).index(name)
        kind, role = agents.kinds[agent], agents.roles.get(name, request.role)
        speed, reaction_s = self.traffic.speed[agent], self.traffic.reaction_s[agent]
        yield from request_faults(request, kind, role, speed, reaction_s, config)
        if name not in agents.roles and (role := self.role(agent, role)) != request.role:
            yield from map(Modelled, request_faults(request, kind, role, speed, reaction_s, config))
        sources = [*_MAP_SOURCES] * (self.scene.map is not None)
        sources += ["geometry_arrival", "geometry_equal"] * config.proxy_roles
        if request.role_source not in (["declared"] if name in agents.roles else sources):
            yield f"the role of {name} cannot have the source {request.role_source}"
        if name in self.scene.declined:
            yield f"{name} is asked again, although it has declined"
        true = config.weight(request.role) * request.speed_reduction_mps / config.yield_unit_mps
        if differs(cost, true):
            yield f"the request to {name} costs {true:g}, not {cost:g}"

    def role(self, agent: int, stated: Role) -> Role:
        """The stated role if the map and the arrivals bear it out, else the one that they give.

        Where a zone only grazes a lane, the role is that of a slightly smaller or larger zone.
        """
        zones, best = self.zones, 0
        for wider_m in (0.0, 0.1, 0.4):
            if wider_m:
                own = self.traffic.routes.about["agent"] == agent
                zones = Zones(self.path, self.traffic, np.where(own, wider_m, -np.inf))
            for trim_m in (0.0, 1.0):
                role = role_of(agent, self.path, self.traffic, zones, trim_m)
                best = max(best, ROLES.index(role))
                if best >= ROLES.index(stated):
                    return stated
        return ROLES[best]

    def repair(
        self, trajectory: Trajectory | None, edits: Sequence[EgoEdit], cost: float, amounts: Floats
    ) -> Iterator[str]:
        """It is the edited candidate, and keeps every rule if the agents shed these amounts."""
        path, config = self.path, self.config
        if (fault := trajectories.path_fault(path, trajectory)) or trajectory is None:
            yield str(fault)
            return
        if fault := trajectories.edit_fault(self.scene, path, trajectory, edits, cost, config):
            yield fault
        motion, margins = path.continued(Motion.of(trajectory)), self.before
        if edits or amounts.any() or fault:
            margins = self.zones.margins(self.touching.vehicle.released(motion), amounts)
            yield from self.put_off(motion, amounts, holding(margins))
        self.after = margins if amounts is self.asked else self.after
        for zone in np.flatnonzero(~holding(margins).any(axis=0)):
            order = max((0, 1), key=lambda order: margins[:, order, zone].min())
            rule = np.argmax(margins[:, order, zone] < -TOLERANCES)
            short = f" by {min(-margins[rule, order, zone], UNBOUNDED):.3g} {_UNITS[rule]}"
            fault = f"breaks {RULES[rule]} to {self.name(zone)}{short if rule else ''}"
            # On the planned path, a touch needs no model, and nor does a crossing without lanes.
            row = self.zones.table[zone]
            plain = rule == 0 or (row["crossing"] and self.scene.map is None)
            yield fault if plain and row["ego_out"] <= path.planned_m else Modelled(fault)
        yield from self.on_the_road(Motion.of(trajectory), amounts)

    def put_off(self, motion: Motion, amounts: Floats, holds: Bools) -> Iterator[str]:
        """A conflict is not mended by standing in its zone, or by closing in more slowly."""
        mended = holds.any(axis=0) & ~holding(self.before).any(axis=0)
        for index in np.flatnonzero(mended):
            zone, (first, second) = self.zones.table[index], holds[:, index]
            faster = motion.v[-1] - (zone["speed"] - amounts[zone["agent"]])
            settled = (first and max(faster, motion.v[-1] - zone["bend_mps"]) >= -0.01) or (
                second and faster <= 0.01
            )
            endless = zone["ego_out"] == self.path.s[-1] or zone["agent_out"] == np.inf
            stands = motion.v[-1] == 0 and zone["ego_in"] < motion.s[-1] < zone["ego_out"]
            closes = zone["shared_from"] < np.inf and endless and not settled
            if closes or (zone["crossing"] and stands):
                yield Modelled(f"only puts off the conflict with {self.name(index)}")

    def stop(
        self, trajectory: Trajectory | None, base: Trajectory | None, commit_s: float
    ) -> Iterator[str]:
        """It can be driven, meets nobody whether or not they yield, and rests in nobody's way."""
        path, zones = self.path, self.zones.table
        if (fault := trajectories.path_fault(path, trajectory)) or trajectory is None:
            yield str(fault)
            return
        motion = Motion.of(trajectory)
        followed = (
            path.continued(Motion.of(base)) if base is not None and len(base) else path.candidate
        )
        if fault := trajectories.stop_fault(path, motion, followed, commit_s, self.config):
            yield fault
        if motion.v[-1] > 0:
            yield "does not come to rest"
        driven = self.touching.as_driven(motion, commit_s)
        rest_m = driven.s[-1]
        reached = self.zones.there_by_s(rest_m) <= self.config.look_ahead_s
        inside = (zones["ego_in"] <= rest_m) & (rest_m <= zones["ego_out"]) & ~zones["onward"]
        for amounts in (self.unasked, self.asked)[: 1 + bool(self.asked.any())]:
            meets = self.zones.margins(driven, amounts)[0].max(axis=0) < -TOLERANCES[0]
            # It may rest where an agent has passed, or follows it.
            judged = reached & zones["crossing"] & (zones["speed_up"] == 0)
            for zone in np.flatnonzero(judged & inside & meets):
                depth_m = rest_m - zones["ego_in"][zone]
                yield Modelled(f"rests {depth_m:.2f} m into the way of {self.name(zone)}")
            for zone in np.flatnonzero(judged & meets & ~inside):
                yield Modelled(f"breaks collision to {self.name(zone)}")
            yield from self.on_the_road(motion, amounts, commit_s)

    def in_traffic(self, trajectory: Trajectory, *, stops: bool) -> Iterator[str]:
        """It waits in nobody's way, and passes people slowly. For a stop that may be too late."""
        motion, ground = Motion.of(trajectory), self.ground
        if ground and (
            fault := keep_clear_fault(self.scene, self.path, ground, motion, self.config)
        ):
            yield fault
        if not stops and (fault := passing_fault(self.traffic, trajectory)):
            yield Modelled(fault)

    def uncertified(self, action: Action) -> Iterator[str]:
        """It can be driven, passes no line that it need not, and does no needless harm."""
        path, config = self.path, self.config
        if (fault := trajectories.path_fault(path, action.trajectory)) or action.trajectory is None:
            yield str(fault)
            return
        motion, hardest = Motion.of(action.trajectory), config.fallback_deceleration_mps2
        if action.kind == "brake":
            if (
                motion.v[-1] > 0
                or motion.s[-1] > motion.v[0] ** 2 / (2 * hardest) + trajectories.PLACE_M
            ):
                yield "is not the hardest braking"
            return
        if fault := trajectories.limit_fault(path, motion, hardest, config):
            yield fault
        yield from self.passes_lines(motion)
        yield from self.touching.emergency_faults(action, motion)

    def on_the_road(
        self, motion: Motion, amounts: Floats, commit_s: float | None = None
    ) -> Iterator[str]:
        """Driven out, it touches nobody and keeps the rules of the road."""
        until_s = min(motion.t[-1] if motion.v[-1] else np.inf, self.config.look_ahead_s)
        if self.horizon_m == self.traffic.horizon_m:
            until_s = min(until_s, motion.reaches(self.horizon_m + 1e-6))
        if fault := self.touching.collision(motion, until_s, amounts, commit_s):
            yield fault
        yield from self.passes_lines(motion)

    def passes_lines(self, motion: Motion) -> Iterator[str]:
        """Of the lines that it, or the candidate, gets to within the look-ahead."""
        config, vehicle = self.config, self.touching.vehicle
        rest_m = motion.s[-1] + motion.v[-1] ** 2 / (2 * config.fallback_deceleration_mps2)
        if self.lines:
            rest_m = max(rest_m, *vehicle.hardest_m(np.array([vehicle.rest_s(motion.v[0])])))
        for line in self.lines:
            motions = self.path.continued(motion), self.path.candidate
            soonest_s = min(m.reaches(min(line.at_m, self.path.end_m)) for m in motions)
            if soonest_s <= config.look_ahead_s - 0.01 and line.is_broken_by(motion, rest_m):
                yield line.fault if isinstance(line.fault, Modelled) else Modelled(line.fault)

    def reported(self, claim: Certificate) -> Iterator[str]:
        """No margin is stated wider than it is. One may be narrower, as on a bend."""
        measured: dict[tuple[str, str | None], list[float]] = {}
        widest = np.array([self.before, self.after]).max(axis=2).T + TOLERANCES[:, None]
        shared = ~self.zones.table["crossing"]
        widest[shared] += np.abs(widest[shared].clip(-UNBOUNDED)) / 10 + _SHARED_LANE_DOUBT[:, None]
        for zone, rules in enumerate(np.maximum(widest, -UNBOUNDED).tolist()):
            for rule, true in zip(RULES, rules, strict=True):
                key = (rule, self.name(zone))
                measured[key] = list(map(min, true, measured.get(key, true)))
        for margin in claim.margins:
            before, after = measured.get((margin.rule, margin.agent_id), (np.inf, np.inf))
            if not (margin.before <= before and margin.after <= after):
                yield Modelled(
                    f"{margin.rule} to {margin.agent_id} is stated as {margin.before:.3f} before "
                    f"and {margin.after:.3f} after, but is at most {before:.3f} and {after:.3f}"
                )
