"""The output directory: locked for one run, and never touching a file that varcli did not write."""

from __future__ import annotations

import contextlib
import errno
import itertools
import json
import logging
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any, BinaryIO

from varcli.errors import InputError, RunError
from varcli.output import disk, hashes
from varcli.output.runs import MANIFEST, recorded_runs, without_files, written_by
from varcli.output.swap import Swap
from varcli.startup import filelock

log = logging.getLogger(__name__)

LOCK = ".varcli.lock"
REUSE_ARCHIVE = ".varcli-reuse"  # no result: it proves for itself what it is good for, and may be deleted
_WINDOWS_MAX_PATH = 260


def _family(command: str) -> str:
    """The command whose files this one replaces. Commands of other families can share a directory."""
    return "backtest" if command in ("compare", "evaluate") else command


class OutputDirectory:
    """Files are staged out of sight, and `publish` puts them in place together."""

    def __init__(self, path: Path, command: str, inputs: Iterable[str]) -> None:
        self.path = path
        self.command = command
        self.inputs = [os.path.realpath(name) for name in inputs]
        self._folded_inputs = {name.casefold() for name in self.inputs}
        self.swap = Swap(path)
        self.names: list[str] = []
        self.published = False
        self.staged_archive = self.swap.work / "reuse"
        self.sets_aside = False  # what is left of a damaged earlier run is set aside, rather than refused
        self._digests: dict[tuple[object, ...], str] = {}
        self._background = ThreadPoolExecutor(1)  # for what waits on the disk
        self._checked: Future[list[str]] | None = None
        self._syncs: list[Future[None]] = []
        self._hashes: dict[str, str] = {}

    @contextlib.contextmanager
    def open(self, name: str) -> Iterator[BinaryIO]:
        if name in self.names or not disk.is_result_name(name):
            raise ValueError(f"{name} is written twice, or is no name for a result")
        target = self.swap.staged(len(self.names))
        with hashes.HashedFile(target) as file:
            self.names.append(name)
            yield file
        self._hashes[name] = file.sha256.hexdigest()
        self._syncs.append(self._background.submit(disk.sync, target))

    def _finish_background(self) -> None:
        """Wait for the checks and syncs. A full disk may show only now, before anything is replaced."""
        for work in filter(None, (self._checked, *self._syncs)):
            work.result()

    def write(self, name: str, content: bytes) -> None:
        with self.open(name) as file:
            file.write(content)

    def check_soon(self, names: Sequence[str]) -> None:
        """Run `check`, in the background if hashing the files that are there would hold up the run."""
        paths = (self.path / name for name in names)
        if sum(os.path.getsize(path) for path in paths if os.path.isfile(path)) < hashes.LARGE:
            self.check(names)
        else:
            self._checked = self._background.submit(self.check, names)
            wait([self._checked], timeout=0.1)
            self.raise_refusal()

    def raise_refusal(self) -> None:
        """Raise the error of a background check, if it has found one by now."""
        if self._checked and self._checked.done():
            self._checked.result()

    def check(self, names: Iterable[str]) -> list[str]:
        """Refuse to overwrite an input, anything but varcli's own unchanged files, or a file that is open.

        Returns the files that must be set aside first.
        """
        earlier, damaged = self._earlier()
        written = written_by(earlier)
        names, damaged_files = [*names, MANIFEST], []
        for name in names:
            target = self.path / name
            if self._is_input(name):
                raise InputError(
                    f"{target} is this run's input and would be overwritten.", "Choose another --out."
                )
            if "/" in name:
                disk.require_plain_folder(self.path, "charts")
            if os.path.lexists(target) and not (earlier if name == MANIFEST else self._ours(name, written)):
                # Which charts are drawn varies, so one whose record was lost may be met nights later.
                if not (self.sets_aside and (damaged or name in written or (earlier and "/" in name))):
                    raise disk.in_the_way(target, changed=name in written)
                damaged_files.append(name)
        for name in self._outgoing(earlier, names):
            disk.check_not_open(self.path / name)
        return damaged_files

    def _earlier(self) -> tuple[list[dict[str, Any]], bool]:
        """The recorded runs, and whether there was one whose record is lost."""
        try:
            runs = recorded_runs(self.path)
        except InputError:
            if not self.sets_aside:
                raise
            return [], True
        return runs, not runs and os.path.lexists(self.path / REUSE_ARCHIVE)

    def _set_aside(self, names: list[str], folder: str) -> None:
        for name in names:
            (self.path / folder / name).parent.mkdir(parents=True, exist_ok=True)
            disk.move(self.path / name, self.path / folder / name)
        files = names[0] if len(names) == 1 else f"{len(names):,} files"
        log.warning(
            "The earlier run was damaged or edited, so %s went to %s.",
            *(files, self.path / folder),
        )

    def publish(self, manifest: dict[str, Any]) -> dict[str, Any]:
        """Add run.json, which is returned, and replace the previous run."""
        self._finish_background()
        digests = dict(sorted(self._hashes.items()))
        earlier, damaged_files = self._earlier()[0], self.check(digests)
        folders = (f"set-aside-{number}" for number in itertools.count(1))
        aside = next(name for name in folders if not os.path.lexists(self.path / name))
        others = [without_files(run, digests) for run in earlier if not self._replaces(run)]
        replaced = written_by(filter(self._replaces, earlier))
        # An earlier output that is this run's input stays, and stays varcli's to replace.
        kept = {
            name: digest
            for name, digest in replaced.items()
            if self._is_input(name) and self._ours(name, replaced)
        }
        manifest = {
            **manifest,
            "files": sorted([*self.names, MANIFEST]),
            "file_sha256": digests | kept,
            **({"other_runs": others} if others else {}),
            **({"set_aside": [f"{aside}/{name}" for name in damaged_files]} if damaged_files else {}),
        }
        text = json.dumps(manifest, indent=2, ensure_ascii=False) + "\n"
        self.write(MANIFEST, text.encode(errors="backslashreplace"))
        self._finish_background()
        new = {name: self._hashes[name] for name in self.names}
        if damaged_files:
            self._set_aside(damaged_files, aside)
        self.swap.publish(self._outgoing(earlier, self.names), new)
        self.published = True
        if self.staged_archive.exists():
            with contextlib.suppress(OSError):  # the older one stays, and is as true as it was
                disk.move(self.staged_archive, self.path / REUSE_ARCHIVE)
        return manifest

    def close(self) -> None:
        self._background.shutdown(cancel_futures=True)
        try:
            self.swap.recover()
        except OSError as error:
            # Otherwise only debris is left, which the next run clears.
            if not self.published and os.path.lexists(self.swap.journal):
                raise _cannot_write(self.path, error, restored=False) from None

    def _replaces(self, run: dict[str, Any]) -> bool:
        return _family(run["command"]) == _family(self.command)

    def _outgoing(self, earlier: list[dict[str, Any]], names: Iterable[str]) -> list[str]:
        """The files that make way for a run that writes `names`, run.json first."""
        written = written_by(earlier)
        wanted = {*names, *written_by(filter(self._replaces, earlier))}
        going = [name for name in written if name in wanted and not self._is_input(name)]
        return [MANIFEST] * bool(earlier) + [name for name in going if self._ours(name, written)]

    def _is_input(self, name: str) -> bool:
        path = os.path.realpath(self.path / name)
        if path.casefold() not in self._folded_inputs:
            return False
        # Only the file system knows whether it tells upper case from lower.
        present = filter(os.path.exists, self.inputs if os.path.exists(path) else ())
        return path in self.inputs or any(os.path.samefile(path, other) for other in present)

    def _ours(self, name: str, written: dict[str, str]) -> bool:
        if name not in written or not disk.is_plain_file(self.path, name):
            return False
        # Checked before the work and again after it; a large file is read again only if it was touched.
        status = (self.path / name).stat()
        state = (name, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        if state not in self._digests:
            self._digests[state] = hashes.digest(self.path / name)
        return self._digests[state] == written[name]


def _cannot_write(folder: Path, error: OSError, restored: bool) -> RunError:
    state = (
        "Earlier results are intact." if restored else "The next run there restores one whole set of results."
    )
    paths = [Path(name) for name in (error.filename, error.filename2) if isinstance(name, str | Path)]
    results = [path for path in paths if path.parent in (folder, folder / "charts") and path.suffix]
    result = next((path for path in results if disk.is_result_name(path.name)), None)
    if result and (isinstance(error, PermissionError) or error.errno == errno.EBUSY):
        return RunError(
            f"cannot replace {result}: it is open in another program, or protected ({error.strerror}).",
            f"{state} Close the file and run again, or choose another --out.",
        )
    if result and sys.platform == "win32" and len(os.path.abspath(result)) >= _WINDOWS_MAX_PATH:
        return RunError(
            f"cannot write {result}: Windows allows a path {_WINDOWS_MAX_PATH - 1} characters.",
            f"{state} Choose a shorter --out, or turn on long paths in Windows.",
        )
    cause = "it is not a directory" if os.path.isfile(folder) else error.strerror or error
    return RunError(
        f"cannot write to {folder}: {cause}.",
        f"{state} Make room or allow writing there, or choose another --out.",
    )


@contextlib.contextmanager
def output_directory(path: Path, command: str, inputs: Iterable[str] = ()) -> Iterator[OutputDirectory]:
    """Lock `path` and clear what a killed run left. Unless published, nothing there changes."""
    directory = OutputDirectory(path, command, inputs)
    try:
        created = [folder for folder in (path, *path.parents) if not folder.exists()]
        path.mkdir(parents=True, exist_ok=True)
        if os.path.lexists(path / LOCK) and not disk.is_plain_file(path, LOCK):
            raise disk.in_the_way(path / LOCK, changed=False)
        with filelock.FileLock(path / LOCK, timeout=0):
            directory.swap.begin()
            try:
                yield directory
            finally:
                directory.close()
                if created and os.listdir(path) == [LOCK]:
                    with contextlib.suppress(OSError):
                        (path / LOCK).unlink()
                        for folder in created:
                            folder.rmdir()
    except filelock.Timeout:
        raise RunError(
            f"another varcli run is writing to {path}.", "Wait for it, or choose another --out."
        ) from None
    except OSError as error:
        raise _cannot_write(path, error, restored=not os.path.lexists(directory.swap.journal)) from None


def inspect_directory(
    path: Path, inputs: Iterable[str], names: Iterable[str], sets_aside: bool = False
) -> None:
    """Raise what a run would on opening `path`, without writing anything."""
    try:
        nearest = next((folder for folder in (path, *path.absolute().parents) if folder.exists()), path)
        if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
            raise RunError(
                f"cannot write to {path}: {nearest} is not a writable directory.", "Choose another --out."
            )
        # What a killed run left is settled by the next real run.
        if not os.path.lexists(Swap(path).journal):
            directory = OutputDirectory(path, "backtest", inputs)
            directory.sets_aside = sets_aside
            directory.check(names)
    except OSError as error:
        raise _cannot_write(path, error, restored=True) from None
