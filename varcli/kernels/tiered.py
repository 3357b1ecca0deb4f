"""Loops that run as plain Python until the process has enough work to repay loading the compiler.

Both forms do the same operations in the same order, so no result shows which one ran. Such a loop must keep
to arithmetic, `sqrt`, `exp`, `log` and `erfc`: Python's `lgamma` and `**` round unlike the compiled ones.
"""

from __future__ import annotations

import contextlib
import math
import sys
from collections.abc import Callable, Iterator
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np

from varcli.startup import Deferred, jit_is_off

F = TypeVar("F", bound=Callable[..., Any])

# In periods tested. About there, plain Python has cost as much as loading numba does.
WORTH_COMPILING = math.inf if jit_is_off() else 1_000_000

_jit = Deferred("varcli.kernels.jit")
_work = 0


def count(periods: int) -> None:
    """Announce work that is about to be done."""
    global _work
    _work += periods


@contextlib.contextmanager
def as_if_hot() -> Iterator[None]:
    """Use the compiled loops whatever the work, as a warm-up must."""
    global _work
    before, _work = _work, sys.maxsize
    try:
        yield
    finally:
        _work = before


def is_hot() -> bool:
    """Whether this process has enough work to repay loading the compiler."""
    return _work >= WORTH_COMPILING


def on_arrays(function: F) -> F:
    """A loop over arrays, compiled or plain as suits the work done so far."""
    if _work >= WORTH_COMPILING:
        return compiled(function)

    def plain(*arguments: Any) -> Any:
        # Python reads a memoryview twice as fast as an array.
        return function(*[value.data if isinstance(value, np.ndarray) else value for value in arguments])

    return cast(F, plain)


def compiled(function: F) -> F:
    """The compiled form of a loop."""
    return cast(F, _compiled_module(function.__module__, function)[function.__name__])


_modules: dict[str, dict[str, Any]] = {}


def _compiled_module(name: str, member: Any) -> dict[str, Any]:
    """A copy of the module's names in which its functions are kernels, and so call each other as kernels."""
    if name not in _modules:
        names = dict(member.__globals__)
        for key, value in member.__globals__.items():
            if isinstance(value, FunctionType) and value.__module__ == name:
                names[key] = _jit.kernel()(FunctionType(value.__code__, names))
        _modules.setdefault(name, names)
    return _modules[name]
