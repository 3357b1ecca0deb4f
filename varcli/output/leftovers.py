"""Completes a swap that varcli 0.1.0 was killed in. It had two protocols, and no hashes in its journal."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from varcli.output.disk import in_the_way, is_direct, is_plain_file, move, require_plain_folder
from varcli.output.hashes import holds
from varcli.output.runs import MANIFEST, recorded_runs, written_by


def settle_links(folder: Path, work: str) -> None:
    """Turn the results back into files. Each was a link through `current`, to one whole run, old or new."""
    current = folder / work / "current"
    if not current.is_symlink() or (side := os.readlink(current)) not in ("old", "new"):
        return
    charts = folder.glob("charts/*") if is_direct(folder, "charts") else ()
    for path in [*folder.iterdir(), *charts]:
        name = path.relative_to(folder).as_posix()
        if path.is_symlink() and os.readlink(path) == f"{'../' * name.count('/')}{work}/current/{name}":
            if is_plain_file(folder, f"{work}/{side}/{name}"):
                move(folder / work / side / name, path)
            else:
                path.unlink()


def finish_renames(folder: Path, work: str, names: Sequence[str], stale: Sequence[str], began: int) -> None:
    """Finish a swap without links: `names` go over the old files, run.json last, and `stale` are deleted."""
    staging = f"{work}/new"
    waiting = [name for name in names if is_plain_file(folder, f"{staging}/{name}")]
    present = recorded_runs(folder)
    new = recorded_runs(folder / staging) if MANIFEST in waiting else present
    if not new or new[0].get("files") != sorted(names):
        return
    old, staged = written_by(present), written_by(new)
    for name in waiting:
        require_plain_folder(folder, os.path.dirname(name) or work)
        if name == MANIFEST:
            continue
        if not holds(folder, f"{staging}/{name}", staged.get(name)):
            raise in_the_way(folder / staging, changed=True)
        if os.path.lexists(folder / name) and not holds(folder, name, old.get(name)):
            raise in_the_way(folder / name, changed=name in old)

    for name in stale:
        if MANIFEST in waiting:
            unchanged = holds(folder, name, old.get(name))
        else:
            # The old hashes went with the old run.json. Any edit since the swap `began` shows in the time.
            unchanged = is_plain_file(folder, name) and (folder / name).stat().st_mtime_ns <= began
        if unchanged:
            (folder / name).unlink()
    for name in waiting:
        (folder / name).parent.mkdir(exist_ok=True)
        move(folder / staging / name, folder / name)
