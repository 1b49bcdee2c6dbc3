"""The messages that one decision is published as."""

from typing import NamedTuple

from carve_ros.core.geometry.path import ego_path, trajectory
from carve_ros.io.wire import autoware_outputs, records, topics
from carve_ros.io.wire.records import Record
from carve_ros.io.wire.topics import Topic
from carve_ros.model.certificate import Certificate, Trajectory, ordered_motion
from carve_ros.model.scene import Ego
from carve_ros.nodes.autoware.course import Course
from carve_ros.nodes.pipeline.settings import Settings


class Output(NamedTuple):
    """A serialized message to publish. The topic is one of `Settings.output_topics()`."""

    topic: Topic
    data: bytes


def motion_to_drive(certificate: Certificate, planned: Ego | None) -> Trajectory | None:
    """`planned` is the candidate whose stop was lifted. That stop stays, whatever the advice."""
    return ordered_motion(certificate) if planned is None else trajectory(*ego_path(planned))


def outputs_of(record: Record, settings: Settings, course: Course | None = None) -> list[Output]:
    """All that a record alone gives. The fallback comes first, since a vehicle acts on it."""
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
    for topic, motion in (
        (
            topics.AUTOWARE_REPAIRED,
            None if record.decision.fallback_active else certificate.trajectory,
        ),
        (topics.AUTOWARE_FALLBACK, fallback.trajectory if fallback else None),
    ):
        data = autoware_outputs.encode_trajectory(
            *(record.stamp_ns, record.frame, motion),
            axle_to_centre_m=settings.axle_to_centre_m,
            road=road,
            reversing=bool(course and course.leg.reversing),
        )
        outputs.append(Output(topic, data))
    return outputs
