"""Results go to stdout; notices, progress and errors go to stderr."""

from __future__ import annotations

import contextlib
import errno
import io
import json
import os
import sys
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from typing import TextIO

from varcli import startup
from varcli.errors import RunError
from varcli.startup import Deferred

_ctypes, _msvcrt = Deferred("ctypes"), Deferred("msvcrt")
_VIRTUAL_TERMINAL = 0x4  # the mode in which a Windows console acts on colour codes


def set_up_streams() -> None:
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


@contextlib.contextmanager
def prints_to_stderr() -> Iterator[None]:
    """Keeps what a user's method prints out of the results: also from compiled code, and from workers."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # a stream is closed
            if startup.owns_process():
                stack.callback(os.close, results := os.dup(1))
                stack.callback(os.dup2, results, 1)
                stack.callback(_flush, sys.stdout)
                os.dup2(2, 1)
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        yield


def _flush(stream: TextIO) -> None:
    with contextlib.suppress(OSError, ValueError):
        stream.flush()


def close_results() -> None:
    """Ends the results on stdout.

    Whatever is printed from now on, as by a plug-in's exit handler, goes to stderr.
    """
    _flush(sys.stdout)
    with contextlib.suppress(OSError):
        if startup.owns_process():
            os.dup2(2, 1)


def is_terminal(stream: TextIO) -> bool:
    """Whether a stream shows colours and a progress bar, rather than their codes."""
    if not stream.isatty() or os.getenv("TERM") == "dumb":
        return False
    return sys.platform != "win32" or _turn_on_colour(stream)


def _turn_on_colour(stream: TextIO) -> bool:
    """Turns on colour in a Windows console, and says whether it could: those before Windows 10 refuse."""
    system, mode = _ctypes.windll.kernel32, _ctypes.c_ulong()
    handle = _ctypes.c_void_p(_msvcrt.get_osfhandle(stream.fileno()))
    if not system.GetConsoleMode(handle, _ctypes.pointer(mode)):
        return False
    return bool(
        mode.value & _VIRTUAL_TERMINAL or system.SetConsoleMode(handle, mode.value | _VIRTUAL_TERMINAL)
    )


def printable(text: str, spell: Callable[[str], str] = ascii) -> str:
    """Users' text with control characters spelled out, so that it cannot steer the terminal."""
    if text.isprintable():
        return text
    return "".join(spell(char)[1:-1] if unicodedata.category(char)[0] == "C" else char for char in text)


def print_notice(text: str) -> None:
    with contextlib.suppress(OSError):
        print("\n".join(map(printable, text.split("\n"))), file=sys.stderr, flush=True)


def print_error(text: str) -> None:
    print_notice(f"error: {text}")


def write_result(content: bytes | str) -> None:
    """Writes to stdout. Bytes go to a file or a pipe as they are: CSV and JSON are UTF-8 in any locale."""
    if isinstance(content, bytes) and sys.stdout.isatty():
        # Spelled as JSON would, so that JSON copied off the screen is still the same data.
        content = "\n".join(printable(line, json.dumps) for line in content.decode().split("\n")).encode()
    try:
        if isinstance(content, bytes):
            sys.stdout.buffer.write(content)
        else:
            sys.stdout.write(content)
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        # `| head` has seen enough. The run still ends with its own exit code.
        closed = isinstance(error, BrokenPipeError) or (sys.platform, error.errno) == ("win32", errno.EINVAL)
        if not closed:
            raise RunError(
                f"cannot write to standard output: {error.strerror}.", "Make room there."
            ) from None


def write_lines(lines: Iterable[str]) -> None:
    write_result("".join(f"{line}\n" for line in lines))
