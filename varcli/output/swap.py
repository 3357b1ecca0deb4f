"""Replaces one run's files by another's, or by a rollback not at all, leaving other files alone.

Swapping the whole directory would not do: it may be the user's working directory. Instead:

1. a journal lists the old names, and the new ones with their hashes;
2. the old files move into `aside/`, run.json first;
3. the new files move out of `new/`, run.json last: that rename is the commit.

So two runs' files never stand side by side, and where there is a run.json its run is whole. Until the commit,
`recover` undoes the steps, after an error at once and after a kill in the next run. It can itself be killed.

In the work area a file is named by its place in the journal, which keeps paths short for Windows.
"""

from __future__ import annotations

import contextlib
import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from varcli.errors import InputError
from varcli.output import disk, hashes, leftovers
from varcli.output.runs import read_json

WORK = ".varcli-work"
_JOURNAL = f"{WORK}/journal.json"


def _lists_names(plan: Any, **kinds: type[list[Any] | dict[str, Any]]) -> bool:
    return isinstance(plan, dict) and all(
        isinstance(plan.get(key), kind) and all(map(disk.is_result_name, plan[key]))
        for key, kind in kinds.items()
    )


class Swap:
    """The work area and journal of one output directory."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.work = folder / WORK
        self.journal = folder / _JOURNAL

    def staged(self, index: int) -> Path:
        return self.work / "new" / str(index)

    def _aside(self, index: int) -> Path:
        return self.work / "aside" / str(index)

    def begin(self) -> None:
        self.recover()
        for name in ("new", "aside"):
            (self.work / name).mkdir(parents=True)

    def publish(self, old: Sequence[str], new: Mapping[str, str]) -> None:
        """Replace the `old` files. `new` has the hash of each staged file, already synced, in their order."""
        draft = self.work / "draft"
        draft.write_text(json.dumps({"old": old, "new": new}), encoding="ascii")
        disk.sync(draft)
        disk.move(draft, self.journal)
        disk.sync_folders(self.work / "new", self.work)
        for index, name in enumerate(old):
            disk.move(self.folder / name, self._aside(index))
        for index, name in enumerate(new):
            if index == len(new) - 1:
                disk.sync_folders(self.work / "aside", self.folder / "charts", self.folder)
            self._place(self.staged(index), name)

    def recover(self) -> None:
        """Leave one whole run, and remove the work area."""
        if not os.path.lexists(self.work):
            return
        for name in (WORK, f"{WORK}/new", f"{WORK}/aside"):
            disk.require_plain_folder(self.folder, name)
        if os.path.lexists(self.journal):
            self._follow(read_json(self.folder, _JOURNAL))
            disk.sync_folders(self.folder / "charts", self.folder)
            if not self.journal.is_dir():
                self.journal.unlink()
        disk.remove_tree(self.work)

    def _follow(self, plan: Any) -> None:
        leftovers.settle_links(self.folder, WORK)
        if _lists_names(plan, old=list, new=dict) and plan["new"]:
            names = [*plan["old"], *plan["new"]]
            if self.staged(len(plan["new"]) - 1).exists():
                self._roll_back(plan["old"], plan["new"])
        elif _lists_names(plan, names=list, stale=list):
            names = [*plan["names"], *plan["stale"]]
            if not plan.get("linked"):
                began = self.journal.stat().st_mtime_ns
                leftovers.finish_renames(self.folder, WORK, plan["names"], plan["stale"], began)
        elif any(self.work.glob("aside/*")):
            raise InputError(
                f"{self.journal} is damaged, so the results that a killed run set aside cannot be put back.",
                "Choose another --out, or remove that run's files and the folder, and run again.",
            )
        else:
            return
        if any(name.startswith("charts/") for name in names) and disk.is_direct(self.folder, "charts"):
            with contextlib.suppress(OSError):  # unless it is empty
                (self.folder / "charts").rmdir()

    def _roll_back(self, old: Sequence[str], new: Mapping[str, str]) -> None:
        aside = {
            name: self._aside(index)
            for index, name in enumerate(old)
            if disk.is_plain_file(self.work, f"aside/{index}")
        }
        # An old file that is back in its place may have the very bytes of its successor.
        restored = set(old) - set(aside)
        placed = {
            name
            for index, (name, digest) in enumerate(new.items())
            if name not in restored and not self.staged(index).exists()
            if hashes.holds(self.folder, name, digest)
        }
        for name in aside:
            if "/" in name:
                disk.require_plain_folder(self.folder, "charts")
            if name not in placed and os.path.lexists(self.folder / name):
                raise disk.in_the_way(self.folder / name, changed=True)
        for name in placed:
            (self.folder / name).unlink()
        for name in reversed(aside):
            self._place(aside[name], name)

    def _place(self, source: Path, name: str) -> None:
        target = self.folder / name
        if os.path.lexists(target):
            raise disk.in_the_way(target, changed=False)
        target.parent.mkdir(exist_ok=True)
        disk.move(source, target)
