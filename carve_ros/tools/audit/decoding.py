"""The first pass over a bag's messages, spread in batches: what each is called and names."""

import hashlib
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple

from carve_ros.errors import InputError
from carve_ros.io.bags.records import Topic
from carve_ros.io.wire.content import Candidates
from carve_ros.io.wire.inputs import InputName, decode_input
from carve_ros.io.wire.records import CycleId, decode_certificate
from carve_ros.tools.audit import pieces
from carve_ros.tools.audit.bag_index import BagIndex, Decoded, Stored, pack_input, unpack
from carve_ros.tools.audit.context import Origin
from carve_ros.tools.audit.crew import Crew

Batch = Sequence[tuple[Stored, bytes]]


class Head(NamedTuple):
    """What a certificate is paired by."""

    id: CycleId
    content: bytes
    """A digest, which tells a message that was recorded twice"""
    inputs: Sequence[InputName]
    candidate_index: int
    skipped: int
    origin: Origin


def index_inputs(bag_index: BagIndex, topic: Topic, crew: Crew) -> None:
    """Decode a topic of inputs, once, into the index."""
    for batch in crew.map(partial(_inputs, topic.type), _batches(bag_index, topic)):
        bag_index.add_inputs(batch)


def heads(bag_index: BagIndex, topic: Topic, crew: Crew) -> Iterator[tuple[Stored, Head | None]]:
    """Of a topic of certificates; None for one that cannot be decoded."""
    for batch in crew.map(_heads, _batches(bag_index, topic)):
        yield from batch


def _batches(bag_index: BagIndex, topic: Topic) -> Iterator[Batch]:
    messages = bag_index.packed_messages(topic)
    while batch := list(islice(messages, pieces.PIECE_STEPS)):
        yield batch


def _inputs(type_name: str, batch: Batch) -> list[Decoded]:
    decoded = []
    for stored, packed in batch:
        received = decode_input(type_name, unpack(packed))
        if isinstance(received.content, Candidates):
            names = [candidate.name for candidate in received.content.items]
        else:
            names = [""] * (received.name.role == "candidate")
        decoded.append(Decoded(stored, received.name, pack_input(received), names))
    return decoded


def _heads(batch: Batch) -> list[tuple[Stored, Head | None]]:
    return [(stored, _head(unpack(packed))) for stored, packed in batch]


def _head(data: bytes) -> Head | None:
    try:
        record = decode_certificate(data)
    except InputError:
        return None
    certificate = record.decision.certificate
    origin = Origin(
        *(record.id.run, certificate.schema_version, certificate.config_digest),
        *(record.settings_digest, record.map_digest, record.frame),
        has_vehicle=any(name.role == "odometry" for name in record.inputs),
    )
    content = hashlib.blake2s(data).digest()
    return Head(record.id, content, record.inputs, record.candidate_index, record.skipped, origin)
