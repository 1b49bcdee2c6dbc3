"""A fault is a sentence. Some hold in every format, and some only under today's model."""

from collections.abc import Iterable, Iterator


class Modelled(str):
    """A fault that rests on today's rules or assumptions, which an old format did not claim."""


def about(subject: str, faults: Iterable[str]) -> Iterator[str]:
    """Whole sentences, each of the same class as its fault."""
    return (type(fault)(f"{subject} {fault}") for fault in faults)
