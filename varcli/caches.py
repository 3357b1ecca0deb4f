"""Where compiled kernels and font lists are kept: somewhere writable and private, even under cron."""

from __future__ import annotations

import atexit
import functools
import os
import shutil
import stat
import tempfile
from pathlib import Path

import platformdirs


def _usable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.lstat()
        # Cached kernels are executed, so nobody else may be able to plant one.
        if hasattr(os, "geteuid") and (status.st_uid != os.geteuid() or status.st_mode & 0o022):
            return False
        if not stat.S_ISDIR(status.st_mode):
            return False
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@functools.cache
def private_folder() -> Path:
    """The user's cache folder, else one per user under the temp folder, else one for this process."""
    user = os.geteuid() if hasattr(os, "geteuid") else "user"
    candidates = [Path(tempfile.gettempdir(), f"varcli-cache-{user}")]
    # An empty environment, as a sandbox has, gets no home from the password file.
    if any(map(os.getenv, ("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"))):
        candidates.insert(0, platformdirs.user_cache_path("varcli", appauthor=False, opinion=False))
    for folder in candidates:
        if _usable(folder):
            return folder
    folder = Path(tempfile.mkdtemp(prefix="varcli-cache-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
