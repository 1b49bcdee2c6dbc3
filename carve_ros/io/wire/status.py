"""The Status message, both ways."""

from typing import NamedTuple

from carve_ros.io.wire import topics
from carve_ros.io.wire.records import Record
from carve_ros.io.wire.typestore import (
    deserialize,
    header_message,
    message,
    nanoseconds,
    serialize,
)


class Status(NamedTuple):
    """What a person needs of the message."""

    stamp_ns: int
    candidate: str
    advice: str
    sentence: str


def encode_status(record: Record, sentence: str, commit_in_s: float) -> bytes:
    """The Status message of a record."""
    header, cycle = header_message(record.stamp_ns, record.frame), message("CycleId", *record.id)
    advice = record.decision.certificate.advice
    return serialize(
        message("Status", header, cycle, record.candidate, advice, sentence, commit_in_s)
    )


def decode_status(data: bytes) -> Status:
    """Raises InputError."""
    value = deserialize(data, topics.STATUS.type)
    return Status(nanoseconds(value.header.stamp), value.candidate, value.advice, value.sentence)
