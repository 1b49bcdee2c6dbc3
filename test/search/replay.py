"""One drive, cycle by cycle, as text."""

import math
import re
from collections.abc import Iterator

from search.faults import Fault, Trial
from search.judge import own_light
from search.twins import speed_in_a_second, twin_answers


def transcript(trial: Trial, faults: list[Fault]) -> Iterator[str]:
    """docs/search.md explains the columns."""
    drive, trace, said = trial.drive, trial.trace, ""
    twins = twin_answers(drive, trace)
    names = ["time", "driven", "speed", "ordered", *["twin"] * bool(twins), "careful", "gap"]
    yield str(drive)
    yield "".join(f"{name:>8}" for name in names) + "  light  advice"
    for number, step in enumerate(trace):
        view, answer = step.view, step.answer
        answers = (answer, *twins[number : number + 1])
        figures = [view.time_s, view.at_m - drive.trip.at_m, view.ego.speed]
        figures += [speed_in_a_second(one.order, view) for one in answers]
        careful = trial.careful[number : number + 1]
        figures.append(careful[0].view.ego.speed if careful else math.nan)
        row = "".join(f"{figure:8.1f}" for figure in figures) + f"{step.gap_m:8.2f}"
        text, said = f": {answer.text}" * (answer.text != said), answer.text
        advice = f"{own_light(drive, step):5}  {answer.action or answer.advice}{text}"
        yield f"{re.sub('nan|inf', '   ', row)}  {advice}"
        for kind, symptom in faults:
            if symptom.time_s == view.time_s:
                yield f"FAULT {kind}: {symptom.text}"
