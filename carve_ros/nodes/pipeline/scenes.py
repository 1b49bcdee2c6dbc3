"""From decoded inputs to scenes. It is pure, and the node and the audit both use it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from carve_ros.errors import InputError, StaleInputError
from carve_ros.io.wire.content import (
    Candidates,
    Content,
    Detections,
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
from carve_ros.model.validation import check_scene
from carve_ros.nodes.autoware.course import Course, course_ahead, ego_on
from carve_ros.nodes.autoware.lifting import lifted
from carve_ros.nodes.pipeline.agents import agents_at
from carve_ros.nodes.pipeline.settings import Settings

_OTHER_CLOCK_S = 3600.0


@dataclass(frozen=True, slots=True, eq=False)
class Observed:
    """The scene of one candidate, before any carryover."""

    scene: Scene
    stamp_ns: int
    stop_lifted: bool = False
    course: Course | None = None
    """For an Autoware candidate"""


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

    To replay a record, give exactly the inputs that it names, then
    `record.decision.carryover.apply(builder.build(record.candidate_index).scene)`.
    """

    def __init__(
        self,
        inputs: Mapping[InputRole, Input],
        config: Config,
        settings: Settings,
        lane_map: LaneMap | None = None,
    ) -> None:
        self._inputs, self._map = inputs, lane_map
        self._config, self._settings = config, settings
        self._agents: dict[int, Agents] = {}
        content = inputs["candidate"].content if "candidate" in inputs else None
        self.candidates = content.items if isinstance(content, Candidates) else []
        self.names = [candidate.name for candidate in self.candidates] or [""]
        """Of the candidates in the message. A message that cannot be read has one, with no name."""

    def build(self, index: int = 0, *, check: bool = True) -> Observed:
        """The scene of one candidate. Raises StaleInputError, or InputError for invalid input.

        A caller that hands the scene to `certify` or a `Cycle` may leave the last `check` to them.
        """
        self._content("candidate")
        if not 0 <= index < len(self.candidates):
            raise InputError(f"the candidate message has no candidate {index}")
        with np.errstate(all="ignore"):  # Absurd values overflow, and are then refused by name.
            observed = self._build(self.candidates[index])
        if check:
            check_scene(observed.scene)
        return observed

    def ego_alone(self, index: int) -> tuple[Ego | None, Course | None]:
        """The path to brake along when there is no scene, if the fault is not in that very path."""
        try:
            with np.errstate(all="ignore"):
                return self._ego(self.candidates[index])
        except Exception:  # `build` has already raised it.
            return None, None

    def _build(self, candidate: Maneuver | Plan) -> Observed:
        stamp_ns, config, settings = candidate.stamp_ns, self._config, self._settings
        ego, course = self._ego(candidate)
        objects = self._content("objects")
        assert isinstance(objects, Tracks | Detections)
        self._check_frame("objects", objects.frame)
        check_age("objects", objects.stamp_ns, "the candidate's", stamp_ns, config)
        if stamp_ns not in self._agents:
            self._agents[stamp_ns] = agents_at(objects, stamp_ns)
        around = (self._agents[stamp_ns], self._map, self._signals(objects, stamp_ns))
        scene = Scene(ego, *around)
        going_on = (
            lifted(course, scene, config, settings) if course and settings.lift_stops else None
        )
        return Observed(going_on or scene, stamp_ns, going_on is not None, course)

    def _ego(self, candidate: Maneuver | Plan) -> tuple[Ego, Course | None]:
        self._check_frame("candidate", candidate.frame)
        if isinstance(candidate, Maneuver):
            return candidate.ego, None
        odometry = self._content("odometry")
        assert isinstance(odometry, Odometry)
        self._check_frame("odometry", odometry.frame)
        check_age(
            "odometry", odometry.stamp_ns, "the candidate's", candidate.stamp_ns, self._config
        )
        course = course_ahead(candidate, odometry, self._settings)
        return ego_on(course, self._config, self._settings), course

    def _content(self, role: InputRole) -> Content:
        if role not in self._inputs:
            raise StaleInputError(f"no {role} message has arrived")
        received = self._inputs[role]
        if received.content is None:
            raise InputError(received.error)
        return received.content

    def _check_frame(self, role: InputRole, frame: str) -> None:
        if frame.lstrip("/") != self._settings.map_frame.lstrip("/"):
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
        return {**signals.lamps, **given} if fresh else given
