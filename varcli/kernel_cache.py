"""The folders that hold compiled kernels. Whatever is wrong with one costs a recompile, and nothing more.

numba's cache trusts its files, misses a change to a callee in another file, and lets two processes file
different signatures under one number. So each signature of each kernel gets a folder of its own, which is
named by a hash of all that its machine code depends on, and holds a checksum of numba's files.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import re
import shutil
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path

from varcli.caches import private_folder
from varcli.startup import filelock

_PACKAGE = Path(__file__).parent
_KERNEL_IMPORT = re.compile(r"^from (varcli\.kernels[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_CHECKSUM = "sha256"
_WAIT_SECONDS = 60  # for another process that is compiling the same kernel

_listeners: list[Callable[[], object]] = []


def on_first_compile(listener: Callable[[], object]) -> None:
    """Call `listener` once, when a kernel is first missing from the cache."""
    _listeners[:] = [listener]


def announce_compile() -> None:
    while _listeners:
        _listeners.pop()()


@functools.cache
def kernel_sources(module: str) -> dict[str, bytes]:
    """The source of a module, and of every kernel module that it imports, however indirectly."""
    path = _PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")
    if not path.is_file():
        return {}
    sources = {module: path.read_bytes()}
    for origin, names in _KERNEL_IMPORT.findall(sources[module].decode()):
        for other in (origin, *(f"{origin}.{name}" for name in re.findall(r"\w+", names))):
            sources |= kernel_sources(other)
    return sources


def _checksum(folder: Path) -> bytes:
    files = sorted(folder.glob("*/*.nb[ic]"))
    return hashlib.sha256(b"".join([folder.name.encode(), *map(Path.read_bytes, files)])).digest()


def _is_intact(folder: Path) -> bool:
    try:
        return (folder / _CHECKSUM).read_bytes() == _checksum(folder)
    except OSError:
        return False


class KernelCache:
    """The kernels in the folder that the user named, or else beside the code."""

    def __init__(self, named: str) -> None:
        self.preferred = Path(named, "varcli") if named else _PACKAGE / "kernels" / "__pycache__"
        self.failure = ""  # why this process could not save a kernel

    @functools.cached_property
    def writable(self) -> Path:
        """The preferred folder, or the user's own where that is read-only."""
        with contextlib.suppress(OSError):
            self.preferred.mkdir(parents=True, exist_ok=True)
            # Not `tempfile`, which on Windows takes a refusal for a clash of names, and tries for ever.
            probe = self.preferred / f"{uuid.uuid4().hex[:16]}.tmp"
            probe.touch()
            probe.unlink()
            return self.preferred
        return private_folder() / "numba"

    def is_empty(self) -> bool:
        with contextlib.suppress(OSError):
            return not any(any(root.glob(f"*/{_CHECKSUM}")) for root in (self.preferred, self.writable))
        return False

    def is_busy(self, key: str) -> bool:
        """Whether another process is compiling this kernel."""
        try:
            if not _is_intact(self.writable / key):
                with filelock.FileLock(self.writable / f"{key}.lock", timeout=0):
                    pass
        except (OSError, NotImplementedError) as error:
            return isinstance(error, TimeoutError)
        return False

    @contextlib.contextmanager
    def folder(self, key: str) -> Iterator[Path]:
        """A folder for numba to load one kernel from, or to save it in: either intact or empty."""
        folder = self.writable / key
        with contextlib.ExitStack() as stack:
            if not _is_intact(folder):
                prebuilt = _is_intact(self.preferred / key)
                if not prebuilt:
                    announce_compile()
                # The lock only saves work, so where there is none to be had the compile goes ahead.
                with contextlib.suppress(OSError, NotImplementedError):
                    stack.enter_context(filelock.FileLock(f"{folder}.lock", timeout=_WAIT_SECONDS))
                if not _is_intact(folder):
                    with contextlib.suppress(FileNotFoundError):
                        shutil.rmtree(folder)
                    folder.mkdir(parents=True)
                    if prebuilt:  # numba reads no folder that it cannot write to
                        _copy(self.preferred / key, folder)
            yield folder
            if not _is_intact(folder):
                (folder / _CHECKSUM).write_bytes(_checksum(folder))


def _copy(source: Path, target: Path) -> None:
    """Copy numba's files, without the read-only permissions that `shutil.copytree` would keep."""
    for file in source.glob("*/*.nb[ic]"):
        (target / file.parent.name).mkdir(exist_ok=True)
        shutil.copyfile(file, target / file.parent.name / file.name)


_cache_in = functools.cache(KernelCache)


def current_cache() -> KernelCache:
    return _cache_in(os.getenv("NUMBA_CACHE_DIR", ""))
