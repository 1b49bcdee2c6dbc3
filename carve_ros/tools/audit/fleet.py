"""Audits many bags, on this machine's cores or on a Dask cluster, and can resume."""

import os
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path

from carve_ros.tools.audit.findings import Summary, Verdict
from carve_ros.tools.audit.options import AuditOptions, read_given
from carve_ros.tools.audit.store import Store
from carve_ros.tools.audit.workers import on_cluster, on_processes
from carve_ros.tools.report.document import check_writable, write_text
from carve_ros.tools.report.index import index_page

OnBag = Callable[[Summary, bool], None]
"""Gets each bag's summary as it comes, and whether it was kept from an earlier run."""


def audit_fleet(
    bags: Sequence[Path],
    options: AuditOptions,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    state: Path | None = None,
    on_bag: OnBag = lambda summary, kept: None,
) -> list[Summary]:
    """The summaries in the order of `bags`. A broken bag is `unchecked`, and the rest go on.

    Each result is stored as it comes, so the same call after an interruption does only what is
    left. The results are deleted at the end, unless they are in a `state` folder of the caller's.
    """
    read_given(options)  # A bad map or configuration is one error, not one for each bag.
    if options.report:
        check_writable(options.report)
    options = _absolute(options)
    store = Store(bags, options, state)
    done: dict[Path, tuple[Summary, str]] = {}

    def finish(bag: Path, summary: Summary, page: str, kept: bool) -> None:
        summary = replace(summary, bag=str(bag))
        done[bag] = (summary, _write_page(bags, bag, page, options.report))
        on_bag(summary, kept)

    for bag in bags:
        if result := store.load(bag):
            finish(bag, *result, kept=True)
    if left := [bag for bag in bags if bag not in done]:
        work = (
            on_cluster(left, options, scheduler) if scheduler else on_processes(left, options, jobs)
        )
        with closing(work):
            for bag, summary, page in work:
                store.save(bag, summary, page)
                finish(bag, summary, page, kept=False)
    summaries = [done[bag][0] for bag in bags]
    if options.report and len(bags) > 1:
        rows = [(asdict(done[bag][0]), done[bag][1]) for bag in bags]
        write_text(options.report, index_page(*overall(summaries), rows))
    store.finish()
    return summaries


def overall(summaries: Sequence[Summary]) -> tuple[Verdict, str]:
    """The verdict on all bags, and why. It is `passed` only if every bag passed."""
    if len(summaries) == 1:
        return summaries[0].verdict, summaries[0].explanation
    counts = Counter(summary.verdict for summary in summaries)
    order: tuple[Verdict, ...] = ("failed", "unchecked", "passed")
    found = [verdict for verdict in order if counts[verdict]] or [order[1]]
    checked, cycles = sum(s.checked for s in summaries), sum(s.cycles for s in summaries)
    shares = ", ".join(f"{counts[verdict]} {verdict}" for verdict in found)
    return found[0], f"{len(summaries)} bags: {shares}; {checked} of {cycles} cycles checked"


def _absolute(options: AuditOptions) -> AuditOptions:
    """A worker may run in another folder. A profile's name is no path, and stays."""

    def whole(path: str | None) -> str | None:
        return os.path.abspath(path) if path and os.path.exists(path) else path

    return replace(
        options,
        map=whole(options.map),
        config=whole(options.config),
        vehicle=whole(options.vehicle),
    )


def _write_page(bags: Sequence[Path], bag: Path, page: str, report: str | None) -> str:
    """Write a bag's page, and return its path from the index."""
    if not report or not page:
        return ""
    index = Path(report)
    name = f"{index.stem}_bags/{bags.index(bag) + 1}_{bag.absolute().name[:80]}.html"
    write_text(index.parent / name if len(bags) > 1 else index, page)
    return name
