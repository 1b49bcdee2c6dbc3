"""What every kind of work in other processes shares: the cores, a lifeline, and Dask's client."""

import hashlib
import os
import signal
import threading
from contextlib import suppress
from functools import cache
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from carve_ros.errors import CarveError

_CONNECT_S = 15


def cores() -> int:
    """How many this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def watch_parent(lifeline: Connection) -> None:
    """End this worker as soon as the parent closes its end, or dies."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def connect(address: str) -> Any:
    """A client of the Dask scheduler there."""
    try:
        from distributed import Client
    except ImportError:
        raise CarveError("--scheduler needs Dask: pip install 'carve_ros[dask]'") from None
    try:
        return Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CarveError(f"no Dask scheduler answers at {address}: {error}") from error


@cache
def code_digest() -> str:
    """Of this installation's sources: a result from other code is not used."""
    package, digest = Path(__file__).parents[2], hashlib.sha256()
    for file in sorted([*package.rglob("*.py"), *package.glob("tools/report/assets/*")]):
        if file.relative_to(package).parts[0] != "msg":  # Generated, and only where ROS is
            digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


def check_code(digest: str | None) -> None:
    """On a worker, given the `code_digest` of the caller if that may be another installation."""
    if digest not in (None, code_digest()):
        raise CarveError("the worker has another version of carve_ros installed")
