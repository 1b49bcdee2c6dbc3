"""From decoded inputs to scenes. It is pure, and the node and the audit both use it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from carve_ros.errors import InputError, StaleInputError
from carve_ros.io.wire.content import (
    Candidates,
    Content,
    Detections,
    Factors,
    Lamps,
    Maneuver,
    Odometry,
    Plan,
    Signals,
    Tracks,
)
from carve_ros.io.wire.inputs import Input
from carve_ros.io.wire.topics import InputRole
from carve_ros.model.config import Config
from carve_ros.model.lane_map import LaneMap
from carve_ros.model.scene import Agents, Ego, Scene
from carve_ros.model.validation import check_ego, check_scene
from carve_ros.nodes.autoware.course import Course, course_ahead, ego_on
from carve_ros.nodes.autoware.levels import Levels
from carve_ros.nodes.autoware.lifting import lifted
from carve_ros.nodes.autoware.outlines import in_pieces, steadied
from carve_ros.nodes.autoware.passable import passable
from carve_ros.nodes.autoware.wild_yaw import without_wild_yaw
from carve_ros.nodes.pipeline.agents import agents_at
from carve_ros.nodes.pipeline.aging import aged
from carve_ros.nodes.pipeline.settings import Settings

_OTHER_CLOCK_S = 3600.0
_BESIDE_M = 4.0
"""Further from the ego than this, it does not matter how well a box fits."""


@dataclass(frozen=True, slots=True, eq=False)
class Observed:
    """The scene of one candidate, before any carryover."""

    scene: Scene
    stamp_ns: int
    """The scene's instant"""
    stop_lifted: bool = False
    course: Course | None = None
    """For an Autoware candidate"""
    planned: Ego | None = None
    """If the stop is lifted, the candidate that still has it"""
    left_out: int = 0
    """Objects that the vehicle passes over or under"""

    def accelerating(self, forward_mps2: float | None) -> Scene:
        """The scene with the ego's measured acceleration, if that is known."""
        if forward_mps2 is None or self.course is None:
            return self.scene
        along = round(forward_mps2 * (-1 if self.course.leg.reversing else 1), 2)
        return replace(self.scene, ego=replace(self.scene.ego, acceleration=along))


def check_age(what: str, stamp_ns: int, other: str, other_ns: int, config: Config) -> None:
    """Raise StaleInputError if a stamp is more than the input timeout from another time."""
    age_s = (other_ns - stamp_ns) * 1e-9
    if abs(age_s) <= config.input_timeout_s:
        return
    cause = (
        f"the stamp of the {what} is {abs(age_s):.2f} s {'behind' if age_s > 0 else 'ahead of'} "
        f"{other}, and input_timeout_s is {config.input_timeout_s:g}"
    )
    if not stamp_ns:
        cause += "; it is zero: set the stamp, and with use_sim_time see that /clock is published"
    elif not 0 < age_s < _OTHER_CLOCK_S:
        cause += "; they seem to be on different clocks: check use_sim_time on every node"
    raise StaleInputError(cause)


class SceneBuilder:
    """The scenes of one candidate message. `inputs` come from `wire.inputs.decode_input`.

    To replay a record, give exactly the inputs that it names and its stamp as `now_ns`, then
    `record.decision.carryover.apply(builder.build(record.candidate_index).scene)`.
    """

    def __init__(
        self,
        inputs: Mapping[InputRole, Input],
        config: Config,
        settings: Settings,
        lane_map: LaneMap | None = None,
        now_ns: int = 0,
    ) -> None:
        self._inputs, self._map = inputs, lane_map
        self._config, self._settings = config, settings
        self._now_ns = now_ns
        self._agents: dict[int, tuple[Tracks | Detections, Agents]] = {}
        content = inputs["candidate"].content if "candidate" in inputs else None
        self.candidates = content.items if isinstance(content, Candidates) else []
        self.names = [candidate.name for candidate in self.candidates] or [""]
        """Of the candidates in the message. A message that cannot be read has one, with no name."""

    def instant_ns(self, index: int = 0) -> int:
        """The newest of `now_ns` and the stamps that say where the ego is."""
        stamp_ns = self.candidates[index].stamp_ns
        odometry_ns = self._inputs["odometry"].name.stamp_ns if "odometry" in self._inputs else 0
        if (odometry_ns - stamp_ns) * 1e-9 > self._config.input_timeout_s:
            odometry_ns = 0  # It is refused, and must not date the refusal.
        return max(stamp_ns, odometry_ns, self._now_ns)

    def build(self, index: int = 0, *, check: bool = True) -> Observed:
        """The scene of one candidate. Raises StaleInputError, or InputError for invalid input.

        A caller that hands the scene to `certify` or a `Cycle` may leave the last `check` to them.
        """
        self._content("candidate")
        if not 0 <= index < len(self.candidates):
            raise InputError(f"the candidate message has no candidate {index}")
        with np.errstate(all="ignore"):  # Absurd values overflow, and are then refused by name.
            observed = self._build(self.candidates[index], self.instant_ns(index))
        if check:
            check_scene(observed.scene)
        return observed

    def along(self, plan: Plan, now_ns: int) -> Scene:
        """The present scene, had the planner sent this earlier plan again. Raises InputError."""
        with np.errstate(all="ignore"):
            return self._build(replace(plan, stamp_ns=now_ns), now_ns, lifts=False).scene

    def ego_alone(self, index: int) -> tuple[Ego | None, Course | None]:
        """The path to brake along when there is no scene, if the fault is not in that very path."""
        try:
            with np.errstate(all="ignore"):
                return self._ego(self.candidates[index], self.instant_ns(index))
        except Exception:  # `build` has already raised it.
            return None, None

    def _build(self, candidate: Maneuver | Plan, now_ns: int, *, lifts: bool = True) -> Observed:
        config, settings = self._config, self._settings
        ego, course = self._ego(candidate, now_ns)
        objects = self._content("objects")
        assert isinstance(objects, Tracks | Detections)
        self._check_frame("objects", objects.frame)
        check_age("objects", objects.stamp_ns, "the candidate's", candidate.stamp_ns, config)
        agents, left_out = self._around(objects, ego, course, now_ns)
        signals, expected = self._signals(objects, now_ns), self._expects_signals()
        ego = replace(ego, z=self._height(course)) if course else ego
        scene, going_on = Scene(ego, agents, self._map, signals, signals_expected=expected), None
        if course and lifts and settings.lift_stops:
            going_on = lifted(course, scene, config, settings, self._factors())
        planned, scene = ego if going_on else None, going_on or scene
        return Observed(scene, now_ns, going_on is not None, course, planned, left_out)

    def _ego(self, candidate: Maneuver | Plan, now_ns: int) -> tuple[Ego, Course | None]:
        self._check_frame("candidate", candidate.frame)
        if isinstance(candidate, Maneuver):
            return aged(candidate.ego, (now_ns - candidate.stamp_ns) * 1e-9), None
        odometry, settings = self._content("odometry"), self._settings
        assert isinstance(odometry, Odometry)
        self._check_frame("odometry", odometry.frame)
        check_age(
            "odometry", odometry.stamp_ns, "the candidate's", candidate.stamp_ns, self._config
        )
        course = self._course(candidate, odometry, now_ns)
        return ego_on(course, self._config, settings), course

    def _course(self, plan: Plan, odometry: Odometry, now_ns: int) -> Course:
        return course_ahead(without_wild_yaw(plan), odometry, self._settings, now_ns)

    def _height(self, course: Course) -> float | None:
        return course.z if self._map else None

    def _levels(self, ego: Ego, course: Course) -> Levels | None:
        return Levels(self._map, ego, course)

    def _around(
        self, objects: Tracks | Detections, ego: Ego, course: Course | None, now_ns: int
    ) -> tuple[Agents, int]:
        """The agents, and how many objects were left out."""
        if now_ns not in self._agents:
            if isinstance(objects, Detections):
                objects = steadied(objects)
            self._agents[now_ns] = objects, agents_at(objects, now_ns)
        objects, agents = self._agents[now_ns]
        if isinstance(objects, Tracks):
            return agents, 0
        levels = self._levels(ego, course) if course else None
        rows = np.flatnonzero(~passable(objects, course, self._settings, levels))
        if left_out := len(agents) - len(rows):
            agents = agents.take(rows)
        if len(objects.corners):
            check_ego(ego)
            path = course.poses[:, :2] if course else np.column_stack((ego.x, ego.y))
            agents = in_pieces(agents, objects, rows, path, ego.length + _BESIDE_M)
        return agents, left_out

    def _factors(self) -> Factors | None:
        """Factors that cannot be used explain no stop, so that none is lifted."""
        if "factors" not in self._inputs:
            return None
        factors = self._inputs["factors"].content
        if isinstance(factors, Factors) and self._in_map_frame(factors.frame):
            return factors
        return Factors(0, "", ())

    def _in_map_frame(self, frame: str) -> bool:
        return frame.lstrip("/") == self._settings.map_frame.lstrip("/")

    def _content(self, role: InputRole) -> Content:
        if role not in self._inputs:
            raise StaleInputError(f"no {role} message has arrived")
        received = self._inputs[role]
        if received.content is None:
            raise InputError(received.error)
        return received.content

    def _check_frame(self, role: InputRole, frame: str) -> None:
        if not self._in_map_frame(frame):
            raise InputError(
                f"the frame of the {role} is {frame!r}, and map_frame is "
                f"{self._settings.map_frame!r}; transform it before publishing"
            )

    def _signals(self, objects: Tracks | Detections, stamp_ns: int) -> Lamps:
        """Signals that are too old are unknown, which gives the ego no right of way."""
        given = objects.signals if isinstance(objects, Tracks) else {}
        signals = self._content("signals") if "signals" in self._inputs else None
        if not isinstance(signals, Signals):
            return given
        fresh = abs(stamp_ns - signals.stamp_ns) * 1e-9 <= self._config.input_timeout_s
        return {**self._lamps(signals), **given} if fresh else given

    def _expects_signals(self) -> bool:
        return bool(self._settings.signals_type) or "signals" in self._inputs

    def _lamps(self, signals: Signals) -> Lamps:
        return signals.lamps
