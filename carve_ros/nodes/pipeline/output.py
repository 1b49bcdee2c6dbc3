"""The messages that one decision is published as."""

from typing import NamedTuple

from carve_ros.io.wire import autoware_outputs, records, topics
from carve_ros.io.wire.records import Record
from carve_ros.io.wire.topics import Topic
from carve_ros.nodes.autoware.course import Course
from carve_ros.nodes.pipeline.settings import Settings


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
    road = course.road() if course else autoware_outputs.LEVEL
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
            road=road,
        )
        outputs.append(Output(topic, data))
    return outputs
