"""What the node keeps for each source of candidates."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from carve_ros.core.fallback.hardest_braking import hardest_braking
from carve_ros.errors import InputError
from carve_ros.io.wire.autoware_factors import OurStop
from carve_ros.io.wire.content import Odometry, Plan
from carve_ros.model.certificate import Category, Trajectory
from carve_ros.model.config import Config
from carve_ros.model.decision import Decision
from carve_ros.model.scene import Ego
from carve_ros.nodes.autoware.course import Course, course_ahead, ego_on
from carve_ros.nodes.autoware.velocity_limit import CandidateLimit
from carve_ros.nodes.pipeline.aging import STANDING_MPS, aged
from carve_ros.nodes.pipeline.scenes import Observed
from carve_ros.nodes.pipeline.settings import Settings
from carve_ros.runtime.cycle import Cycle


@dataclass(slots=True)
class Stream:
    """The candidates of one name: their `Cycle`, and what the outputs need of the last one."""

    cycle: Cycle
    seen_ns: float = -math.inf
    course: Course | None = None
    drawn: tuple[Decision, Observed] | None = None
    braking: CandidateLimit = field(default_factory=CandidateLimit)
    stop: OurStop | None = None
    moving_until_ns: float = -math.inf
    """For how long the last advice has the ego move"""
    _advised: tuple[int, Trajectory] | None = None

    def note(self, stamp_ns: int, motion: Trajectory | None, *, falls_back: bool) -> None:
        """Keep the motion that was handed out."""
        self.drawn, self.moving_until_ns = None, math.inf
        if motion is None:
            return
        self._advised = stamp_ns, motion
        moving = np.flatnonzero(motion[:, 4] >= STANDING_MPS)
        if not len(moving):
            self.moving_until_ns = -math.inf
        elif not falls_back and moving[-1] + 1 < len(motion):  # A fallback may not be obeyed.
            self.moving_until_ns = stamp_ns + motion[moving[-1] + 1, 0] * 1e9

    def on_known_plan(
        self,
        plan: Plan | None,
        odometry: Odometry | None,
        now_ns: int,
        config: Config,
        settings: Settings,
    ) -> tuple[Ego | None, Course | None]:
        """The ego on this plan, however old, or else on the last that could be used."""
        for known in (plan, self.course.plan if self.course else None):
            if known and odometry and known.frame.lstrip("/") == odometry.frame.lstrip("/"):
                with suppress(Exception):  # The refusal must go out all the same.
                    course = course_ahead(known, odometry, settings, now_ns)
                    return ego_on(course, config, settings), course
        return None, None

    def refuse(
        self, now_ns: int, why: tuple[Category, str], ego: Ego | None, config: Config
    ) -> Decision:
        """The cycle's refusal. Where that knows no path, it brakes along the last motion."""
        decision = self.cycle.refuse(now_ns * 1e-9, *why, ego)
        fallback = decision.certificate.fallback
        if self._advised and fallback.action and fallback.action.trajectory is None:
            stamp_ns, (time, x, y, yaw, speed) = self._advised[0], self._advised[1].T
            with suppress(InputError):  # That motion has run out.
                ego = aged(Ego(1.0, 1.0, x, y, speed, yaw, time), (now_ns - stamp_ns) * 1e-9)
                fallback = replace(fallback, action=hardest_braking(ego, config))
        return replace(decision, certificate=replace(decision.certificate, fallback=fallback))
