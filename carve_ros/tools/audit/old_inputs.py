"""Reads a cycle's input messages as the release that recorded them did, so that digests match."""

from carve_ros.io.wire.content import Detections, Lamps, Odometry, Plan, Signals, Tracks
from carve_ros.model.scene import Agents, Ego
from carve_ros.nodes.autoware.course import Course, course_ahead
from carve_ros.nodes.pipeline.agents import agents_at
from carve_ros.nodes.pipeline.scenes import SceneBuilder


class _Format3(SceneBuilder):
    """Also format 2. It knows no levels of the map and no flashing lamps, and mends no yaw."""

    def _course(self, plan: Plan, odometry: Odometry, now_ns: int) -> Course:
        return course_ahead(plan, odometry, self._settings, now_ns)

    def _height(self, course: Course) -> None:
        return None

    def _levels(self, ego: Ego, course: Course) -> None:
        return None

    def _lamps(self, signals: Signals) -> Lamps:
        return signals.steady_lamps


class _Format1(_Format3):
    """Its scene is that of the candidate's stamp, with every object as one box, and no reverse."""

    def instant_ns(self, index: int = 0) -> int:
        return self.candidates[index].stamp_ns

    def _course(self, plan: Plan, odometry: Odometry, now_ns: int) -> Course:
        return course_ahead(plan, odometry, self._settings, now_ns, forward_only=True)

    def _around(
        self, objects: Tracks | Detections, ego: Ego, course: Course | None, now_ns: int
    ) -> tuple[Agents, int]:
        return agents_at(objects, now_ns), 0

    def _expects_signals(self) -> bool:
        return False

    def _lamps(self, signals: Signals) -> Lamps:
        return signals.plain_lamps


def builder_of(version: int) -> type[SceneBuilder]:
    """For a certificate of this `schema_version`."""
    return {1: _Format1, 2: _Format3, 3: _Format3}.get(version, SceneBuilder)
