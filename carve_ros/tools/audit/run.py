"""The audit of one bag."""

import sqlite3
from collections.abc import Callable
from contextlib import closing
from dataclasses import asdict
from pathlib import Path

from carve_ros.errors import BagError
from carve_ros.io.bags.listing import describe
from carve_ros.io.bags.reader import Bag
from carve_ros.tools.audit.bag_index import BagIndex
from carve_ros.tools.audit.checks import Outcome
from carve_ros.tools.audit.findings import KINDS, LISTED_PER_KIND, Finding, Summary
from carve_ros.tools.audit.options import AuditOptions, Given, read_given
from carve_ros.tools.audit.replay import Replay
from carve_ros.tools.audit.selection import is_relevant
from carve_ros.tools.audit.tally import Tally, cost_gap
from carve_ros.tools.report.document import check_writable, write_text
from carve_ros.tools.report.page import AuditPage, Cycle

Progress = Callable[[int, int], None]
"""Gets the cycles done and their total; both are 0 while the bag is still being read."""

_MESSAGES_PER_CALL = 500


def audit_bag(
    path: str | Path,
    options: AuditOptions | None = None,
    on_finding: Callable[[Finding], None] = lambda _: None,
    on_progress: Progress = lambda done, total: None,
) -> Summary:
    """Audit a bag, calling `on_finding` as findings come and `on_progress` as cycles are done.

    A bag that cannot be read or holds nothing to check gives the verdict `unchecked`. An unusable
    map, configuration or report path raises CarveError. An exception from a callback ends the
    audit and passes through. `findings.EXIT_CODES[summary.verdict]` is the exit code.
    """
    options = options or AuditOptions()
    if options.report:
        check_writable(options.report)
    summary, page = audit_with_page(path, options, on_finding, on_progress)
    if options.report:
        write_text(options.report, page)
    return summary


def audit_with_page(
    path: str | Path,
    options: AuditOptions,
    on_finding: Callable[[Finding], None] = lambda _: None,
    on_progress: Progress = lambda done, total: None,
) -> tuple[Summary, str]:
    """As `audit_bag`, but the page, if one is asked for, is returned and not written."""
    given, tally = read_given(options), Tally(Summary(str(path)), on_finding)
    page = AuditPage(KINDS, LISTED_PER_KIND) if options.report else None
    obstacle = ""
    try:
        _go_through(Bag(path), options, given, tally, page, on_progress)
    except BagError as error:
        obstacle = str(error)
    except sqlite3.OperationalError as error:
        obstacle = f"the temporary database failed ({error}); see that TMPDIR has room"
    tally.close(options.fail_on, obstacle)
    return tally.summary, page.render(asdict(tally.summary)) if page else ""


def _go_through(
    bag: Bag,
    options: AuditOptions,
    given: Given,
    tally: Tally,
    page: AuditPage | None,
    on_progress: Progress,
) -> None:
    with closing(BagIndex()) as bag_index:
        for count, message in enumerate(bag.messages(is_relevant)):
            bag_index.add(message)
            if count % _MESSAGES_PER_CALL == 0:
                on_progress(0, 0)
        facts = describe(bag)
        tally.summary.topics, tally.summary.duration_s = facts["topics"], facts["duration_s"]
        for problem in bag.damage:
            tally.report(Finding("damaged", problem))
        total, outcomes = Replay(bag_index, options.topics, given, tally).cycles(bag.end_ns or 0)
        for outcome in outcomes:
            time_s = (outcome.at_ns - (bag.start_ns or 0)) / 1e9
            tally.add(outcome, time_s)
            if page is not None:
                page.add(_shown(outcome, time_s), total)
            on_progress(tally.summary.cycles, total)


def _shown(outcome: Outcome, time_s: float) -> Cycle:
    return Cycle(
        time_s=time_s,
        candidate=outcome.candidate,
        recorded=outcome.recorded,
        exact=outcome.exact,
        setting=outcome.setting,
        latency_ms=outcome.record.latency_ms if outcome.record else 0.0,
        cost_gap=cost_gap(outcome) or 0.0,
        kinds=[kind for kind, _ in outcome.faults],
    )
