"""Finds the run to reuse: the one in the output directory, or else in the newest of its `{date}` siblings."""

from __future__ import annotations

import contextlib
import datetime as dt
import glob
import os
import re
from pathlib import Path
from typing import NamedTuple

from varcli.engine.reuse.archive import ArchiveReader
from varcli.errors import InputError
from varcli.output.directory import REUSE_ARCHIVE
from varcli.output.disk import is_plain_file
from varcli.output.runs import recorded_runs

_DATE = "[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]"


class EarlierRun(NamedTuple):
    folder: Path | None = None
    archive: ArchiveReader | None = None
    problem: str = ""  # why there is none


def dated_folders(template: str) -> list[Path]:
    """The output directories of a name with `{date}`: newest first, and none that is dated after today."""
    pieces = os.path.expanduser(template).split("{date}")
    if len(pieces) == 1:
        return []
    found = {}
    for path in glob.glob(_DATE.join(map(glob.escape, pieces))):
        for date in re.findall(_DATE, path):
            if Path(date.join(pieces)) == Path(path) and date <= dt.date.today().isoformat():
                found[date] = Path(path)
    return [found[date] for date in sorted(found, reverse=True)]


def find_earlier(folder: Path, template: str) -> EarlierRun:
    """The newest run that can be reused. A folder that a failed run left is passed over."""
    problem = ""
    for place in (folder, *dated_folders(template)):
        with contextlib.suppress(OSError):
            try:
                runs = recorded_runs(place)
            except InputError:
                problem = problem or f"the run.json in {place} is damaged, or is not this varcli's"
                continue
            if not any(run["command"] == "backtest" for run in runs):
                continue
            if not is_plain_file(place, REUSE_ARCHIVE):
                problem = problem or f"the run in {place} kept nothing to reuse"
                continue
            try:
                return EarlierRun(place, ArchiveReader(place / REUSE_ARCHIVE))
            except Exception:  # as in `ArchiveReader.get`
                problem = problem or f"{place / REUSE_ARCHIVE} is damaged"
    return EarlierRun(problem=problem or "there is no earlier run")
