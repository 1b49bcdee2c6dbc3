"""From symptoms to faults: those that the careful driver avoids, each with its kind."""

import math
from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from search import twins
from search.careful import CarefulDriver
from search.certified import product
from search.drive import Drive
from search.driver import Answer, View
from search.judge import DRIVING, PROMISES, Symptom, arrived, braking_mps2, symptoms
from search.loop import Step, Trace, for_comparison, run

CHECKS = (*DRIVING, *PROMISES, twins.CHECK)
_CAREFUL_BRAKING_MPS2 = 2.5
"""The careful driver shows that hard braking was needless if it stays below this."""
_TAKEOVERS_S = (3.0, 6.0, 12.0)
"""How long before a symptom the careful driver takes over the product's drive"""
_AFTER_S, _AFTER_M, _AT_MOST_AFTER_S, _BEFORE_S = 3.0, 10.0, 15.0, 8.0
"""It is watched from before the symptom until it is past that moment and that place."""
_SOONER_S = 8.0
"""An ego that has not arrived is at fault if the careful driver had this much time left."""


class Fault(NamedTuple):
    kind: str
    symptom: Symptom


class _Takeover:
    """Repeats recorded answers, and then lets the careful driver go on."""

    def __init__(self, drive: Drive, recorded: Trace) -> None:
        self._careful, self._answers = CarefulDriver(drive), (step.answer for step in recorded)

    def answer(self, view: View) -> Answer:
        if answer := next(self._answers, None):
            self._careful.observe(view)
            return answer
        return self._careful.answer(view)


class Trial:
    """The product's run of one drive, and the runs that tell what its symptoms mean."""

    def __init__(self, drive: Drive, until_s: float = math.inf) -> None:
        self.drive, self._simpler = drive, {}
        self.trace = run(drive, product(drive), lambda step: step.view.time_s >= until_s)

    def symptoms(self, check: str) -> list[Symptom]:
        if check == twins.CHECK:
            return list(twins.differences(self.drive, self.trace))
        return symptoms(self.drive, self.trace, check)

    def faults(self) -> list[Fault]:
        return list(filter(None, map(self.fault, CHECKS)))

    def fault(self, check: str) -> Fault | None:
        """The first of this check."""
        for symptom in self.symptoms(check):
            if check not in DRIVING or self._avoidable(symptom):
                return Fault(f"{check}: {self._cause(symptom)}", symptom)
        return None

    @cached_property
    def careful(self) -> Trace:
        return run(self.drive, CarefulDriver(self.drive))

    def _avoidable(self, symptom: Symptom) -> bool:
        """From the start, and also from where the product was. Either alone can be luck."""
        is_over = self._past(symptom)
        end = next((n for n, step in enumerate(self.careful) if is_over(step)), len(self.careful))
        if not self._avoids(symptom, self.careful[: end + 1]):
            return False
        cue_s = self._last_cue_s(symptom)
        for from_s in sorted({max(symptom.time_s - s, cue_s) for s in _TAKEOVERS_S}, reverse=True):
            recorded = [step for step in self.trace if step.view.time_s < from_s]
            if not recorded:
                return True
            trace = run(self.drive, _Takeover(self.drive, recorded), is_over)
            if self._avoids(symptom, trace, len(recorded)):
                return True
        return False

    def _last_cue_s(self, symptom: Symptom) -> float:
        """When something last happened that no driver could foresee.

        A driver who took over before that might be out of the way by chance. The certifier promises
        no contact with somebody who stays within the bounds, so for a contact that is no excuse.
        """
        actors = self.drive.actors
        cues_s = [actor.surprise_s for actor in actors]
        if symptom.check not in ("contact", "close pass"):
            cues_s += [change.from_s for actor in actors for change in actor.changes]
            for before, step in pairwise(self.trace):
                ghosts = [sum(not b.source for b in s.view.report.objects) for s in (before, step)]
                if ghosts[1] > ghosts[0] or step.lamps != before.lamps:
                    cues_s.append(step.view.time_s)
        return max((cue_s for cue_s in cues_s if cue_s <= symptom.time_s), default=0.0)

    def _past(self, symptom: Symptom) -> Callable[[Step], bool]:
        at_m = next(step.view.at_m for step in self.trace if step.view.time_s >= symptom.time_s)

        def is_over(step: Step) -> bool:
            after_s = step.view.time_s - symptom.time_s
            return after_s > (_AFTER_S if step.view.at_m > at_m + _AFTER_M else _AT_MOST_AFTER_S)

        return (lambda step: False) if symptom.check == "not through" else is_over

    def _avoids(self, symptom: Symptom, trace: Trace, first: int = 0) -> bool:
        """It shows neither this symptom nor a graver one. To get through, it may brake hard."""
        if symptom.check == "not through":
            in_time = trace[-1].view.time_s <= self.drive.seconds - _SOONER_S
            safe = not symptoms(self.drive, trace, "contact", "close pass", "red light")
            return arrived(self.drive, trace) and in_time and safe
        checks = list(DRIVING)[: list(DRIVING).index(symptom.check) + 1]
        found = symptoms(self.drive, trace, *(check for check in checks if check != "not through"))
        from_s = max(symptom.time_s - _BEFORE_S, trace[min(first, len(trace) - 1)].view.time_s)
        if trace[-1].gap_m == 0 or any(one.time_s >= from_s for one in found):
            return False
        watched = [step for step in trace if step.view.time_s >= from_s]
        return (
            symptom.check != "hard braking"
            or braking_mps2(watched).max(initial=0) <= _CAREFUL_BRAKING_MPS2
        )

    def _cause(self, symptom: Symptom) -> str:
        """The condition without which the symptom is gone, or else what the symptom is about."""

        def stays(*parts: str) -> bool:
            key = frozenset(parts), decided_by_s(symptom)
            if key not in self._simpler:
                drive = for_comparison(self.drive.without(key[0]), self.trace)
                self._simpler[key] = Trial(drive, key[1])
            found = self._simpler[key].symptoms(symptom.check)
            return any(one.subject == symptom.subject for one in found)

        conditions = self.drive.conditions()
        if symptom.check not in (*DRIVING, "stop not made") or not conditions or stays(*conditions):
            return symptom.subject
        needed = (name for name in conditions[:-1] if not stays(name))
        return f"with {next(needed, conditions[-1])}"


def decided_by_s(symptom: Symptom) -> float:
    """For how long a variant of the drive is run, to see if it has the symptom too."""
    return math.inf if symptom.check == "not through" else 5 * math.ceil(symptom.time_s / 5 + 0.6)
