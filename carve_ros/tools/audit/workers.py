"""Runs one audit for each bag, in processes of this machine or on a Dask cluster."""

import multiprocessing
import os
from collections import deque
from collections.abc import Generator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path

from carve_ros.errors import CarveError
from carve_ros.runtime.refusal import describe
from carve_ros.tools.audit.findings import Summary
from carve_ros.tools.audit.options import AuditOptions
from carve_ros.tools.audit.processes import check_code, code_digest, connect, cores, watch_parent
from carve_ros.tools.audit.run import audit_with_page
from carve_ros.tools.audit.store import PieceStore

Results = Generator[tuple[Path, Summary, str], None, None]
"""Each bag with its summary and its page, as they are done"""


def audit_task(
    bag: str, options: AuditOptions, code: str | None = None, store: PieceStore | None = None
) -> tuple[Summary, str]:
    """What a worker runs. Whatever goes wrong with one bag is that bag's result."""
    try:
        check_code(code)
        return audit_with_page(bag, options, store=store)
    except Exception as error:
        return _unchecked(bag, str(error) if isinstance(error, CarveError) else describe(error)[1])


def on_processes(
    bags: Mapping[Path, PieceStore], options: AuditOptions, jobs: int | None
) -> Results:
    """Each process has a pool to itself, so one that dies takes only its own bag with it."""
    context = multiprocessing.get_context("spawn")
    lifeline, our_end = context.Pipe(duplex=False)
    waiting, tried_twice = deque(bags), set[Path]()
    running: dict[Future[tuple[Summary, str]], tuple[Path, ProcessPoolExecutor]] = {}

    def start(pool: ProcessPoolExecutor | None) -> None:
        pool = pool or ProcessPoolExecutor(1, context, watch_parent, (lifeline,))
        try:
            bag = waiting[0]
            future = pool.submit(audit_task, os.path.abspath(bag), options, store=bags[bag])
        except BrokenProcessPool:
            return start(None)
        running[future] = (waiting.popleft(), pool)
        return None

    with lifeline, our_end:
        for _ in range(min(jobs or cores(), len(bags))):
            start(None)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                bag, pool = running.pop(future)
                if future.exception() is None:
                    yield bag, *future.result()
                elif bag in tried_twice:
                    yield bag, *_unchecked(str(bag), "the process that audited it died twice")
                else:
                    tried_twice.add(bag)
                    waiting.append(bag)
                if waiting:
                    start(pool)
                else:
                    pool.shutdown()


def on_cluster(bags: Sequence[Path], options: AuditOptions, address: str) -> Results:
    """The workers must see the bags and the options' files under the same paths."""
    with connect(address) as client:
        from distributed import as_completed

        tasks = {
            client.submit(audit_task, os.path.abspath(bag), options, code_digest(), pure=False): bag
            for bag in bags
        }
        for future in as_completed(list(tasks), loop=client.loop):
            bag = tasks.pop(future)
            try:
                result = future.result()
            except Exception as error:
                if client.status != "running":
                    raise CarveError(f"lost the scheduler at {address}; run again") from error
                result = _unchecked(str(bag), f"the cluster could not audit it: {error!r:.300}")
            future.release()
            yield bag, *result


def _unchecked(bag: str, cause: str) -> tuple[Summary, str]:
    return Summary(bag, "unchecked", f"nothing was checked: {cause}"), ""
