"""Audits one bag or many, on this machine's cores or on a Dask cluster, and can resume."""

import os
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from carve_ros.errors import CarveError
from carve_ros.tools.audit.crew import crew_for
from carve_ros.tools.audit.findings import Summary
from carve_ros.tools.audit.options import AuditOptions, read_given
from carve_ros.tools.audit.run import Progress, audit_with_page
from carve_ros.tools.audit.store import Store
from carve_ros.tools.audit.workers import Results, on_cluster, on_processes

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
    on_page: Callable[[Path, str], None] = lambda bag, page: None,
    on_progress: Progress = lambda done, total: None,
    on_problem: Callable[[str], None] = lambda problem: None,
) -> list[Summary]:
    """The summaries in the order of `bags`. A broken bag is `unchecked`, and the rest go on.

    Several bags are spread whole. A single one is spread in pieces, and reports its progress.
    Each result is stored as it comes, so the same call after an interruption does only what is
    left. The results are deleted at the end, unless they are in a `state` folder of the caller's.
    """
    read_given(options)  # A bad map or configuration is one error, not one for each bag.
    options = _absolute(options)
    store = Store(bags, options, state)
    done: dict[Path, Summary] = {}

    def finish(bag: Path, summary: Summary, page: str, kept: bool) -> None:
        done[bag] = replace(summary, bag=str(bag))
        on_page(bag, page)
        on_bag(done[bag], kept)

    def in_pieces(bag: Path) -> Results:
        with closing(crew_for(jobs, scheduler)) as crew:
            result = audit_with_page(
                bag, options, on_progress=on_progress, crew=crew, store=store.pieces(bag)
            )
        yield bag, *result

    for bag in bags:
        if result := store.load(bag):
            finish(bag, *result, kept=True)
    if left := [bag for bag in bags if bag not in done]:
        if len(left) == 1:
            work = in_pieces(left[0])
        elif scheduler:
            work = on_cluster(left, options, scheduler)
        else:
            work = on_processes({bag: store.pieces(bag) for bag in left}, options, jobs)
        with closing(work):
            for bag, summary, page in work:
                try:
                    store.save(bag, summary, page)
                except CarveError as error:
                    on_problem(str(error))
                finish(bag, summary, page, kept=False)
    store.finish()
    return [done[bag] for bag in bags]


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
