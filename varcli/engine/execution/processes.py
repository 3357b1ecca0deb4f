"""Workers that are processes: started early, prepared while the parent reads, and gone when it is."""

from __future__ import annotations

import contextlib
import multiprocessing
import multiprocessing.connection
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeAlias

from varcli import startup
from varcli.engine.execution.parcels import Parcel, answered, shared_slots
from varcli.engine.execution.workers import Workers, thread_workers
from varcli.kernels import compiling

Preparation: TypeAlias = Callable[[], None] | None

_MOST_ON_WINDOWS = 61  # it cannot wait on more
_MOST_SLOTS = 8  # of shared memory; more would only queue for this process


@contextlib.contextmanager
def process_workers(jobs: int, prepare: Preparation = None) -> Iterator[Workers]:
    """Start before reading data or locking: they inherit neither, and `prepare` meanwhile."""
    if sys.platform == "win32":
        jobs = min(jobs, _MOST_ON_WINDOWS)
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    forked = context.get_start_method() == "fork"
    slots = min(2 * jobs + 2, _MOST_SLOTS) if forked else 0
    with shared_slots(context, slots), _pool(context, forked, jobs, prepare) as workers:
        yield workers


@contextlib.contextmanager
def _pool(context: Any, forked: bool, jobs: int, prepare: Preparation) -> Iterator[Workers]:
    try:
        startup.before_fork()
        started = context.Semaphore(0)
        if prepare and forked:
            context, prepare = _Family(context, jobs, prepare), None
        pool = ProcessPoolExecutor(jobs, context, _start_worker, (prepare, started))
        pool.submit(int)
    except (OSError, NotImplementedError):
        # No shared memory, or no more processes allowed.
        with thread_workers(jobs) as workers:
            yield workers
        return

    def relay() -> None:
        started.acquire()
        compiling.started()

    def dismiss() -> None:
        if isinstance(context, _Family):
            context.kill_younger()
        for child in multiprocessing.active_children():
            child.kill()

    def submit(function: Callable[[Any], Any], argument: Any) -> Any:
        return pool.submit(answered, function, Parcel(argument))

    threading.Thread(target=relay, daemon=True).start()
    try:
        yield Workers(jobs, submit if forked else pool.submit, dismiss=dismiss)
    finally:
        dismiss()


class _Family:
    """A fork context that makes one process. That one prepares, and then forks the pool's other workers.

    So the compiler is loaded once, and its memory shared. The pool watches the eldest, and that the rest.
    """

    def __init__(self, context: Any, jobs: int, prepare: Callable[[], None]) -> None:
        self._context, self._jobs, self._prepare = context, jobs, prepare
        self._eldest: Any = None
        self._younger = context.SimpleQueue()  # their process numbers

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def Process(self, **work: Any) -> Any:
        if self._eldest is None:
            self._eldest = self._context.Process(target=self._found, kwargs=work)
        else:
            self._eldest.start = lambda: None
        return self._eldest

    def _found(self, target: Callable[..., None], args: tuple[Any, ...]) -> None:
        _leave_the_terminal_to_the_parent()
        self._prepare()
        with contextlib.suppress(OSError):  # no more processes are allowed, so fewer do the work
            for _ in range(self._jobs - 1):
                self._context.Process(target=target, args=args).start()
        self._younger.put([child.pid for child in multiprocessing.active_children()])
        target(*args)

    def kill_younger(self) -> None:
        """They would follow the eldest, but not while a user's code holds the GIL."""
        for pid in () if self._younger.empty() else self._younger.get():
            with contextlib.suppress(OSError):
                os.kill(pid, signal.SIGKILL)


def _leave_the_terminal_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    sys.stdout = sys.stderr


def _start_worker(prepare: Preparation, started: Any) -> None:
    relatives = filter(None, [multiprocessing.parent_process(), *multiprocessing.active_children()])
    sentinels = [process.sentinel for process in relatives]

    def end_with_them() -> None:
        multiprocessing.connection.wait(sentinels)
        os._exit(1)

    _leave_the_terminal_to_the_parent()
    threading.Thread(target=end_with_them, daemon=True).start()
    startup.take_process()
    startup.keep_freed_memory()
    if prepare:
        prepare()
    compiling.notify_with(started.release)
