"""Leaves out of a faulty drive all that the fault does not need."""

from search.drive import Drive
from search.faults import Fault, Trial, decided_by_s
from search.judge import Symptom


def shrink(drive: Drive, fault: Fault) -> tuple[frozenset[str], Symptom]:
    """The parts to leave out, and the symptom then. No further single part can be left out."""
    symptom, left_out = fault.symptom, frozenset()
    cause = {part for part in drive.conditions() if fault.kind.endswith(f": with {part}")}
    needed = set(cause)
    while untried := [part for part in drive.without(left_out).parts() if part not in needed]:
        for parts in _halves_then_each(untried):
            simpler = drive.without(left_out.union(parts))
            if cause <= set(simpler.parts()):
                trial = Trial(simpler, decided_by_s(symptom))
                if found := trial.confirmed(symptom.check, symptom.subject):
                    left_out, symptom, needed = left_out.union(parts), found, set(cause)
                    break
            needed.update(parts if len(parts) == 1 else ())
    return left_out, symptom


def _halves_then_each(parts: list[str]) -> list[list[str]]:
    """Most faults need few parts, so many are tried at once first."""
    middle = len(parts) // 2
    return [parts[middle:], parts[:middle]] * (middle > 2) + [[part] for part in parts]
