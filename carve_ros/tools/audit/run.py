"""The audit of one bag."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict, replace
from pathlib import Path

from carve_ros.errors import CarveError
from carve_ros.io.bags.layout import sibling_files
from carve_ros.io.bags.listing import describe
from carve_ros.io.bags.reader import Bag
from carve_ros.io.wire import topics
from carve_ros.runtime import refusal
from carve_ros.tools.audit.bag_index import BagIndex
from carve_ros.tools.audit.context import Context, setup_of
from carve_ros.tools.audit.crew import Crew
from carve_ros.tools.audit.episodes import Drive
from carve_ros.tools.audit.findings import KINDS, LISTED_PER_KIND, Finding, Summary
from carve_ros.tools.audit.latched import Latched
from carve_ros.tools.audit.options import AuditOptions, Given, read_given
from carve_ros.tools.audit.pieces import Job, Step
from carve_ros.tools.audit.replay import Replay
from carve_ros.tools.audit.rows import Row
from carve_ros.tools.audit.selection import is_relevant, narrowed
from carve_ros.tools.audit.sequence import Sequencer
from carve_ros.tools.audit.store import PieceStore
from carve_ros.tools.audit.tally import Tally
from carve_ros.tools.report.output import check_writable, write_text
from carve_ros.tools.report.page import AuditPage, Cycle

Progress = Callable[[int, int], None]
"""Gets the cycles done and their total; both are 0 while the bag is still being read."""

_MESSAGES_PER_CALL = 500
_CYCLE_TYPES = (topics.CERTIFICATE.type, *topics.INPUT_TYPES["candidate"])
_WARNINGS_NOTED = 10


def audit_bag(
    path: str | Path,
    options: AuditOptions | None = None,
    on_finding: Callable[[Finding], None] = lambda _: None,
    on_progress: Progress = lambda done, total: None,
) -> Summary:
    """Audit a bag in this process, and call back as findings come and as cycles are done.

    A bag that cannot be read or holds nothing to check gives the verdict `unchecked`. An unusable
    map, configuration or report path raises CarveError.
    `findings.EXIT_CODES[summary.verdict]` is the exit code.
    """
    options = options or AuditOptions()
    if options.report:
        check_writable(options.report, "HTML report")
    summary, page = audit_with_page(path, options, on_finding, on_progress)
    if options.report and page:
        write_text(options.report, page, "HTML report")
    return summary


def audit_with_page(
    path: str | Path,
    options: AuditOptions,
    on_finding: Callable[[Finding], None] = lambda _: None,
    on_progress: Progress = lambda done, total: None,
    *,
    crew: Crew | None = None,
    store: PieceStore | None = None,
) -> tuple[Summary, str]:
    """As `audit_bag`, but the page, if one is asked for and can be made, is returned.

    The `crew` judges the pieces, except those that the `store` has from an earlier run.
    """
    given, tally = read_given(options), Tally(Summary(str(path)), on_finding)
    page = AuditPage(KINDS, LISTED_PER_KIND) if options.report else None
    obstacles: list[str] = []
    with _noting(obstacles.append), closing(BagIndex()) as bag_index:
        bag, crew = Bag(path), crew or Crew()
        _read(bag, bag_index, tally, crew, on_progress)
        job, steps = _plan(bag, bag_index, options, given, tally, crew)
        job = replace(job, draws=page is not None)
        gatherer = _Gatherer(job, bag.start_ns or 0, tally, page)
        if store:
            obstructed = [each for each in job.contexts if not isinstance(each, Context)]
            store = store.under((job.cycles, obstructed, tally.summary.setups))
        wanted = page.choice.wanted if page else None
        with closing(gatherer):
            for row in Sequencer(bag_index, job, crew, store, wanted).rows(steps):
                gatherer.add(row)
                on_progress(tally.summary.cycles, job.cycles)
    tally.close(options.fail_on, "".join(obstacles))
    with _noting(lambda cause: tally.summary.notes.append(f"There is no report: {cause}.")):
        return tally.summary, page.render(asdict(tally.summary)) if page else ""
    return tally.summary, ""


@contextmanager
def _noting(note: Callable[[str], None]) -> Iterator[None]:
    """Whatever goes wrong, what has been found so far still gets its verdict."""
    try:
        yield
    except CarveError as error:
        note(str(error))
    except sqlite3.OperationalError as error:
        note(f"the temporary database failed ({error}); see that TMPDIR has room")
    except MemoryError:
        note("memory ran out")
    except Exception as error:
        note(refusal.describe(error)[1])


def _read(bag: Bag, bag_index: BagIndex, tally: Tally, crew: Crew, on_progress: Progress) -> None:
    try:
        for count, message in enumerate(bag.messages(is_relevant)):
            bag_index.add(message)
            if count % _MESSAGES_PER_CALL == 0:
                on_progress(0, 0)
                counts = (n for topic, n in bag.counts.items() if topic.type in _CYCLE_TYPES)
                crew.expect(max(counts, default=0))
    finally:
        facts = describe(bag)
        tally.summary.topics, tally.summary.duration_s = facts["topics"], facts["duration_s"]
    tally.summary.notes += bag.notes
    for problem in bag.damage:
        tally.report(Finding("damaged", problem))


def _plan(
    bag: Bag, bag_index: BagIndex, options: AuditOptions, given: Given, tally: Tally, crew: Crew
) -> tuple[Job, Iterator[Step]]:
    found = narrowed(bag_index.topics, options.topics)
    with closing(Latched(bag_index, found, sibling_files(bag.files))) as latched:
        return Replay(bag_index, found, latched, given, tally, crew).plan(bag.end_ns or 0)


class _Gatherer:
    """Hands each row to the tally, the episodes and the page."""

    def __init__(self, job: Job, start_ns: int, tally: Tally, page: AuditPage | None) -> None:
        self._start_ns, self._tally, self._page = start_ns, tally, page
        self._drive, self._setups = Drive(start_ns), dict[int, int]()
        usable = {n: each for n, each in enumerate(job.contexts) if isinstance(each, Context)}
        self._lifts_stops = any(context.settings.lift_stops for context in usable.values())
        setups = tally.summary.setups
        for number, context in usable.items():
            if (setup := setup_of(context)) not in setups:
                setups.append(setup)
            self._setups[number] = setups.index(setup)
        maps = {context.map.digest: context.map for context in usable.values() if context.map}
        warnings = [warning for lane_map in maps.values() for warning in lane_map.warnings]
        tally.summary.notes += [f"Map warning: {warning}" for warning in warnings[:_WARNINGS_NOTED]]
        if (more := len(warnings) - _WARNINGS_NOTED) > 0:
            tally.summary.notes.append(f"The map has {more} more warnings; see --report or --json.")
        if page:
            page.begin(job.cycles, maps.values())

    def add(self, row: Row) -> None:
        time_s = (row.at_ns - self._start_ns) / 1e9
        self._drive.add(self._tally.summary.cycles, row)
        self._tally.add(row, time_s)
        if self._page:
            self._page.add(self._shown(row, time_s))

    def close(self) -> None:
        summary = self._tally.summary
        summary.gate, listed = self._drive.close(self._lifts_stops)
        summary.episodes = [episode for episode, _ in listed]
        if self._page:
            self._page.add_episodes([(each.kind, each.cycle, row.drawing) for each, row in listed])

    def _shown(self, row: Row, time_s: float) -> Cycle:
        return Cycle(
            time_s=time_s,
            stamp_ns=row.stamp_ns,
            run=row.run,
            sequence=row.sequence,
            setup=self._setups.get(row.context, -1),
            recorded=row.recorded_category,
            exact=row.exact_category,
            advice=row.advice,
            speed_mps=row.speed_mps,
            intervenes=bool(row.effect and row.effect.intervenes),
            latency_ms=row.latency_ms,
            cost_gap=row.cost_gap or 0.0,
            kinds=[kind for kind, _ in row.faults],
            drawing=row.drawing,
        )
