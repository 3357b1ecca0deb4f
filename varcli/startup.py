"""How a process starts and ends: deferred imports, who owns the process, and a prompt exit."""

from __future__ import annotations

import atexit
import contextlib
import importlib
import os
import sys
import threading
from collections.abc import Callable
from types import ModuleType
from typing import TYPE_CHECKING, Any, NoReturn


class Deferred:
    """A module that is imported when one of its names is first used."""

    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        return getattr(importlib.import_module(self._module), name)


def lazy_submodules(package: str) -> Callable[[str], ModuleType]:
    """A package's `__getattr__`, which imports each of its modules on first use."""

    def find(name: str) -> ModuleType:
        try:
            return importlib.import_module(f"{package}.{name}")
        except ModuleNotFoundError as error:
            if error.name != f"{package}.{name}":
                raise
            raise AttributeError(name) from None

    return find


# Libraries that are slow to import, and that most runs do without.
special = Deferred("scipy.special")
ndimage = Deferred("scipy.ndimage")
pc = Deferred("pyarrow.compute")
parquet = Deferred("pyarrow.parquet")
pillow = Deferred("PIL.Image")
filelock = Deferred("filelock")
charset_normalizer = Deferred("charset_normalizer")
# A large backtest of a tidy CSV file never needs it.
if TYPE_CHECKING:
    import pandas

    pd = pandas
else:
    pd = Deferred("pandas")


_owned, _users_code_ran = threading.Event(), threading.Event()
_EXIT_SECONDS = 0.5  # to wait for threads that are still at work


def take_process() -> None:
    """Mark this process as the command line or one of its workers. Any other must be left as it was found."""
    _owned.set()


def owns_process() -> bool:
    return _owned.is_set()


def forbid_fork() -> None:
    """Call this before users' code runs. It may start threads, whose locks a fork would inherit as held."""
    _users_code_ran.set()


def may_fork() -> bool:
    return sys.platform == "linux" and owns_process() and not _users_code_ran.is_set()


def jit_is_off() -> bool:
    """numba's switch for debugging, read without loading it."""
    return os.getenv("NUMBA_DISABLE_JIT", "0") != "0"


def one_blas_thread() -> None:
    """Keep libraries to one thread. The cores are busy with series, and threads would vary the rounding."""
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")


def load_pandas() -> None:
    """Import pandas now. Arrow would do it unasked, in whichever thread or process first makes an array."""
    importlib.import_module("pandas")


def run_and_exit(run: Callable[[], int]) -> NoReturn:
    """Exit with the code that `run` returns, without unloading libraries or waiting for compiled code."""
    code = 1

    def exit_now() -> None:
        for stream in (sys.stdout, sys.stderr):
            with contextlib.suppress(OSError, ValueError):
                stream.flush()
        os._exit(code)

    atexit.register(exit_now)  # so it follows the exit handlers that `run` adds
    code = run()
    # Python waits for its threads before it calls any handler.
    timer = threading.Timer(_EXIT_SECONDS, exit_now)
    timer.daemon = True
    timer.start()
    atexit.register(timer.cancel)
    sys.exit(code)
