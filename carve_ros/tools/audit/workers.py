"""Runs one audit for each bag, in processes of this machine or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path

from carve_ros.errors import CarveError
from carve_ros.runtime.refusal import describe
from carve_ros.tools.audit.findings import Summary
from carve_ros.tools.audit.options import AuditOptions
from carve_ros.tools.audit.run import audit_with_page
from carve_ros.tools.audit.store import code_digest

Results = Generator[tuple[Path, Summary, str], None, None]
"""Each bag with its summary and its page, as they are done"""

_CONNECT_S = 15


def audit_task(bag: str, options: AuditOptions, code: str | None = None) -> tuple[Summary, str]:
    """What a worker runs. Whatever goes wrong with one bag is that bag's result."""
    try:
        if code not in (None, code_digest()):
            raise CarveError("the worker has another version of carve_ros installed")
        return audit_with_page(bag, options)
    except Exception as error:
        return _unchecked(bag, str(error) if isinstance(error, CarveError) else describe(error)[1])


def on_processes(bags: Sequence[Path], options: AuditOptions, jobs: int | None) -> Results:
    """Each process has a pool to itself, so one that dies takes only its own bag with it."""
    context = multiprocessing.get_context("spawn")
    lifeline, our_end = context.Pipe(duplex=False)
    waiting, tried_twice = deque(bags), set[Path]()
    running: dict[Future[tuple[Summary, str]], tuple[Path, ProcessPoolExecutor]] = {}

    def start(pool: ProcessPoolExecutor | None) -> None:
        pool = pool or ProcessPoolExecutor(1, context, watch_parent, (lifeline,))
        try:
            future = pool.submit(audit_task, os.path.abspath(waiting[0]), options)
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
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise CarveError("--scheduler needs Dask: pip install 'carve_ros[dask]'") from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CarveError(f"no Dask scheduler answers at {address}: {error}") from error
    with client:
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


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def watch_parent(lifeline: Connection) -> None:
    """End this worker as soon as the parent closes its end, or dies."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
