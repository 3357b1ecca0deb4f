"""Runs tasks on this machine's cores, in threads or in processes, and returns results in order."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

from varcli import startup
from varcli.engine.execution import container
from varcli.errors import RunError
from varcli.kernels import compiling

T = TypeVar("T")
R = TypeVar("R")

_MOST_PROCESSES_ON_WINDOWS = 61  # it cannot wait on more
# Room for the parent with its data, and for each worker with its compiler and charts.
_PARENT_BYTES, _WORKER_BYTES = 600 << 20, 350 << 20


def available_cores() -> int:
    """How many workers to run unless told. A container sees its host's cores, whatever its own limits."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    fitting = [(limit - _PARENT_BYTES) // _WORKER_BYTES for limit in container.memory_limits()]
    return max(1, min([cores, *container.cpu_quotas(), *fitting]))


def _result(future: Future[R]) -> R:
    # On Windows, Ctrl-C cannot interrupt a wait that has no timeout.
    while not future.done():
        wait([future], timeout=0.2)
    return future.result()


@contextlib.contextmanager
def _alive() -> Iterator[None]:
    try:
        yield
    except BrokenExecutor:
        raise RunError("a worker process was killed.", "If memory ran out, lower --jobs.") from None


@dataclass
class Workers:
    jobs: int
    submit: Callable[..., Any]  # (function, argument) -> future
    wait: Callable[[Any], Any] = _result

    def map(self, function: Callable[[T], R], arguments: Iterable[T]) -> Iterator[R]:
        """Only a few tasks are ahead of the consumer at any time, which bounds memory."""
        pending: deque[Any] = deque()
        with _alive():
            for argument in arguments:
                pending.append(self.submit(function, argument))
                if len(pending) > 3 * self.jobs:
                    yield self.wait(pending.popleft())
            while pending:
                yield self.wait(pending.popleft())

    def start(self, function: Callable[[T], R], arguments: Iterable[T]) -> Iterator[R]:
        """As `map`, but every task starts now, and runs while the caller does something else."""
        with _alive():
            futures = [self.submit(function, argument) for argument in arguments]
        return map(_alive()(self.wait), futures)


class Progress(Protocol):
    def stage(self, name: str, total: int) -> None: ...

    def advance(self, count: int) -> None: ...


class NoProgress:
    def stage(self, name: str, total: int) -> None:
        pass

    def advance(self, count: int) -> None:
        pass


@dataclass(frozen=True)
class Runtime:
    """Where a run executes. None of this changes a result."""

    local: Workers
    cluster: Workers | None = None
    progress: Progress = field(default_factory=NoProgress)
    by_date: Workers | None = None  # `local`, for a run of users' functions

    @property
    def compute(self) -> Workers:
        return self.cluster or self.by_date or self.local


@contextlib.contextmanager
def thread_workers(jobs: int) -> Iterator[Workers]:
    """Even one job gets its own thread: Python handles Ctrl-C only outside compiled code."""
    pool = ThreadPoolExecutor(jobs)
    try:
        yield Workers(jobs, pool.submit)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


@contextlib.contextmanager
def process_workers(jobs: int, prepare: Callable[[], None] | None = None) -> Iterator[Workers]:
    """Start before reading data or locking: they inherit neither, and `prepare` meanwhile."""
    if sys.platform == "win32":
        jobs = min(jobs, _MOST_PROCESSES_ON_WINDOWS)
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    try:
        startup.before_fork()
        # One core is left to the parent, for which all the workers are waiting.
        started, turn = context.Semaphore(0), context.Semaphore(max(jobs - 1, 1))
        pool: Executor = ProcessPoolExecutor(jobs, context, _start_worker, (prepare, turn, started))
        startup.widen_pipes(pool)
        pool.submit(int)
    except (OSError, NotImplementedError):
        # No shared memory, or no more processes allowed.
        with thread_workers(jobs) as workers:
            yield workers
        return

    def relay() -> None:
        started.acquire()
        compiling.started()

    threading.Thread(target=relay, daemon=True).start()
    startup.switch_often()
    try:
        yield Workers(jobs, pool.submit)
    finally:
        for child in multiprocessing.active_children():
            child.kill()


def _start_worker(prepare: Callable[[], None] | None, turn: Any, started: Any) -> None:
    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=end_with_parent, daemon=True).start()
    sys.stdout = sys.stderr  # only the parent prints results
    startup.take_process()
    if prepare:
        with turn:
            prepare()
    compiling.notify_with(started.release)
