"""The one decorator that compiles kernels: `numba.njit`, free of the GIL and cached on disk."""

from __future__ import annotations

import functools
import hashlib
import inspect
import sys
import threading
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding
from numba import config
from numba.extending import overload

from varcli.kernel_cache import current_cache, kernel_sources

F = TypeVar("F", bound=Callable[..., Any])
Signature: TypeAlias = tuple[Any, ...]  # numba's types of the arguments

# Those of numba's settings that change the machine code.
_SETTINGS = ("OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "BOUNDSCHECK", "ENABLE_AVX", "CPU_FEATURES")

_loading = threading.RLock()


def kernel(fastmath: bool | set[str] = False) -> Callable[[F], F]:
    """Compile a function when it is first called. It takes its arguments by position.

    Called from another kernel, it is inlined there. Otherwise numba would run whichever copy of a shared
    callee was loaded first, and each copy may order a fastmath sum differently: a cold cache and a warm one
    would give different last digits.
    """
    # Both are always stated, because a callee inherits what it leaves open from the first kernel to call it.
    options = {"fastmath": fastmath, "error_model": "numpy"}

    def decorate(function: F) -> F:
        if config.DISABLE_JIT:
            return function
        versions: dict[tuple[Any, ...], Any] = {}

        @functools.wraps(function)
        def call(*arguments: Any) -> Any:
            kinds = tuple(map(_kind, arguments))
            if kinds not in versions:
                (versions[kinds],) = compile_for((call, tuple(map(numba.typeof, arguments))))
            return versions[kinds](*arguments)

        vars(call)["options"] = options
        overload(call, jit_options=options | {"forceinline": True}, strict=False)(lambda *_: function)
        return cast(F, call)

    return decorate


def _kind(value: Any) -> Any:
    """Tells apart the arguments that `numba.typeof` does, and the usual ones in a fraction of its time."""
    if isinstance(value, np.ndarray) and value.flags.carray:
        return value.dtype, value.ndim
    return type(value) if isinstance(value, float | int) else numba.typeof(value)


@functools.cache
def compile_for(*wanted: tuple[Any, Signature]) -> list[Any]:
    """The machine code of each kernel for its argument types, from the cache if it is there.

    One that another process is compiling is left until last, so processes that want the same ones share them.
    """
    if config.DISABLE_JIT:
        return [function for function, _ in wanted]
    with _loading:
        for pair in wanted[:-1]:
            if not current_cache().is_busy(_cache_key(*pair)):
                _load(*pair)
        last_first = [_load(*pair) for pair in reversed(wanted)]
    return last_first[::-1]


@functools.cache
def _load(kernel: Any, signature: Signature) -> Any:
    function, cache, users_folder = inspect.unwrap(kernel), current_cache(), config.CACHE_DIR
    njit = functools.partial(numba.njit, [signature], nogil=True, **kernel.options)
    try:
        with cache.folder(_cache_key(kernel, signature)) as folder:
            config.CACHE_DIR = str(folder)
            return njit(cache=True)(function)
    except OSError as error:
        cache.failure = error.strerror or str(error)
        return njit()(function)
    finally:
        config.CACHE_DIR = users_folder


def _cache_key(kernel: Any, signature: Signature) -> str:
    """A hash of all that the machine code depends on."""
    code = inspect.unwrap(kernel).__code__
    sources = kernel_sources(kernel.__module__) | kernel_sources(__name__)
    processor = config.CPU_NAME or (binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten())
    tools = sys.implementation.cache_tag, numba.__version__, [getattr(config, name) for name in _SETTINGS]
    facts = code.co_filename, code.co_firstlineno, list(map(str, signature)), sources, processor, tools
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
