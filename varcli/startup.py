"""Every start-up and shut-down trick. Outside the compiling of kernels, only these use private hooks.

docs/performance.md gives what each gains, as `python -m benchmarks.startup` measures it.
"""

from __future__ import annotations

import atexit
import contextlib
import gc
import importlib
import os
import sys
import threading
from collections.abc import Callable, Iterable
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


_owned = threading.Event()


def take_process() -> None:
    """This process is the command line or one of its workers. Any other must be left as it was found."""
    _owned.set()


def owns_process() -> bool:
    return _owned.is_set()


def jit_is_off() -> bool:
    """numba's switch for debugging, read without loading it."""
    return os.getenv("NUMBA_DISABLE_JIT", "0") != "0"


def one_blas_thread() -> None:
    """The work is spread over the cores by series. BLAS threads would only compete, and vary the rounding."""
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")


def collect_rarely() -> None:
    """Imports create many objects that all live on, and the default threshold scans them again and again."""
    gc.set_threshold(200_000, 20, 20)


def keep_freed_memory() -> None:
    """glibc keeps only twice the largest block yet freed. Each task would have to fault the rest in again.

    The second block comes from the heap, for which NumPy then asks for huge pages.
    """
    for _ in range(2):
        importlib.import_module("numpy").empty(31 << 20, "u1")


def before_fork() -> None:
    """A collection in a worker would touch, and so copy, every page that it shares with this process."""
    gc.freeze()


def load_pandas() -> None:
    """Arrow would import it unasked, in whichever thread or child process first makes an array."""
    importlib.import_module("pandas")


def load_compiler(large: bool) -> None:
    """What a worker's first task would begin with, done while the parent reads the data."""
    warm_up = importlib.import_module("varcli.engine.warm_up")
    importlib.import_module("varcli.kernels.jit").start_runtime()
    if large:
        warm_up.load_tests()


def forget_modules(names: Iterable[str]) -> None:
    """The next import runs them again."""
    for name in names:
        sys.modules.pop(name, None)


def leave(code: int) -> NoReturn:
    """Exit without waiting for threads that are still in compiled code, or unloading every library."""
    atexit._run_exitfuncs()
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError, ValueError):
            stream.flush()
    os._exit(code)
