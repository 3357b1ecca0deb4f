"""What publishing asks of a file system, in ways that hold on Linux, macOS and Windows."""

from __future__ import annotations

import contextlib
import os
import re
import shutil
import stat
import sys
import time
from pathlib import Path

from varcli.errors import InputError
from varcli.startup import Deferred

_fcntl = Deferred("fcntl")  # Windows has none

_RESULT_NAME = re.compile(r"(charts/)?\w[\w.-]{0,200}\.\w{1,20}", re.ASCII)
# Virus scanners and indexers hold a new file for a moment.
PAUSES = (0.05, 0.15, 0.4)


def is_result_name(name: object) -> bool:
    """Whether varcli could have written a file of this name. None of them leads out of the directory."""
    return isinstance(name, str) and _RESULT_NAME.fullmatch(name) is not None


def is_direct(folder: Path, name: str) -> bool:
    """Whether `name` is reached from `folder` through no symbolic link or junction, and is none itself."""
    path = folder / name
    return not path.is_symlink() and Path(os.path.realpath(path)) == Path(os.path.realpath(folder), name)


def is_plain_file(folder: Path, name: str) -> bool:
    return is_direct(folder, name) and (folder / name).is_file()


def require_plain_folder(folder: Path, name: str) -> None:
    """Refuse anything of this name but a folder that is reached through no link. It may be absent."""
    path = folder / name
    if os.path.lexists(path) and not (is_direct(folder, name) and path.is_dir()):
        raise InputError(f"{path} is not a plain directory.", "Move it, or choose another --out.")


def in_the_way(path: Path, changed: bool) -> InputError:
    cause = "has been changed since varcli wrote it" if changed else "was not written by varcli"
    return InputError(f"{path} {cause} and will not be overwritten.", "Move it, or choose another --out.")


def sync(path: Path, barrier: bool = False) -> None:
    """Flush a file or folder to disk. On macOS only a `barrier` also empties the drive's own cache."""
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
        if barrier and sys.platform == "darwin":
            with contextlib.suppress(OSError):  # network drives lack it
                _fcntl.fcntl(descriptor, _fcntl.F_FULLFSYNC)
    finally:
        os.close(descriptor)


def sync_folders(*folders: Path) -> None:
    """Make renames last, where a folder can be synced at all: on Windows it cannot."""
    for folder in folders:
        with contextlib.suppress(OSError):
            sync(folder, barrier=folder == folders[-1])


def move(source: Path, target: Path) -> None:
    """Rename a file, trying again while something holds it."""
    for pause in PAUSES:
        with contextlib.suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(pause)
    try:
        return os.replace(source, target)
    except OSError as error:
        # The user is told which file it was, even if whatever refused did not say.
        error.filename, error.filename2 = source, target
        raise


def check_not_open(path: Path) -> None:
    """Raise if another program holds the file, as Windows then refuses even a rename to the same name."""
    with contextlib.suppress(FileNotFoundError):
        move(path, path)


def remove_tree(folder: Path) -> None:
    try:
        shutil.rmtree(folder)
    except PermissionError:
        if sys.platform != "win32":
            raise
        # There, a read-only file can be renamed but not deleted.
        for path in folder.glob("*/*"):
            if is_plain_file(folder, path.relative_to(folder).as_posix()):
                path.chmod(stat.S_IWRITE)
        shutil.rmtree(folder)
