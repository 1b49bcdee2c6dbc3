"""One drive, cycle by cycle, as text."""

import math
import re
from collections.abc import Iterator

from search.faults import Fault, Trial
from search.twins import speed_in_a_second, twin_answers

_HEADING = "time s  place m  speed  in 1 s  careful  gap m  advice"


def transcript(trial: Trial, faults: list[Fault]) -> Iterator[str]:
    """Speeds are in m/s. An explanation is given where it changes."""
    drive, trace, said = trial.drive, trial.trace, ""
    twins = twin_answers(drive, trace)
    yield str(drive)
    yield _HEADING.replace("careful", "twin's  careful" if twins else "careful")
    for number, (view, answer, _, _, gap_m, _) in enumerate(trace):
        careful = trial.careful[number].view.ego.speed if number < len(trial.careful) else math.nan
        ordered = (
            speed_in_a_second(one.order, view) for one in (answer, *twins[number : number + 1])
        )
        figures = f"{view.time_s:6.1f} {view.at_m - drive.trip.at_m:8.1f} {view.ego.speed:6.1f}"
        figures += "".join(f" {speed:7.1f}" for speed in ordered) + f" {careful:8.1f} {gap_m:6.2f}"
        text, said = f": {answer.text}" * (answer.text != said), answer.text
        figures = re.sub("nan|inf", "   ", figures)
        yield f"{figures}  {answer.action or answer.advice}{text}"
        for kind, symptom in faults:
            if symptom.time_s == view.time_s:
                yield f"FAULT {kind}: the ego {symptom.text}"
