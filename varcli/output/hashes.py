"""The SHA-256 by which a file is known to be varcli's own, and unchanged."""

from __future__ import annotations

import contextlib
import hashlib
import io
import os
import sys
from pathlib import Path
from typing import Any

from varcli.output.disk import is_plain_file

LARGE = 20 << 20  # bytes, from which hashing a file is felt
_STRIDE = 8 << 20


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


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def holds(folder: Path, name: str, expected: object) -> bool:
    """Whether `name` is a plain file with this SHA-256."""
    return is_plain_file(folder, name) and digest(folder / name) == expected
