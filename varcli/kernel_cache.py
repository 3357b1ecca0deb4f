"""Compiled kernels on disk. Whatever is wrong with a file or a folder costs a recompile, and nothing more."""

from __future__ import annotations

import contextlib
import hashlib
import pickle
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba import config
from numba.core import serialize
from numba.core.caching import IndexDataCacheFile, NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.sigutils import normalize_signature

from varcli.caches import KernelFolders, kernel_folders, kernel_stamp
from varcli.kernels import compiling
from varcli.startup import filelock

_PATIENCE = 20.0  # seconds to wait for another process; no kernel takes half as long
# Those of numba's settings that change the machine code.
_SETTINGS = ("OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "BOUNDSCHECK", "USING_SVML", "DEBUGINFO_DEFAULT")


def folders() -> KernelFolders:
    return kernel_folders(config.CACHE_DIR)


class KernelCache(NullCache):  # type: ignore[misc]
    """One kernel's cache, in place of numba's own.

    That one trusts its files, misses a change to a callee in another file, ignores a folder that it cannot
    write to, and lets two processes file different signatures under one number.
    """

    def __init__(self, function: Any, target: Any) -> None:
        self._function, self._target = function, target
        self._stamp = kernel_stamp(function.__module__)

    def _name(self, arguments: Sequence[Any]) -> str:
        """Differs with anything that the machine code depends on, so no two writers differ in content."""
        function = self._function
        source = function.__module__, function.__code__.co_firstlineno, self._stamp, list(map(str, arguments))
        tools = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__
        machine = self._target.codegen().magic_tuple()
        settings = [getattr(config, name, None) for name in _SETTINGS]
        digest = hashlib.sha256(repr((source, tools, machine, settings)).encode()).hexdigest()
        return f"{function.__module__.rpartition('.')[2]}.{function.__name__.strip('<>')}-{digest[:16]}"

    def _read(self, name: str) -> bytes | None:
        for folder in folders().readable():
            # Damaged pickles raise anything. Damaged machine code would crash, hence the checksum.
            with contextlib.suppress(Exception):
                checksum, content = IndexDataCacheFile(str(folder), name, name).load(name)
                if checksum == hashlib.sha256(name.encode() + content).digest():
                    return bytes(content)
        return None

    def load_overload(self, signature: Any, target: Any) -> Any:
        if (content := self._read(self._name(normalize_signature(signature)[0]))) is None:
            return None
        # The code needs numba's runtime. It needs none of what `target.refresh()` spends as long as numba's
        # import on loading.
        rtsys.initialize(target)
        return CompileResult._rebuild(target, *pickle.loads(content))

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        name, content = self._name(normalize_signature(signature)[0]), serialize.dumps(result._reduce())
        try:
            file = IndexDataCacheFile(str(folders().writable), name, name)
            file.flush()  # the old index may be damaged
            file.save(name, (hashlib.sha256(name.encode() + content).digest(), content))
        except OSError as error:
            folders().failure = error.strerror or str(error)

    @contextlib.contextmanager
    def turn(self, arguments: Sequence[Any], patience: float = _PATIENCE) -> Iterator[bool]:
        """Wait while another process compiles the same thing. Yields False if it is still at it.

        The lock only saves work, so where there is none to be had the compile goes ahead without.
        """
        name, free = self._name(arguments), True
        with contextlib.ExitStack() as stack:
            if self._read(name) is None:
                compiling.started()
                try:
                    path = Path(folders().writable, f"{name}.lock")
                    stack.enter_context(filelock.FileLock(path, timeout=patience))
                except (OSError, NotImplementedError) as error:
                    free = not isinstance(error, TimeoutError)
            yield free

    def is_taken(self, arguments: Sequence[Any]) -> bool:
        with self.turn(arguments, patience=0) as free:
            return not free
