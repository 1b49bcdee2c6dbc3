"""The messages that one decision is published as."""

from typing import NamedTuple

import numpy as np

from carve_ros.model.arrays import Floats
from carve_ros.model.certificate import Trajectory
from carve_ros.pipeline.course import Course
from carve_ros.pipeline.settings import Settings
from carve_ros.wire import autoware_outputs, records, topics
from carve_ros.wire.records import Record
from carve_ros.wire.topics import Topic


class Output(NamedTuple):
    """A serialized message to publish. The topic is one of `Settings.output_topics()`."""

    topic: Topic
    data: bytes


def outputs_of(record: Record, settings: Settings, course: Course | None = None) -> list[Output]:
    """The fallback comes first, since a vehicle acts on it."""
    outputs = [
        Output(topics.FALLBACK, records.encode_fallback(record)),
        Output(topics.TRAJECTORY, records.encode_trajectory(record)),
        Output(topics.CERTIFICATE, records.encode_certificate(record)),
    ]
    if not settings.autoware_trajectories:
        return outputs
    # Autoware's type has no field for advice, so a repair that is not advised goes out empty.
    certificate = record.decision.certificate
    action, stop = certificate.fallback.action, certificate.fallback.stop
    fallback = action or stop
    for topic, trajectory in (
        (
            topics.AUTOWARE_REPAIRED,
            None if record.decision.fallback_active else certificate.trajectory,
        ),
        (topics.AUTOWARE_FALLBACK, fallback.trajectory if fallback else None),
    ):
        data = autoware_outputs.encode_trajectory(
            *(record.stamp_ns, record.frame, trajectory),
            axle_to_centre_m=settings.axle_to_centre_m,
            height_m=heights_m(trajectory, course),
        )
        outputs.append(Output(topic, data))
    return outputs


def heights_m(trajectory: Trajectory | None, course: Course | None) -> Floats | float:
    """The road's height under each row. The method is planar, so it is taken from the candidate."""
    if trajectory is None or course is None:
        return 0.0
    steps = trajectory[1:, 1:3] - trajectory[:-1, 1:3]
    return course.height_m(np.concatenate(([0.0], np.cumsum(np.hypot(*steps.T)))))
