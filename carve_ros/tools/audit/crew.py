"""Where the pieces of one bag are judged: here, in processes of this machine, or on Dask."""

import multiprocessing
import pickle
import tempfile
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from carve_ros.core.certify import certify
from carve_ros.core.warm_up import warm_up_scenes
from carve_ros.errors import BagError
from carve_ros.io.wire.typestore import typestore
from carve_ros.tools.audit.judge import Judge
from carve_ros.tools.audit.pieces import Job, Judged, Piece
from carve_ros.tools.audit.processes import check_code, code_digest, connect, cores, watch_parent
from carve_ros.verifier.verify import verify

CYCLES_PER_PROCESS = 500
"""Fewer are judged sooner than a process starts."""

Given = TypeVar("Given")
Result = TypeVar("Result")
_last_job: dict[str, Job] = {}


class Crew:
    """Does each task in this process, when its result is asked for."""

    ahead = 0
    """How many tasks may be begun beyond the one whose result is awaited"""

    def expect(self, cycles: int) -> None:
        """The bag has at least about this many."""

    def begin(self, job: Job) -> None:
        """The pieces to come belong to this job."""
        self._job = job

    def submit(self, piece: Piece) -> Callable[[], Judged]:
        """As `call`, to judge a piece."""
        return lambda: Judge(self._job).judge(piece)

    def call(self, task: Callable[[], Result]) -> Callable[[], Result]:
        """A function that waits for the result. It raises BagError if there will be none."""
        return task

    def map(self, function: Callable[[Given], Result], items: Iterable[Given]) -> Iterator[Result]:
        """The results in order."""
        begun: deque[Callable[[], Result]] = deque()
        for item in items:
            begun.append(self.call(partial(function, item)))
            while len(begun) > self.ahead:
                yield begun.popleft()()
        while begun:
            yield begun.popleft()()

    def close(self) -> None:
        """End all work."""


class _Processes(Crew):
    """They start while the bag is still being read, and only if it is long enough to pay."""

    def __init__(self, most: int) -> None:
        self._most, self._started = most, 0
        self._context = multiprocessing.get_context("spawn")
        self._lifeline, self._our_end = self._context.Pipe(duplex=False)
        self._pool: ProcessPoolExecutor | None = None
        self._folder: tempfile.TemporaryDirectory[str] | None = None

    def expect(self, cycles: int) -> None:
        wanted = min(self._most, cycles // CYCLES_PER_PROCESS)
        while wanted > max(self._started, 1) or self._started == 1:
            self._start(_warm_up)
            self._started += 1
        self.ahead = 2 * self._started

    def begin(self, job: Job) -> None:
        super().begin(job)
        self.expect(job.cycles)
        if self._started:
            self._folder = tempfile.TemporaryDirectory(prefix="carve-")
            self._file = Path(self._folder.name) / "job"
            self._file.write_bytes(pickle.dumps(job))

    def submit(self, piece: Piece) -> Callable[[], Judged]:
        if not self._started:
            return super().submit(piece)
        return self.call(partial(_judge, str(self._file), self._file, piece))

    def call(self, task: Callable[[], Result]) -> Callable[[], Result]:
        if not self._started:
            return task
        future = self._start(task)

        def result() -> Result:
            try:
                again = isinstance(future.exception(), BrokenProcessPool)
                return (self._start(task) if again else future).result()
            except BrokenProcessPool:
                cause = "a process died twice over one piece; if memory ran out, try fewer --jobs"
                raise BagError(cause) from None

        return result

    def close(self) -> None:
        self._our_end.close()
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
        self._lifeline.close()
        if self._folder:
            self._folder.cleanup()

    def _start(self, task: Callable[[], Result]) -> "Future[Result]":
        if self._pool:
            try:
                return self._pool.submit(task)
            except BrokenProcessPool:
                self._pool.shutdown()
        self._pool = ProcessPoolExecutor(self._most, self._context, watch_parent, (self._lifeline,))
        return self._pool.submit(task)


class _Cluster(Crew):
    """The pieces carry their messages, so the workers need no file."""

    def __init__(self, address: str) -> None:
        self._client, self._name = connect(address), uuid.uuid4().hex
        self._sent = 0

    def begin(self, job: Job) -> None:
        # As a task's result, and not scattered, it outlives the worker that holds it.
        self._shared = self._client.submit(bytes, pickle.dumps(job), pure=False)

    def submit(self, piece: Piece) -> Callable[[], Judged]:
        return self._send(partial(_judge, self._name, piece=piece), self._shared)

    def call(self, task: Callable[[], Result]) -> Callable[[], Result]:
        return self._send(task)

    def _send(self, task: Callable[..., Result], *shared: Any) -> Callable[[], Result]:
        """As bytes, or Dask would search the task for tasks of its own."""
        self._sent += 1
        words = (code_digest(), pickle.dumps(task), *shared)
        future = self._client.submit(_run_packed, *words, pure=False, priority=-self._sent)

        def result() -> Result:
            try:
                self.ahead = 2 * max(sum(self._client.nthreads().values()), 2)
                value: Result = pickle.loads(future.result())
            except Exception as error:
                raise BagError(f"the cluster could not audit it: {error!r:.300}") from error
            return value

        return result

    def close(self) -> None:
        self._client.close()


def crew_for(jobs: int | None, scheduler: str | None) -> Crew:
    """With no number of `jobs`, there is one for each core."""
    if scheduler:
        return _Cluster(scheduler)
    return _Processes(jobs or cores()) if (jobs or cores()) > 1 else Crew()


def _warm_up() -> None:
    typestore()
    for scene in warm_up_scenes():
        verify(scene, certify(scene, solver="exact"))


def _judge(name: str, job: Path | bytes, piece: Piece) -> Judged:
    """A job holds its maps, so a worker unpacks it only once."""
    known = _last_job.get(name)
    if known is None:
        known = pickle.loads(job if isinstance(job, bytes) else job.read_bytes())
        _last_job.clear()
        _last_job[name] = known
    return Judge(known).judge(piece)


def _run_packed(code: str, task: bytes, *shared: bytes) -> bytes:
    check_code(code)
    return pickle.dumps(pickle.loads(task)(*shared))
