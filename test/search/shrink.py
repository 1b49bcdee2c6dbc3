"""Leaves out of a faulty drive all that the fault does not need."""

from search.drive import Drive
from search.faults import Trial
from search.judge import Symptom


def shrink(drive: Drive, symptom: Symptom) -> tuple[frozenset[str], Symptom]:
    """The parts to leave out, and the symptom then. No further single part can be left out."""
    whole, left_out, needed = Trial(drive, until_s=0.0), frozenset(), set()
    while untried := [part for part in drive.without(left_out).parts() if part not in needed]:
        # Many parts at once are tried first, since most faults need few.
        for parts in _halves(untried):
            simpler = whole.without(left_out.union(parts), symptom)
            if found := simpler.confirmed(symptom.check, symptom.subject):
                left_out, symptom, needed = left_out.union(parts), found, set()
                break
            needed.update(parts if len(parts) == 1 else ())
    return left_out, symptom


def _halves(parts: list[str]) -> list[list[str]]:
    middle = len(parts) // 2
    return [*([parts[middle:], parts[:middle]] if middle > 2 else []), *([part] for part in parts)]
