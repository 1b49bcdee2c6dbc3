"""One run: perceive, plan, certify, and do as advised after the declared delay."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from carve_ros.core.explanation import binding_margin
from carve_ros.core.geometry.path import ego_path, trajectory
from carve_ros.model.arrays import Floats
from carve_ros.model.certificate import Certificate, Trajectory
from carve_ros.model.config import Config
from carve_ros.model.decision import Decision
from carve_ros.model.scene import Scene
from carve_ros.runtime.cycle import Cycle
from carve_ros.tools.simulation import measures
from carve_ros.tools.simulation.measures import Burden, Ending, Result
from carve_ros.tools.simulation.network import Site
from carve_ros.tools.simulation.perception import Perception, vehicle_of
from carve_ros.tools.simulation.planner import AT_REST_MPS, Planner
from carve_ros.tools.simulation.policies import POLICIES
from carve_ros.tools.simulation.scenario import LIMIT_S, STEP_S, Scenario
from carve_ros.tools.simulation.vehicle import declared_vehicle
from carve_ros.tools.simulation.world import Snapshot, World, open_world

DEADLOCK_S = 15.0
_NEARBY_M = 40.0
_QUEUE_GAP_M = 8.0
_STOOD_M = 0.5
_FIRM_MPS2 = 1.0
"""Braking is firm from this much over the comfortable rate."""


class Moment(NamedTuple):
    """One cycle, for whoever watches a run. The control policy has no decision."""

    time_s: float
    at_m: float
    scene: Scene
    decision: Decision | None
    truth: Snapshot


Certifier = Callable[[float, Scene], Decision]
Watcher = Callable[[Moment], None]


class _Run:
    def __init__(
        self, world: World, scenario: Scenario, site: Site, policy: str, config: Config
    ) -> None:
        self._world, self._scenario, self._site, self._name = world, scenario, site, policy
        self._policy, self._itinerary = POLICIES[policy], site.itineraries[scenario.route]
        self._ego = declared_vehicle(world.insert_ego(), config)
        self._planner = Planner(self._itinerary)
        self._perception = Perception(scenario, len(world.drivers))
        self._free_s = self._planner.free_time_s(self._ego.speed_mps)
        self._history, self._ego_m = [world.look()], [0.0]
        self._last: Certificate | None = None
        self._falling_back = self._uncertified = False
        self._fallbacks = self._uncertified_fallbacks = self._frozen_steps = self._flips = 0
        self._braking_mps2, self._comfortable_mps2 = [0.0], config.ego_deceleration_mps2

    def to_the_end(self, certifier: Certifier, watcher: Watcher | None) -> Result:
        for step in range(round(LIMIT_S / STEP_S)):
            self._cycle(step, certifier, watcher)
            if (vehicle := self._world.struck()) is not None:
                return self._result("collision", *self._collision(vehicle))
            if self._ego.at_m >= self._itinerary.goal_m:
                return self._result("arrived")
            if self._frozen_steps * STEP_S >= DEADLOCK_S:
                return self._result("deadlock", *self._hindrance())
        if self._held_by_a_standing_car():
            return self._result("deadlock", "standoff", self._hindrance()[1])
        return self._result("unfinished", *self._hindrance())

    def _pose(self) -> tuple[float, float, float]:
        itinerary = self._itinerary
        columns = itinerary.x, itinerary.y, itinerary.yaw
        x, y, yaw = (float(np.interp(self._ego.at_m, itinerary.along_m, v)) for v in columns)
        return x, y, yaw

    def _cycle(self, step: int, certifier: Certifier, watcher: Watcher | None) -> None:
        ego, truth, itinerary = self._ego, self._history[-1], self._itinerary
        x, y, _ = self._pose()
        away_m = np.hypot(truth.state[:, 0] - x, truth.state[:, 1] - y)
        agents = self._perception.see(step, truth.vehicles, truth.state, away_m)
        candidate = self._planner.candidate(ego.at_m, ego.speed_mps, agents)
        scene = Scene(candidate, agents, self._site.lane_map)
        decision = certifier(step * STEP_S, scene) if self._policy.certifies else None
        rows = self._obey(decision.certificate) if decision else trajectory(*ego_path(candidate))
        if watcher:
            watcher(Moment(step * STEP_S, ego.at_m, scene, decision, truth))
        self._frozen_steps = self._frozen_steps + 1 if self._frozen(truth, away_m) else 0
        speed = ego.speed_mps
        ego.step(rows)
        self._braking_mps2.append((speed - ego.speed_mps) / STEP_S)
        before, after = np.interp((self._ego_m[-1], ego.at_m), itinerary.along_m, itinerary.front_m)
        self._world.step(float(after - before))
        self._history.append(self._world.look())
        self._ego_m.append(ego.at_m)

    def _obey(self, certificate: Certificate) -> Trajectory | None:
        rows, requests = self._policy.orders(certificate)
        in_conflict = {vehicle_of(m.agent_id) for m in certificate.margins if m.agent_id}
        self._world.ask(requests, in_conflict)
        falling_back, action = self._policy.falls_back(certificate), certificate.fallback.action
        uncertified = falling_back and not (action and action.certified)
        self._flips += self._last is not None and self._last.advice != certificate.advice
        self._fallbacks += falling_back and not self._falling_back
        self._uncertified_fallbacks += uncertified and not self._uncertified
        self._last, self._falling_back, self._uncertified = certificate, falling_back, uncertified
        return rows

    def _blocker_moves(self, truth: Snapshot) -> bool:
        margin = binding_margin(self._last.margins) if self._last else None
        blocker = vehicle_of(margin.agent_id) if margin and margin.agent_id else -1
        return bool((truth.state[truth.vehicles == blocker, 3] > AT_REST_MPS).any())

    def _frozen(self, truth: Snapshot, away_m: Floats) -> bool:
        """The ego stands, and so does what it waits for; in a queue, that is everybody nearby."""
        if self._ego.speed_mps > AT_REST_MPS:
            return False
        if self._planner.lead_gap_m < _QUEUE_GAP_M:
            return not (truth.state[away_m < _NEARBY_M, 3] > AT_REST_MPS).any()
        return not self._blocker_moves(truth)

    def _held_by_a_standing_car(self) -> bool:
        """Passing traffic can hide a deadlock: is any car in the way that has stood as long?"""
        steps = round(DEADLOCK_S / STEP_S)
        moved_m = self._ego_m[-1] - self._ego_m[-steps]
        if self._last is None or moved_m > _STOOD_M or self._planner.lead_gap_m < _QUEUE_GAP_M:
            return False
        held = {vehicle_of(m.agent_id) for m in self._last.margins if m.agent_id and m.before < 0}
        for truth in self._history[-steps:]:
            held &= set(truth.vehicles[truth.state[:, 3] <= AT_REST_MPS].tolist())
        return bool(held)

    def _hindrance(self) -> tuple[str, str]:
        cause = "waiting_for_a_gap" if self._blocker_moves(self._history[-1]) else "standoff"
        cause = "in_a_queue" if self._planner.lead_gap_m < _QUEUE_GAP_M else cause
        cause = "moving_again" if self._ego.speed_mps > AT_REST_MPS else cause
        return cause, f"at {self._ego.at_m:.0f} m: {self._last.explanation if self._last else ''}"

    def _collision(self, vehicle: int) -> tuple[str, str]:
        world, truth = self._world, self._history[-1]
        dropped = self._perception.dropped[vehicle]
        cause = measures.collision_cause(self._history, vehicle, self._pose(), dropped)
        driver, speed = world.drivers[vehicle], truth.state[truth.vehicles == vehicle][0, 3]
        facts = [
            f"ego at {self._ego.at_m:.0f} m and {self._ego.speed_mps:.1f} m/s",
            f"car {vehicle} from {driver.route[0]} to {driver.route[-1]} at {speed:.1f} m/s",
            "heedless" * world.heedless(vehicle),
            ("complied" if driver.complies else "ignored a request") * (vehicle in world.asked),
        ]
        return cause, ", ".join(filter(None, facts))

    def _result(self, ending: Ending, cause: str = "", detail: str = "") -> Result:
        scenario, history, steps = self._scenario, self._history, len(self._history) - 1
        taken_s = LIMIT_S
        if ending == "arrived":
            taken_s = STEP_S * np.interp(
                self._itinerary.goal_m, self._ego_m[-2:], (steps - 1, steps)
            )
        foreign = np.array([d.route[0] != scenario.route[0] for d in self._world.drivers])
        gap_s = measures.least_time_gap_s(history, self._ego_m, self._itinerary, foreign)
        return Result(
            scenario,
            self._name,
            ending,
            cause,
            detail,
            steps,
            delay_s=float(taken_s - self._free_s),
            time_gap_s=0.0 if ending == "collision" else gap_s,
            fallbacks=self._fallbacks,
            uncertified_fallbacks=self._uncertified_fallbacks,
            requests=len(self._world.asked),
            advice_flips=self._flips,
            hardest_braking_mps2=max(self._braking_mps2),
            firm_braking_s=STEP_S
            * sum(b > self._comfortable_mps2 + _FIRM_MPS2 for b in self._braking_mps2),
            burden=Burden(*_burden(history, self._world, scenario, self._site)[-1].tolist()),
        )


def _burden(history: Sequence[Snapshot], world: World, scenario: Scenario, site: Site) -> Floats:
    superiors = site.gives_way_to[scenario.route]
    return measures.burden(history, np.array([d.route in superiors for d in world.drivers]))


def drive(
    scenario: Scenario,
    site: Site,
    policy: str,
    config: Config,
    *,
    certifier: Certifier | None = None,
    watcher: Watcher | None = None,
) -> Result:
    """One run. Its burden is all that the others bore, whether or not the ego caused it."""
    config = POLICIES[policy].configured(config)
    with open_world(scenario, site) as world:
        run = _Run(world, scenario, site, policy, config)
        return run.to_the_end(certifier or Cycle(config).step, watcher)


def burden_without_ego(scenario: Scenario, site: Site, steps: int) -> Floats:
    """A `Burden` up to each step, in the same traffic with the ego taken out at its start."""
    with open_world(scenario, site) as world:
        world.insert_ego()
        world.remove_ego()
        history = [world.look()]
        for _ in range(steps):
            world.step()
            history.append(world.look())
        return _burden(history, world, scenario, site)
