"""Runs a reader in a child process, so that native code cannot crash this one or take all its memory.

The child is watched from outside, which works alike on every platform: `setrlimit` counts address space
that allocators reserve and never use, and Windows and macOS do not enforce it.
"""

from __future__ import annotations

import atexit
import faulthandler
import io
import os
import pickle
import re
import signal
import struct
import subprocess
import sys
import tempfile
import threading
import traceback
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, Literal, NoReturn, TypeAlias, TypeVar

import numpy as np
import psutil

from varcli import startup
from varcli.data.limits import Budget
from varcli.errors import InputError

if sys.platform != "win32":
    import resource

T = TypeVar("T")
Limit: TypeAlias = Literal["memory", "seconds", "result", "crash"]
_POLL_SECONDS = 0.01
_READY = b"varcli reader "
_PART = "varcli part: "
_SERVE = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_in_child = False


class Overrun(Exception):
    """The reader was stopped. `part` is the last that it announced."""

    def __init__(self, limit: Limit, part: str | None = None) -> None:
        super().__init__(limit, part)
        self.limit, self.part = limit, part


def isolated(job: Callable[[], T], budget: Budget) -> T:
    """What `job` returns or raises. It must pickle, and so must its result."""
    with _lock:
        child = _running()
        if child is None:
            return job()
        try:
            error, result = child.run(job, budget)
        except BaseException:  # Ctrl-C too: the child is still at work
            child.stop()
            raise
    if error is not None:
        raise error
    return result  # type: ignore[no-any-return]


def announce(part: str) -> None:
    """Called by a reader: the part of the file that an `Overrun` from here on is blamed on."""
    if _in_child:
        os.write(2, f"\n{_PART}{part.encode().hex()}\n".encode())


def release() -> None:
    """After the last file. A spawned child is slow to start, so it is kept unless it has grown."""
    with _lock:
        for child in _children.values():
            if child.owner == os.getpid() and (child.forked or child.grown):
                child.stop()


class _Child:
    def __init__(self) -> None:
        self.owner = os.getpid()
        self.grown = self.stopped = False
        self.forked = startup.may_fork()
        self.log = _scratch_file()
        self.launcher: subprocess.Popen[bytes] | None = None
        self.requests: IO[bytes]
        self.replies: IO[bytes]
        if self.forked:
            self.process = psutil.Process(self._fork())
        else:
            self._spawn()

    def _fork(self) -> int:
        startup.load_pandas()
        (request_out, request_in), (reply_out, reply_in) = os.pipe(), os.pipe()
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # Arrow's idle threads
            pid = os.fork()
        if not pid:
            try:
                os.close(request_in)
                os.close(reply_out)
                os.dup2(self.log.fileno(), 2)
                _serve(os.fdopen(request_out, "rb"), os.fdopen(reply_in, "wb"))
            finally:
                os._exit(1)
        os.close(request_out)
        os.close(reply_in)
        self.requests, self.replies = os.fdopen(request_in, "wb"), os.fdopen(reply_out, "rb")
        return pid

    def _spawn(self) -> None:
        """A plain interpreter: `multiprocessing` would run the caller's script again."""
        if getattr(sys, "frozen", False) or "python" not in Path(sys.executable or "").name.lower():
            raise OSError("Python is embedded in another program")
        self.launcher = subprocess.Popen(
            [sys.executable, "-c", _SERVE, *(os.path.abspath(folder) for folder in sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self.log,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        assert self.launcher.stdin and self.launcher.stdout
        self.requests, self.replies = self.launcher.stdin, self.launcher.stdout
        try:
            # On Windows the python.exe of a venv only launches the real one, so that one names itself.
            ready = next((line for line in self.replies if _READY in line), None)
            if ready is None:
                raise OSError("the interpreter did not start")
            self.process = psutil.Process(int(ready.rpartition(_READY)[2]))
        except BaseException:
            self.launcher.kill()
            self.launcher.communicate()
            raise

    def usage(self) -> tuple[int, float]:
        """Bytes in memory, and seconds of processor time: a busy machine must not make a file too slow."""
        try:
            return self.process.memory_info().rss, sum(self.process.cpu_times()[:2])
        except psutil.Error:
            return 0, 0.0

    def run(self, job: Callable[[], Any], budget: Budget) -> tuple[Exception | None, Any]:
        self.log.seek(0)
        with suppress(OSError):
            self.log.truncate()
        memory, seconds = self.usage()
        reply: Future[tuple[Exception | None, Any]] = Future()
        # In a thread, so that this one can watch the child and take a Ctrl-C.
        talk = threading.Thread(target=self._exchange, args=(job, budget, reply), daemon=True)
        talk.start()
        while wait([reply], _POLL_SECONDS).not_done:
            now = self.usage()
            self.grown |= now[0] - memory > budget.memory / 5
            if now[0] - memory > budget.memory:
                raise self._overrun("memory")
            if now[1] - seconds > budget.seconds:
                raise self._overrun("seconds")
        talk.join()
        try:
            return reply.result()
        except (EOFError, OSError):
            if re.search("memory allocation|bad_alloc|MemoryError", self._said()):
                raise self._overrun("memory") from None
            raise self._overrun("crash") from None

    def _exchange(self, job: Callable[[], Any], budget: Budget, reply: Future[Any]) -> None:
        try:
            _send(self.requests, _packed((job, budget)))
            reply.set_result(_receive(self.replies))
        except Exception as error:
            reply.set_exception(error)

    def _said(self) -> str:
        self.log.seek(0)
        return self.log.read().decode(errors="replace")

    def _overrun(self, limit: Limit) -> Overrun:
        self._kill()
        parts = re.findall(rf"{_PART}(\w+)\n", self._said())
        return Overrun(limit, bytes.fromhex(parts[-1]).decode() if parts else None)

    def _kill(self) -> None:
        with suppress(psutil.Error):
            self.process.kill()

    def stop(self) -> None:
        if self.stopped or self.owner != os.getpid():
            return
        self.stopped = True
        self._kill()
        with suppress(psutil.Error):
            (self.launcher or self.process).wait()
        for stream in (self.requests, self.replies, self.log):
            with suppress(OSError):
                stream.close()


_lock = threading.Lock()
_children: dict[int, _Child] = {}  # by owner: a copy of this process must not talk to the same child


def _running() -> _Child | None:
    """None where no process can be started. The file is then read in this one."""
    child = _children.get(os.getpid())
    if child and not child.stopped and not child.usage()[0]:
        child.stop()  # it was killed while idle
    if child is None or child.stopped:
        try:
            child = _children[os.getpid()] = _Child()
        except (OSError, psutil.Error):
            return None
    return child


@atexit.register
def _stop_all() -> None:
    for child in _children.values():
        child.stop()


def _scratch_file() -> IO[bytes]:
    try:
        return tempfile.TemporaryFile(buffering=0)
    except OSError:
        return open(os.devnull, "r+b", buffering=0)


def _packed(message: object) -> list[memoryview]:
    """Arrays stay out of the pickle, so that they are not copied."""
    buffers: list[pickle.PickleBuffer] = []
    head = pickle.dumps(message, 5, buffer_callback=buffers.append)
    return [memoryview(head), *(buffer.raw() for buffer in buffers)]


def _send(stream: IO[bytes], parts: list[memoryview]) -> None:
    stream.write(struct.pack(f"{len(parts) + 1}Q", len(parts), *map(len, parts)))
    stream.writelines(parts)
    stream.flush()


def _receive(stream: IO[bytes]) -> Any:
    def take(size: int) -> Any:
        assert isinstance(stream, io.BufferedIOBase)
        block: Any = np.empty(size, np.uint8)
        if stream.readinto(block) < size:
            raise EOFError
        return block

    (count,) = struct.unpack("Q", take(8))
    head, *buffers = map(take, struct.unpack(f"{count}Q", take(8 * count)))
    return pickle.loads(head, buffers=buffers)


def serve() -> NoReturn:
    """The spawned child."""
    replies = os.fdopen(os.dup(1), "wb")
    replies.write(b"%s%d\n" % (_READY, os.getpid()))
    replies.flush()
    _serve(sys.stdin.buffer, replies)


def _serve(requests: IO[bytes], replies: IO[bytes]) -> NoReturn:
    global _in_child
    _in_child = True
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent gets it too, and stops this process
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    faulthandler.disable()
    warnings.simplefilter("ignore")
    with suppress(EOFError, BrokenPipeError):
        while True:
            _send(replies, _answer(*_receive(requests)))
    os._exit(0)


def _answer(job: Callable[[], Any], budget: Budget) -> list[memoryview]:
    if sys.platform != "win32":
        # No core file, and an end even if the parent is killed and watches no more.
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(ValueError):
            seconds = int(sum(os.times()[:2]) + budget.seconds) + 3
            resource.setrlimit(resource.RLIMIT_CPU, (seconds, resource.getrlimit(resource.RLIMIT_CPU)[1]))
    failure: Exception
    try:
        parts = _packed((None, job()))
        if sum(map(len, parts)) <= budget.result:
            return parts
        failure = Overrun("result")
    except InputError as error:
        failure = error
    except MemoryError:
        os.write(2, b"MemoryError")
        os._exit(1)
    except Exception as error:
        failure = RuntimeError(f"{type(error).__name__}: {error}")
        failure.add_note(traceback.format_exc())
    return _packed((failure, None))
