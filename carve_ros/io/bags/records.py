"""What a bag holds, whatever its storage."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple


@dataclass(frozen=True, slots=True)
class Topic:
    """A name and a type, as a storage file declares them."""

    name: str
    type: str
    serialization: str = field(default="cdr", compare=False)
    definition: str = field(default="", compare=False, repr=False)
    """The embedded definition with its dependencies; empty where the recorder wrote none."""


class Message(NamedTuple):
    """One recorded message."""

    topic: Topic
    log_ns: int
    """When the recorder received it"""
    data: bytes


Declare = Callable[[Topic], bool]
"""Told of each topic that a storage file declares; says whether its data is wanted."""


class DamageError(Exception):
    """Part of a storage file cannot be read. What could be read has been delivered."""
