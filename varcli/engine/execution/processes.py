"""Worker processes: started early, prepared while the parent reads the data, and gone when it is.

Each worker has a pipe of its own, over which a thread of the parent sends it a task and awaits the reply.
Where forking is safe, the first worker prepares and then forks the others, so that numba is loaded once
and its memory shared. `ProcessPoolExecutor` has no way to do that.
"""

from __future__ import annotations

import contextlib
import ctypes
import multiprocessing
import os
import pickle
import queue
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from multiprocessing.connection import Connection, wait
from typing import Any, TypeAlias

from varcli import startup
from varcli.engine.execution.workers import Workers, thread_workers
from varcli.errors import RunError
from varcli.kernel_cache import announce_compile, on_first_compile

Preparation: TypeAlias = Callable[[], None] | None

_COMPILING = b""  # a worker's message that is no reply
_PR_SET_PDEATHSIG = 1  # see `man prctl`


@contextlib.contextmanager
def process_workers(jobs: int, prepare: Preparation = None) -> Iterator[Workers]:
    """A pool of processes. Start it before reading data or taking a lock, so that they inherit neither."""
    idle: queue.SimpleQueue[Connection] = queue.SimpleQueue()

    def dismiss() -> None:
        for child in multiprocessing.active_children():
            child.kill()

    try:
        pipes = [multiprocessing.Pipe() for _ in range(jobs)]
        _start([theirs for _, theirs in pipes], prepare)
    except OSError:  # no more processes or open files are allowed
        dismiss()
        with thread_workers(jobs) as workers:
            yield workers
        return
    for ours, theirs in pipes:
        theirs.close()
        idle.put(ours)
    # Twice as many threads, so that no worker waits while a task or a reply is being pickled.
    with thread_workers(2 * jobs) as threads:
        try:
            yield Workers(jobs, partial(threads.submit, _run_on_worker, idle), dismiss=dismiss)
        finally:
            dismiss()


def _start(pipes: Sequence[Connection], prepare: Preparation) -> None:
    if startup.may_fork():
        multiprocessing.get_context("fork").Process(target=_work, args=(pipes, prepare)).start()
        return
    # A new interpreter inherits this, and so prints no traceback if Ctrl-C comes while it starts.
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        for pipe in pipes:
            multiprocessing.get_context("spawn").Process(target=_work, args=([pipe], prepare)).start()
    finally:
        signal.signal(signal.SIGINT, handler)


def _run_on_worker(idle: queue.SimpleQueue[Connection], function: Callable[[Any], Any], argument: Any) -> Any:
    task, pipe = pickle.dumps((function, argument), pickle.HIGHEST_PROTOCOL), idle.get()
    try:
        pipe.send_bytes(task)
        while (reply := pipe.recv_bytes()) == _COMPILING:
            announce_compile()
    except (EOFError, OSError):
        raise RunError("a worker process was killed.", "If memory ran out, lower --jobs.") from None
    finally:
        idle.put(pipe)
    error, result = pickle.loads(reply)
    if error is not None:
        raise error
    return result


def _work(pipes: Sequence[Connection], prepare: Preparation) -> None:
    """A worker's life. It serves the first pipe, and forks a worker for each of the others."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent gets it too, and ends this process
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    sys.stdout = sys.stderr
    if sys.platform == "linux":  # users' code may hold the GIL, and so stall `_exit_with_relatives`
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    startup.take_process()
    if prepare:
        prepare()
    for pipe in pipes[1:]:
        multiprocessing.get_context("fork").Process(target=_serve, args=(pipe, pipes)).start()
    _serve(pipes[0], pipes)


def _serve(pipe: Connection, inherited: Sequence[Connection]) -> None:
    for other in set(inherited) - {pipe}:
        other.close()  # or the parent would not notice when that pipe's worker dies
    threading.Thread(target=_exit_with_relatives, daemon=True).start()
    on_first_compile(partial(pipe.send_bytes, _COMPILING))
    try:
        with contextlib.suppress(EOFError, OSError):
            while True:
                pipe.send_bytes(_reply(pipe.recv_bytes()))
    finally:
        os._exit(1)


def _exit_with_relatives() -> None:
    """End this worker when its parent ends, or one that it forked. So no kill leaves a process behind."""
    relatives = filter(None, [multiprocessing.parent_process(), *multiprocessing.active_children()])
    wait([process.sentinel for process in relatives])
    os._exit(1)


def _reply(task: bytes) -> bytes:
    try:
        function, argument = pickle.loads(task)
        return pickle.dumps((None, function(argument)), pickle.HIGHEST_PROTOCOL)
    except Exception as error:
        error.add_note(traceback.format_exc())
        try:
            return pickle.dumps((error, None))
        except Exception:
            return pickle.dumps((RuntimeError(f"{type(error).__name__}: {error}"), None))
