"""Cuts a bag's steps into pieces, has them judged, and puts the results back in order.

The cuts depend on nothing but the bag, so the result is the same wherever the pieces are judged.
"""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from carve_ros.tools.audit import pieces
from carve_ros.tools.audit.bag_index import BagIndex
from carve_ros.tools.audit.crew import Crew
from carve_ros.tools.audit.judge import Judge
from carve_ros.tools.audit.pieces import Job, Judged, Piece, Step, cycles_in, message_ids
from carve_ros.tools.audit.rows import Row
from carve_ros.tools.audit.store import PieceStore


class _Cut(NamedTuple):
    first_cycle: int
    lead_in: Sequence[Step]
    steps: Sequence[Step]


class Sequencer:
    """Where the state machine is replayed, a piece begins with a lead-in. If that does not end in
    the decisions with which the piece before ended, the machine remembers something older. The
    piece is then judged again here, straight on from the last seam that did fit.
    """

    def __init__(
        self,
        bag_index: BagIndex,
        job: Job,
        crew: Crew,
        store: PieceStore | None,
        scenes_wanted: Counter[str] | None,
    ) -> None:
        self._bag_index, self._job, self._crew, self._store = bag_index, job, crew, store
        self._scenes_wanted = scenes_wanted
        self._seam: str | None = None
        self._own: Judge | None = None
        self._behind: list[Sequence[Step]] = []
        """What `_own` has to go through to stand at `_seam`"""

    def rows(self, steps: Iterable[Step]) -> Iterator[Row]:
        """Of every cycle, in order. Each piece is stored before its rows are given."""
        self._crew.begin(self._job)
        started: deque[tuple[_Cut, Callable[[], Judged] | None]] = deque()
        for cut in self._cuts(iter(steps)):
            stored = self._store is not None and self._store.has(cut.first_cycle)
            started.append((cut, None if stored else self._crew.submit(self._piece(cut))))
            while len(started) > self._crew.ahead:
                yield from self._finish(*started.popleft())
        while started:
            yield from self._finish(*started.popleft())

    def _cuts(self, steps: Iterator[Step]) -> Iterator[_Cut]:
        remembers = self._job.remembers
        size = pieces.REMEMBERING_PIECE_STEPS if remembers else pieces.PIECE_STEPS
        first, lead_in = 0, list[Step]()
        while some := list(islice(steps, size)):
            yield _Cut(first, lead_in, some)
            first += cycles_in(some)
            lead_in = some[-pieces.LEAD_IN_STEPS :] if remembers else []

    def _piece(self, cut: _Cut) -> Piece:
        messages = self._messages([*cut.lead_in, *cut.steps])
        return Piece(*cut, messages, Counter(self._scenes_wanted))

    def _messages(self, steps: Sequence[Step]) -> dict[int, bytes]:
        return self._bag_index.packed({key for step in steps for key in message_ids(step)})

    def _finish(self, cut: _Cut, result: Callable[[], Judged] | None) -> list[Row]:
        store = self._store
        stored = store.load(cut.first_cycle) if store and result is None else None
        judged = stored or (result or self._crew.submit(self._piece(cut)))()
        if self._seam in (None, judged.seam_before):
            self._own, self._behind = None, [cut.lead_in, cut.steps]
        elif stored:
            self._behind.append(cut.steps)
        else:  # Its own `seam_before` is kept, so that a later run knows that it did not fit.
            judged = self._straight_on(cut)._replace(seam_before=judged.seam_before)
        self._seam = judged.seam_after
        if store and not stored:
            store.save(cut.first_cycle, judged)
        return judged.rows

    def _straight_on(self, cut: _Cut) -> Judged:
        self._own = self._own or Judge(self._job)
        for steps in self._behind:
            self._own.lead_in(steps, self._messages(steps))
        self._behind = []
        return self._own.judge(self._piece(cut._replace(lead_in=[])))
