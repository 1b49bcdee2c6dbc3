"""Leaves out of a faulty drive all that the fault does not need."""

from dataclasses import replace

from search.drive import Drive
from search.faults import Fault, Trial, decided_by_s
from search.judge import Symptom, subject_of


def shrink(drive: Drive, fault: Fault) -> tuple[frozenset[str], Symptom]:
    """The parts to leave out, and the symptom then.

    The fault keeps its kind, and no further single part can be left out.
    """
    symptom, left_out = fault.symptom, frozenset()
    cause = {part for part in drive.conditions() if fault.kind.endswith(f": with {part}")}

    def leaves_out(*parts: str) -> bool:
        nonlocal symptom, left_out
        simpler = drive.without(left_out.union(parts))
        remaining = set(simpler.parts())
        if remaining == set(drive.without(left_out).parts()) or not cause <= remaining:
            return False
        trial = Trial(replace(simpler, verify=symptom.check == "refusal"), decided_by_s(symptom))
        found = trial.fault(symptom.check)
        if not found or found.kind != fault.kind:
            return False
        symptom, left_out = found.symptom, left_out.union(parts)
        return True

    # Most faults need few parts, so many are tried at once first.
    traffic = [one.name for one in (*drive.actors, *drive.peers)]
    leaves_out(*(name for name in traffic if subject_of(drive, name) != symptom.subject))
    leaves_out(*set(drive.parts()).difference(traffic, cause, ["twin"]))
    while sum(leaves_out(part) for part in reversed(drive.without(left_out).parts())):
        pass  # Once a part is gone, one that was needed before may no longer be.
    return left_out, symptom
