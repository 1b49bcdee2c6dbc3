"""A scene's geometry, worked out once: the ego's path, the conflicts and their margins."""

import math
from typing import NamedTuple

import numpy as np

from carve_ros.core.fallback.pacing import gaps_behind_s
from carve_ros.core.fallback.touches import expected_touches
from carve_ros.core.fallback.way_out import Bounds
from carve_ros.core.geometry.conflicts import find_conflicts
from carve_ros.core.geometry.profile import S, arrival_s, speed_at
from carve_ros.core.geometry.response import as_driven, as_released
from carve_ros.core.geometry.road import Road
from carve_ros.core.rules import LINE_RULES
from carve_ros.core.rules.gaps import all_margins
from carve_ros.core.rules.meeting import Limits
from carve_ros.core.rules.rule import Line, LineRule
from carve_ros.core.traffic.assumed import Assumed
from carve_ros.core.traffic.roles import Roles
from carve_ros.model.arrays import Bools, Floats, Records
from carve_ros.model.lattice import TOLERANCE
from carve_ros.model.lazy import lazy


class LastOrder(NamedTuple):
    """What the last cycle told the vehicle."""

    rest: complex | None = None
    """x + iy of where its stop ends"""
    holds_place: bool = False
    """That stop is kept to until the fallback is released."""
    follows: bool = False
    """It was an edit, or was slower than the plan for somebody ahead or beside the path."""
    falls_back: bool = False
    """It was not the plan or its repair."""


class Situation:
    """A checked scene as the repair sees it."""

    def __init__(self, assumed: Assumed, last: LastOrder | None = None) -> None:
        self.scene, self.config = scene, config = assumed.scene, assumed.config
        self.crowd = assumed.crowd
        self.limits, self.road = Limits.of(config, assumed.horizon_m), Road(assumed)
        self.path, self.vehicle, agents = self.road.path, self.road.vehicle, scene.agents
        self.bounds = Bounds(config.cycle_s, config.agent_braking_mps2, config.way_out_horizon_s)
        self.soon_s = config.cycle_s + self.vehicle.delay_s + 1e-3
        """The next order takes effect after this."""
        last_rest, _, self.follows, self.falls_back = last or LastOrder()
        self.last_rest_m = math.inf
        """Where the stop that is under way ends. An ego that stands has made it.

        If the vehicle has not followed that stop, and is too fast for it now, there is none.
        """
        if last_rest is not None:
            rest_m = self.road.along_m(last_rest) if self.vehicle.speed else 0.0
            if self.vehicle.braking_m(self.vehicle.hardest) <= rest_m + config.clearance_m:
                self.last_rest_m = rest_m
        self.conflicts = find_conflicts(self.road, assumed.routes)
        self.zones, self.roles = self.conflicts.zones, Roles(self.road, self.conflicts)
        self.lines: list[tuple[LineRule, Line]] = []
        self.later_lines: list[tuple[LineRule, Line]] = []
        """Those that the candidate gets to only after the look-ahead"""
        for rule in LINE_RULES:
            for line in rule.lines(self.road, self.zones):
                (
                    self.lines if self.gets_to(self.path.motion, line.at_m) else self.later_lines
                ).append((rule, line))

        self.pace = np.empty((len(agents), 2))
        """Each agent's speed and the reaction time that it has left"""
        self.pace[:, 0], self.pace[:, 1] = np.abs(agents.state[:, 3]), config.yield_reaction_s
        if scene.asked_s_ago:
            ages = [scene.asked_s_ago.get(name, 0.0) for name in agents.ids]
            self.pace[:, 1] = np.maximum(self.pace[:, 1] - ages, 0.0)
        self.unasked = np.zeros(len(agents))
        self._no_doubts = np.zeros((len(agents), 3))
        self._none = np.zeros(len(self.conflicts.every), np.bool_)
        self.before = self.margins(self.path.motion, self.unasked)
        self.violated = violated(self.before)

    @lazy
    def is_person(self) -> Bools:
        """For each agent, whether it walks or cycles."""
        return np.asarray(self.crowd["walks"] | self.crowd["cycles"])

    def margins(
        self,
        motion: Floats,
        amounts: Floats,
        mending: bool = False,
        zones: Records | None = None,
        only_sign: bool = False,
    ) -> Floats:
        """For each conflict that counts, or each of these, a row with each gap rule's margin."""
        zones, which = (
            self.zones if zones is None else zones,
            self.violated if mending else self._none,
        )
        slices, pace, motion = self.conflicts.slices, self.pace, as_released(motion, self.vehicle)
        return all_margins(zones, slices, motion, pace, amounts, self.limits, which, only_sign)

    def violated_by(
        self, motion: Floats, zones: Records | None = None, amounts: Floats | None = None
    ) -> Bools:
        """Which of those a motion violates if the agents shed these amounts, or else nothing."""
        amounts = self.unasked if amounts is None else amounts
        if zones is None and motion is self.path.motion and amounts is self.unasked:
            return self.violated
        return violated(self.margins(motion, amounts, zones=zones, only_sign=True))

    def goes_second(self, motion: Floats, zones: Records, gap_s: float) -> Bools:
        """In which of these a motion comes to follow the agent, with at least this time gap."""
        gaps_s = gaps_behind_s(zones, self.conflicts.slices, motion, self.pace, self.limits)
        return np.asarray(gaps_s >= gap_s)

    def past_line(self, rest_m: float) -> bool:
        """Whether a rule of the road forbids the ego to get this far."""
        return any(rest_m > line.at_m + TOLERANCE for _, line in self.lines)

    def gets_to(self, motion: Floats, at_m: float) -> bool:
        """Whether a motion gets that far, or to its end, within the look-ahead."""
        return arrival_s(motion, min(at_m, motion.item(-1, S))) <= self.config.look_ahead_s

    def as_driven(self, motion: Floats) -> Floats:
        """The vehicle's response to an order."""
        return as_driven(motion, self.vehicle)

    def touches(self, motion: Floats, amounts: Floats, until_s: float) -> Floats:
        """A touch for each conflict, if all move as expected and shed these amounts."""
        zones, slices, none = self.conflicts.every, self.conflicts.slices, self._no_doubts
        return expected_touches(
            zones, slices, motion, self.pace, amounts, none, until_s, self.limits
        )

    def brakes_now(self, stop: Floats, motion: Floats) -> bool:
        """Whether a stop falls behind a motion within the next cycle and the delay."""
        slower = speed_at(stop, self.soon_s) < speed_at(motion, self.soon_s) - 1e-6
        return slower or stop.item(-1, S) == 0 < motion.item(-1, S)


def violated(margins: Floats) -> Bools:
    """Which conflicts have a negative margin. NaN counts as one."""
    return np.asarray(~(margins.min(axis=1) >= -TOLERANCE))
