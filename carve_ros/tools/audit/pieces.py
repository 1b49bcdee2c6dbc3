"""A piece of a bag: some consecutive cycles with all that is needed to judge them elsewhere."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from carve_ros.model.config import Config
from carve_ros.tools.audit.context import Context, Obstacle
from carve_ros.tools.audit.rows import Row

PIECE_STEPS = 200
REMEMBERING_PIECE_STEPS = 600
LEAD_IN_STEPS = 60
SEAM_STEPS = 10


class Answered(NamedTuple):
    """A recorded certificate. Messages are named by their ids in the `BagIndex`."""

    at_ns: int
    context: int
    certificate: int
    inputs: Sequence[int]
    parts: Mapping[str, int]
    """`fallback`, `trajectory` and `driven`, as far as the bag holds them"""
    lost_before: int
    """Earlier certificates that were issued, are not in the bag, and have no candidate there"""


class Unanswered(NamedTuple):
    """A candidate that no recorded certificate names."""

    at_ns: int
    stamp_ns: int
    candidate: str
    why: Obstacle


class Proposed(NamedTuple):
    """A candidate message of a bag with no certificates, with the inputs that go with it."""

    at_ns: int
    inputs: Sequence[int]
    cycles: int


Step = Answered | Unanswered | Proposed


@dataclass(frozen=True, slots=True)
class Job:
    """What all pieces of a bag share."""

    contexts: Sequence[Context | Obstacle]
    cycles: int
    remembers: bool
    """Whether the state machine is replayed, so that a cycle depends on those before it"""
    compared: Config | None = None
    draws: bool = False


class Piece(NamedTuple):
    """The `lead_in` is replayed only to bring the state machine up to the first step."""

    first_cycle: int
    lead_in: Sequence[Step]
    steps: Sequence[Step]
    messages: Mapping[int, bytes]
    """Packed, by id"""
    scenes_wanted: Counter[str]
    """How many scenes the report had asked for, by reason, when the piece was cut"""


class Judged(NamedTuple):
    """A piece's result. It continues the piece before only if the seams between them are equal."""

    rows: list[Row]
    seam_before: str
    """A digest of the last decisions of the lead-in"""
    seam_after: str


def message_ids(step: Step) -> Iterator[int]:
    """Of all that a step needs."""
    if not isinstance(step, Unanswered):
        yield from step.inputs
    if isinstance(step, Answered):
        yield from (step.certificate, *step.parts.values())


def cycles_in(steps: Sequence[Step]) -> int:
    """One message may hold several candidates."""
    return sum(step.cycles if isinstance(step, Proposed) else 1 for step in steps)
