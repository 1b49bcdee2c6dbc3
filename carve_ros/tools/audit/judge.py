"""Judges a piece of a bag. It needs nothing but the job and the piece, so it runs anywhere."""

import hashlib
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import TypeVar

from carve_ros.errors import InputError
from carve_ros.io.wire import records
from carve_ros.io.wire.inputs import Input
from carve_ros.io.wire.topics import InputRole
from carve_ros.runtime.refusal import describe
from carve_ros.tools.audit.bag_index import unpack, unpack_input
from carve_ros.tools.audit.checks import Issued, Outcome, check
from carve_ros.tools.audit.context import Context
from carve_ros.tools.audit.episodes import Stretches
from carve_ros.tools.audit.pieces import SEAM_STEPS, Answered, Job, Judged, Piece, Proposed, Step
from carve_ros.tools.audit.rows import Row, row_of
from carve_ros.tools.audit.shadow import Comparison, Shadow, verified
from carve_ros.tools.report.choice import Choice
from carve_ros.tools.report.scenes import Drawing, draw

Part = TypeVar("Part")
Messages = Mapping[int, bytes]


class Judge:
    """Its state machines go on from one call to the next."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._decided: list[str] = []
        self._recent: deque[list[str]] = deque(maxlen=SEAM_STEPS)
        self._shadow: Shadow | None = None
        self._comparison = Comparison(job.compared, self._decided) if job.compared else None

    def lead_in(self, steps: Sequence[Step], messages: Messages) -> None:
        """Move the state machines through these steps, and judge nothing."""
        for step in steps:
            if isinstance(step, Proposed):
                self._replayed(step, messages)
            elif isinstance(step, Answered) and self._comparison:
                self._comparison.changes(_issued(step, messages), self._job.contexts[step.context])
            self._end_step()

    def judge(self, piece: Piece) -> Judged:
        """Every cycle of a piece, with the scenes drawn that the report may want."""
        self.lead_in(piece.lead_in, piece.messages)
        before, rows = self._seam(), list[Row]()
        artist = _Artist(self._job.cycles, piece, rows) if self._job.draws else None
        for step in piece.steps:
            for outcome, context in self._outcomes(step, piece.messages):
                rows.append(row_of(outcome, context))
                if artist:
                    artist.see(outcome)
            self._end_step()
        if artist:
            artist.finish()
        return Judged(rows, before, self._seam())

    def _outcomes(self, step: Step, messages: Messages) -> Iterator[tuple[Outcome, int]]:
        if isinstance(step, Proposed):
            yield from ((verified(outcome), 0) for outcome in self._replayed(step, messages))
        elif isinstance(step, Answered):
            issued, context = _issued(step, messages), self._job.contexts[step.context]
            outcome = check(issued, context)
            if self._comparison:
                outcome.faults += self._comparison.changes(issued, context)
            yield outcome, step.context
        else:
            yield Outcome(step.at_ns, step.stamp_ns, step.candidate, faults=[step.why]), -1

    def _replayed(self, step: Proposed, messages: Messages) -> list[Outcome]:
        if self._shadow is None:
            (context,) = self._job.contexts
            assert isinstance(context, Context)
            self._shadow = Shadow(context, self._decided)
        return self._shadow.answer(step.at_ns, _inputs(step.inputs, messages))

    def _end_step(self) -> None:
        self._recent.append(self._decided.copy())
        self._decided.clear()

    def _seam(self) -> str:
        decisions = [decision for step in self._recent for decision in step]
        return hashlib.sha256(ascii(decisions).encode()).hexdigest()[:16]


class _Artist:
    """Draws into the rows each scene that the report could choose, whatever came before."""

    def __init__(self, cycles: int, piece: Piece, rows: list[Row]) -> None:
        self._first, self._rows, self._stretches = piece.first_cycle, rows, Stretches()
        self._choice = Choice(cycles, piece.scenes_wanted)
        self._telling: dict[int, Outcome] = {}

    def see(self, outcome: Outcome) -> None:
        """Of the last row."""
        place, row = len(self._rows) - 1, self._rows[-1]
        category, kinds = row.recorded_category or row.exact_category, [k for k, _ in row.faults]
        if self._choice.wants(self._first + place, category, kinds):
            self._draw(place, outcome)
        for stretch in self._stretches.add(place, row):
            self._draw(stretch.telling, self._telling[stretch.telling])
        self._telling[place] = outcome
        self._telling = {s.telling: self._telling[s.telling] for s in self._stretches.rest()}

    def finish(self) -> None:
        """Draw the cycles that stand for the episodes still under way."""
        for place, outcome in self._telling.items():
            self._draw(place, outcome)

    def _draw(self, place: int, outcome: Outcome) -> None:
        if self._rows[place].drawing is None:
            self._rows[place] = self._rows[place]._replace(drawing=_drawing(outcome))


def _drawing(outcome: Outcome) -> Drawing:
    shown, remarks = outcome.recorded or outcome.exact, list(_remarks(outcome))
    try:
        return draw(shown, outcome.setting, outcome.exact, remarks)
    except Exception as error:  # A certificate can hold any nonsense.
        return draw(
            shown, None, None, [*remarks, f"The scene cannot be drawn: {describe(error)[1]}"]
        )


def _remarks(outcome: Outcome) -> Iterator[str]:
    record, recorded, exact = outcome.record, outcome.recorded, outcome.exact
    if outcome.candidate:
        yield f"Candidate: {outcome.candidate}"
    if outcome.stop_lifted:
        yield "The planner stops here. This is its plan with that stop lifted."
    if record and recorded and exact:
        same = (recorded.category, recorded.cost.total) == (exact.category, exact.cost.total)
        opinion = "agrees." if same else f"says {exact.category}: {exact.explanation}"
        yield f"Issued in {record.latency_ms:.2f} ms. The exact solver {opinion}"
    elif exact:
        yield "No certificate is recorded: this is what the exact solver would have said."


def _inputs(ids: Sequence[int], messages: Messages) -> dict[InputRole, Input]:
    inputs = (unpack_input(messages[key]) for key in ids)
    return {received.name.role: received for received in inputs}


def _issued(step: Answered, messages: Messages) -> Issued:
    def part(name: str, decode: Callable[[bytes], Part]) -> Part | None:
        with suppress(InputError):  # A corrupt one is as good as absent.
            return decode(unpack(messages[step.parts[name]])) if name in step.parts else None
        return None

    driven = part("driven", records.decode_trajectory)
    return Issued(
        step.at_ns,
        records.decode_certificate(unpack(messages[step.certificate])),
        _inputs(step.inputs, messages),
        part("fallback", records.decode_fallback),
        part("trajectory", records.decode_trajectory),
        driven,
        driven_corrupt=driven is None and "driven" in step.parts,
        lost_before=step.lost_before,
    )
