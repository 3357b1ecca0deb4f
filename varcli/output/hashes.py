"""The SHA-256 by which a file is known to be varcli's own, and unchanged."""

from __future__ import annotations

import contextlib
import hashlib
import io
import json
import os
import sys
import time
from pathlib import Path
from typing import Any

from varcli.output.disk import is_plain_file

LARGE = 20 << 20  # bytes, from which hashing a file is felt
_STRIDE = 8 << 20
_NOTE = "user.varcli.sha256"
_MOMENT = 2_000_000  # nanoseconds


class HashedFile(io.BufferedWriter):
    """A new file, to be written from start to end. Hashing it on the way spares reading it again."""

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path, "xb"))
        self.sha256, self._sent = hashlib.sha256(), 0

    def write(self, data: Any, /) -> int:
        self.sha256.update(data)
        size = super().write(data)
        if sys.platform == "linux" and (waiting := self.tell() - self._sent) >= _STRIDE:
            # For pages not yet on disk, this advice only starts writing them, which shortens the last sync.
            with contextlib.suppress(OSError):
                os.posix_fadvise(self.fileno(), self._sent, waiting, os.POSIX_FADV_DONTNEED)
            self._sent += waiting
        return size


def _state(status: os.stat_result) -> list[int]:
    return [status.st_ino, status.st_size, status.st_mtime_ns]


def note(path: Path, sha256: str) -> None:
    """On Linux a large file carries its hash, until anything is done to it.

    Every change moves its ctime, which no program can set back. So does the note, and it says by when.
    """
    with contextlib.suppress(OSError):
        if sys.platform == "linux" and (status := path.stat()).st_size >= LARGE:
            os.setxattr(path, _NOTE, json.dumps([sha256, _state(status), time.time_ns() + _MOMENT]).encode())


def _noted(descriptor: int) -> str:
    with contextlib.suppress(OSError, ValueError, TypeError):
        if sys.platform == "linux":
            (sha256, state, by), status = json.loads(os.getxattr(descriptor, _NOTE)), os.fstat(descriptor)
            return str(sha256) if state == _state(status) and status.st_ctime_ns <= by else ""
    return ""


def digest(path: Path) -> str:
    """Of a file that is on its way out."""
    with path.open("rb") as file:
        found = _noted(file.fileno()) or hashlib.file_digest(file, "sha256").hexdigest()
        if sys.platform == "linux":  # or else deleting it, at the end of the run, has to free the cache
            with contextlib.suppress(OSError):
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        return found


def holds(folder: Path, name: str, expected: object) -> bool:
    """Whether `name` is a plain file with this SHA-256."""
    return is_plain_file(folder, name) and digest(folder / name) == expected
