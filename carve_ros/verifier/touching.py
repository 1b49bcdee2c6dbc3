"""Whom a motion meets as it would be driven: as expected, within bounds, and in an emergency."""

import math
from collections.abc import Iterator

import numpy as np

from carve_ros.model.arrays import Bools, Floats
from carve_ros.model.certificate import Action
from carve_ros.model.scene import HALT_MPS, MOTOR_KINDS
from carve_ros.verifier.drive_out import MOVER, STEP_S, first_contacts, takes_way_out
from carve_ros.verifier.faults import Modelled
from carve_ros.verifier.path import CandidatePath, Motion
from carve_ros.verifier.traffic import Traffic
from carve_ros.verifier.vehicle import Vehicle
from carve_ros.verifier.zones import Zones

_SHRINK_M = 0.03
_ROOMY_M = 1.0
"""A motion would surely have missed everybody if an ego this much larger all round does."""


class Touching:
    """One scene's routes, ready to be driven out."""

    def __init__(self, path: CandidatePath, traffic: Traffic, zones: Zones) -> None:
        config, about, ego = traffic.config, traffic.routes.about, traffic.scene.ego
        self._traffic, self._config, self._agent = traffic, config, about["agent"]
        self.vehicle = Vehicle(ego, config)
        self._stations = np.column_stack((path.s, path.x, path.y, path.yaw))
        self._half = np.maximum(np.array([ego.length, ego.width]) / 2 - _SHRINK_M, 0)
        self._movers = movers = np.zeros(len(about), MOVER)
        movers["speed"], movers["reaction_s"] = (
            traffic.speed[self._agent],
            traffic.reaction_s[self._agent],
        )
        movers["braking"], movers["hard_braking"] = (
            config.yield_deceleration_mps2,
            config.agent_braking_mps2,
        )
        for name in ("rise", "top", "bend_m", "bend_mps"):
            movers[name] = about[name]
        movers["in_way_m"], movers["gone_m"], movers["follows_m"] = -1.0, math.inf, math.inf
        every = zones.every
        route, entry_m = every["route"], every["agent_in"]
        beyond = entry_m > about["reach"][route]
        np.minimum.at(movers["gone_m"], route[beyond], entry_m[beyond] - 0.01)
        in_way = (entry_m == 0) & (every["ego_in"] > 1.0)
        movers["in_way_m"][route[in_way]] = every["agent_out"][in_way]
        joins = ~every["crossing"] & ~every["lead"]
        np.minimum.at(movers["follows_m"], route[joins], every["ego_in"][joins])
        self._expected: Bools = about["bound"] == 0
        bearing = np.zeros(len(about), np.bool_)
        bearing[route] = True
        movers["gone_m"][~bearing] = -1.0
        movers["follows_m"][~bearing] = -1.0

    def driven(self, motion: Motion, until_s: float, commit_s: float = 0.0) -> Floats:
        """The ego's distance at each step. A stop's braking begins no sooner than `commit_s`."""
        time = np.arange(0, until_s + 1e-9, STEP_S)
        return self._driven_m(self.vehicle.released(motion), time, commit_s)

    def as_driven(self, stop: Motion, commit_s: float) -> Motion:
        """The response to a stop."""
        stop = self.vehicle.released(stop)
        rest_s = commit_s + self.vehicle.rest_s(stop.v.max())
        time = np.append(stop.t, max(stop.t[-1] + self._config.fallback_delay_s, rest_s) + STEP_S)
        return Motion(time, self._driven_m(stop, time, commit_s), np.append(stop.v, 0.0))

    def _driven_m(self, motion: Motion, time: Floats, commit_s: float) -> Floats:
        ego_m = np.maximum(np.interp(time, motion.t, motion.s), self.vehicle.hardest_m(time))
        if commit_s > 0:
            ego_m = np.maximum(ego_m, self.vehicle.leaving_m(motion, commit_s, time))
        return np.asarray(ego_m)

    def _steps(self, ego_m: Floats, amounts: Floats, larger_m: float = 0.0) -> Floats:
        """When each route's agent first overlaps the ego, in steps; negative if it never does."""
        movers, traffic = self._movers.copy(), self._traffic
        movers["amount"] = amounts[self._agent]
        movers["gone_m"][~self._expected] = -1.0
        half = self._half + larger_m
        steps = first_contacts(
            self._stations, half, ego_m, traffic.legs, traffic.routes.start, movers
        )
        return np.asarray(steps, np.float64)

    def collision(
        self, motion: Motion, until_s: float, amounts: Floats, commit_s: float | None
    ) -> str | None:
        """The first agent that it meets. A stop has a commit time, and who merges behind brakes."""
        stops = commit_s is not None
        fault = self._meets(self.driven(motion, until_s, commit_s or 0.0), amounts, stops)
        if fault is None:
            return None
        ordered_m = np.interp(np.arange(0, until_s + 1e-9, STEP_S), motion.t, motion.s)
        return fault if self._meets(ordered_m, amounts, stops) else Modelled(fault)

    def _meets(self, ego_m: Floats, amounts: Floats, stops: bool) -> str | None:
        steps = self._steps(ego_m, amounts)
        follows = (steps >= 0) & (self._movers["follows_m"] < math.inf)
        if stops and follows.any():
            braked = self._steps(ego_m, self._traffic.speed)
            # If braking brings the touch forward, it was ahead then, as on a ring, and need not.
            steps[follows] = np.where(braked < steps, -1.0, braked)[follows]
        return self._first(steps)

    def _first(self, steps: Floats) -> str | None:
        if not (steps >= 0).any():
            return None
        route = np.where(steps < 0, np.inf, steps).argmin()
        return f"collides with {self._name(route)} at {steps[route] * STEP_S:.1f} s"

    def _name(self, route: int | np.intp) -> str:
        return self._traffic.scene.agents.ids[int(self._agent[route])]

    def way_out_fault(self, motion: Motion) -> str | None:
        """After one more cycle and the delay, some stop must be clear within the bounds."""
        config, traffic = self._config, self._traffic
        soonest_s = config.cycle_s + config.fallback_delay_s
        timing = soonest_s, config.way_out_horizon_s, self.vehicle.brakes
        legs, start = traffic.legs, traffic.routes.start
        rows = np.column_stack(self.vehicle.released(motion))
        route = takes_way_out(self._stations, self._half, rows, legs, start, self._movers, timing)
        return None if route < 0 else f"leaves no way out from {self._name(route)}"

    def emergency_faults(self, action: Action, motion: Motion) -> Iterator[str]:
        """It runs into nobody whom the hardest braking would miss, and speeds into nobody."""
        config, traffic = self._config, self._traffic
        until_s = min(config.way_out_horizon_s - STEP_S, motion.t[-1] if motion.v[-1] else math.inf)
        motor = np.array([kind in MOTOR_KINDS for kind in traffic.scene.agents.kinds], np.bool_)
        ego_m = self.driven(motion, until_s)
        steps = self._steps(ego_m, np.zeros(len(motor)))
        gone_m = self._movers["speed"] * steps * STEP_S
        steps[gone_m > traffic.routes.about["turn_m"]] = -1.0  # A turn that has not begun
        steps[self._steps(ego_m, traffic.speed * motor) < 0] = -1.0
        moves = np.append(np.diff(ego_m), 0.0)[steps.astype(np.int64)] > 2 * HALT_MPS * STEP_S
        if fault := self._first(np.where(moves, steps, -1.0)):
            braked_m = self.vehicle.hardest_m(np.arange(0, 2 * config.look_ahead_s, STEP_S))
            if action.kind == "clear":
                yield fault
            elif not self._first(self._steps(braked_m, np.zeros(len(motor)), _ROOMY_M)):
                yield f"{fault}, whom the hardest braking would miss"
