"""What holds a motion back: people to pass slowly, vehicles to follow, places to stop before."""

import math
from typing import NamedTuple

from carve_ros.core.fallback.pacing import Pacer, paced
from carve_ros.core.fallback.passing import passing_caps
from carve_ros.core.geometry.profile import V
from carve_ros.core.geometry.sweep import CROSSING
from carve_ros.core.situation import Situation
from carve_ros.model.arrays import Bools, Floats, Records
from carve_ros.model.lattice import TOLERANCE
from carve_ros.model.lazy import lazy
from carve_ros.model.scene import HALT_MPS

SHORT_OF_M = 0.01
STAND_OFF_M = 1.0
"""A stop that is carried out aims this far short, so that a small overshoot does no harm."""
_CAP_MPS = 0.1
"""A motion keeps to a cap if it is no more than this above it."""


class Cause(NamedTuple):
    """Why a motion that keeps every rule is not driven."""

    wording: str
    """With `{whom}` for the first of the agents"""
    ids: tuple[str, ...] = ()


class Constraints:
    """Of one motion along the whole path, if the agents shed these amounts."""

    def __init__(self, situation: Situation, motion: Floats, amounts: Floats) -> None:
        self.situation, self.motion, self._amounts = situation, motion, amounts

    @lazy
    def caps(self) -> Records:
        """A speed cap for each person whom it passes closely."""
        return passing_caps(self.situation, self.motion)

    @lazy
    def too_fast(self) -> Cause | None:
        """If it passes a person faster than the cap."""
        agents, caps = self.situation.scene.agents, self.caps
        passed = caps["agent"][caps["excess"] > _CAP_MPS].tolist() if len(caps) else ()
        ids = tuple(agents.ids[agent] for agent in passed)
        return Cause("{whom} is too close beside the path for this speed", ids) if ids else None

    @lazy
    def _followed(self) -> Bools:
        return self.situation.goes_second(self.motion, self.situation.zones, -math.inf)

    @lazy
    def paced(self) -> Floats:
        """The motion, slowed for the caps and for the vehicles that it follows."""
        return self._paced(self._followed, self.situation.vehicle.comfortable)

    def paced_hard(self) -> Floats:
        """With hard braking to regain the way out from a slower vehicle."""
        return self._paced(self._followed, self.situation.vehicle.hardest)

    def paced_behind_all(self) -> Floats:
        """It also lets those pass that it would merge too closely ahead of."""
        situation = self.situation
        cut_off = situation.violated_by(self.motion, amounts=self._amounts)
        cut_off = cut_off & (situation.zones["kind"] != CROSSING) & ~self._followed
        rate = situation.vehicle.comfortable
        return self._paced(self._followed | cut_off, rate) if cut_off.any() else self.paced

    def _paced(self, followed: Bools, rate: float) -> Floats:
        situation, zones = self.situation, self.situation.zones
        leads = zones.compress(followed & (situation.pace[zones["agent"], 0] >= HALT_MPS))
        if not (len(leads) or len(self.caps)):
            return self.motion
        vehicle, slices = situation.vehicle, situation.conflicts.slices
        pacer = Pacer(vehicle, situation.limits, situation.bounds, vehicle.firm, rate)
        rates = situation.crowd["acceleration"].copy()
        return paced(self.motion, leads, slices, situation.pace, rates, self.caps, pacer)

    def limits_m(self, motion: Floats) -> list[float]:
        """The place before each rule that a paced motion still breaks, the nearest first."""
        situation, config = self.situation, self.situation.config
        limits_m = [line.at_m for _, line in situation.lines if line.margin < -TOLERANCE]
        behind_m = max(config.following_gap_m - config.clearance_m - STAND_OFF_M, SHORT_OF_M)
        broken = situation.violated_by(motion, amounts=self._amounts).nonzero()[0]
        zones, followed = situation.zones.take(broken), self._followed.take(broken).tolist()
        second = situation.goes_second(motion, zones, config.time_gap_ego_second_s).tolist()
        rows = zip(zones["agent"].tolist(), zones["ego_in"].tolist(), followed, second, strict=True)
        for agent, entry_m, follows, keeps_gap in rows:
            if not (follows and keeps_gap):
                limits_m.append(entry_m - SHORT_OF_M)
            elif situation.pace.item(agent, 0) < HALT_MPS:
                limits_m.append(entry_m - behind_m)
        return sorted(limits_m)

    def edit_by_m(self) -> float:
        """Where the ego would have to rest for its first conflict. An edit must begin before."""
        situation, vehicle = self.situation, self.situation.vehicle
        limit_m = min(self.limits_m(self.motion), default=math.inf)
        if limit_m < math.inf:
            limit_m = situation.road.waiting_m(limit_m, 0.0)
        slowed = self.paced
        slower = (slowed[:, V] < self.motion[: len(slowed), V] - TOLERANCE).nonzero()[0]
        if len(slower):
            at_m, speed, _ = self.motion[slower[0] - 1].tolist()
            limit_m = min(limit_m, at_m + vehicle.at(speed).comfortable_m + STAND_OFF_M)
        return limit_m - STAND_OFF_M if limit_m < math.inf else 0.0
