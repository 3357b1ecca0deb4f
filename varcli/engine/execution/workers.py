"""Runs tasks on this machine's cores, in threads or in processes, and returns results in order."""

from __future__ import annotations

import contextlib
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

from varcli.engine.execution import container

T = TypeVar("T")
R = TypeVar("R")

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


@dataclass
class Workers:
    """A pool of threads, processes or Dask workers."""

    jobs: int
    submit: Callable[..., Any]  # (function, argument) -> future
    wait: Callable[[Any], Any] = _result
    dismiss: Callable[[], None] = lambda: None  # no more tasks will come

    def map(self, function: Callable[[T], R], arguments: Iterable[T]) -> Iterator[R]:
        """The results in order. Only a few tasks are ahead of the consumer, which bounds memory."""
        pending: deque[Any] = deque()
        for argument in arguments:
            pending.append(self.submit(function, argument))
            if len(pending) > 3 * self.jobs:
                yield self.wait(pending.popleft())
        while pending:
            yield self.wait(pending.popleft())

    def start(self, function: Callable[[T], R], arguments: Iterable[T]) -> Iterator[R]:
        """As `map`, but every task starts now, and runs while the caller does something else."""
        return map(self.wait, [self.submit(function, argument) for argument in arguments])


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
    """A pool of threads. Even one job gets its own, as Python handles Ctrl-C only outside compiled code."""
    pool = ThreadPoolExecutor(jobs)
    try:
        yield Workers(jobs, pool.submit)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
