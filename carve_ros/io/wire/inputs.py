"""Any input message, decoded and named. The node and the audit both start here."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from carve_ros.errors import InputError
from carve_ros.io.wire import (
    autoware_factors,
    autoware_inputs,
    autoware_objects,
    own_inputs,
    topics,
)
from carve_ros.io.wire.content import Content
from carve_ros.io.wire.topics import InputRole

_DECODERS: dict[str, Callable[[bytes], Content]] = {
    topics.CANDIDATE_TYPE: own_inputs.decode_candidate,
    topics.OBJECTS_TYPE: own_inputs.decode_objects,
    topics.ODOMETRY_TYPE: autoware_inputs.decode_odometry,
    topics.AUTOWARE_TRAJECTORY_TYPE: autoware_inputs.decode_trajectory,
    topics.AUTO_TRAJECTORY_TYPE: autoware_inputs.decode_trajectory,
    topics.AUTOWARE_CANDIDATES_TYPE: autoware_inputs.decode_candidates,
    topics.AUTOWARE_SIGNALS_TYPE: autoware_inputs.decode_signals,
    topics.AUTOWARE_FACTORS_TYPE: autoware_factors.decode_factors,
    topics.AUTOWARE_TRACKED_TYPE: partial(autoware_objects.decode, autoware_objects.TRACKED),
    topics.AUTO_TRACKED_TYPE: partial(autoware_objects.decode, autoware_objects.AUTO_TRACKED),
    topics.AUTOWARE_PREDICTED_TYPE: partial(autoware_objects.decode, autoware_objects.PREDICTED),
    topics.AUTO_PREDICTED_TYPE: partial(autoware_objects.decode, autoware_objects.PREDICTED),
}
ROLE_OF_TYPE = {name: role for role, names in topics.INPUT_TYPES.items() for name in names}
ROLE_OF_TYPE[topics.AUTOWARE_FACTORS_TYPE] = "factors"


class InputName(NamedTuple):
    """How a certificate names an input.

    The digest covers the decoded fields, so byte order, padding and a change of storage format do
    not alter it. A message that cannot be decoded has stamp 0 and a digest of its bytes.
    """

    role: InputRole
    stamp_ns: int
    digest: str


@dataclass(frozen=True, slots=True, eq=False)
class Input:
    """One received message: its content, or why it has none."""

    name: InputName
    content: Content | None
    error: str = ""


def decode_input(type_name: str, data: bytes) -> Input:
    """Decode a message of one of `ROLE_OF_TYPE`. Any bytes give an Input."""
    role = ROLE_OF_TYPE[type_name]
    try:
        content = _DECODERS[type_name](data)
    except InputError as error:
        # The transport may pad the end, and notes that in the first four bytes.
        name = InputName(role, 0, _digest([bytes(data[4:65536]).rstrip(b"\0")]))
        return Input(name, None, f"the {role} message cannot be read as {type_name}: {error}")
    return Input(InputName(role, content.stamp_ns, _digest(content.parts())), content)


def _digest(parts: list[bytes]) -> str:
    return hashlib.blake2b(b"|".join(parts), digest_size=8).hexdigest()
