"""`--fail-on new_breach`: the breaches that the last run in the output directory did not have.

A late price or a restatement adds a breach behind the newest period, where `--fail-on breach` never looks.
"""

from __future__ import annotations

import csv
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from varcli.arrays import Bools, Dates, ReturnKind
from varcli.data.series.returns import when
from varcli.engine.tasks import Batch, Wanted
from varcli.errors import InputError
from varcli.output.disk import is_plain_file
from varcli.output.runs import recorded_runs, written_by
from varcli.report.csv_format import key_text
from varcli.report.results import FinishedRun
from varcli.validation.track import Key
from varcli.words import horizon_name, level_name, phrase, short_amount

_FILE = "breaches.csv"
_DATE = len(Key._fields)  # its place in a row

Recorded = dict[tuple[str, ...], list[str]]  # the dates of each key's breaches, as the file has them


class Breach(NamedTuple):
    key: Key
    date: Any
    loss: float
    var: float
    kind: ReturnKind

    def __str__(self) -> str:
        key = self.key
        basis = phrase(key.method, level_name(key.confidence), horizon_name(key.horizon))
        loss, var = (short_amount(figure, self.kind) for figure in (self.loss, self.var))
        return f"{key.series} lost {loss} {when(self.date)} against a VaR of {var} ({basis})"


def _last_recorded(folders: Iterable[Path]) -> Recorded | None:
    """The breaches in the first folder that holds a whole run's; None if none does."""
    for folder in folders:
        try:
            if _FILE not in written_by(recorded_runs(folder)) or not is_plain_file(folder, _FILE):
                continue
            recorded: Recorded = defaultdict(list)
            with (folder / _FILE).open(encoding="utf-8", newline="") as file:
                for row in csv.reader(file):
                    recorded[tuple(row[:_DATE])] += row[_DATE : _DATE + 1]
            return recorded
        except (InputError, OSError, UnicodeError, csv.Error):
            continue
    return None


def _is_recorded(recorded: Recorded, key: Key, dates: Dates) -> Bools:
    texts = recorded.get(tuple(next(csv.reader([key_text(key)]))), [])
    try:
        return np.isin(dates, np.array(texts).astype(dates.dtype))
    except ValueError:  # they are of another kind, such as row numbers
        return np.zeros(len(dates), dtype=bool)


class NewBreaches:
    """Collects the new breaches as the batches pass.

    Without an earlier run, only those of the newest period are new.
    """

    def __init__(self, folders: Sequence[Path]) -> None:
        """`folders` are where the last run may be, the likeliest first."""
        self.folders = folders
        self.found: list[Breach] = []

    def watch(self, produce: Callable[[Wanted], Iterable[Batch]], wanted: Wanted) -> Iterator[Batch]:
        recorded = _last_recorded(self.folders)
        for batch in produce(replace(wanted, breaches=True, only_text=wanted.only_text - {"breaches"})):
            if "breaches" in batch.long_tables:
                self._add(batch, recorded)
            yield batch

    def _add(self, batch: Batch, recorded: Recorded | None) -> None:
        table = batch.long_tables["breaches"]
        newest = set(batch.summary.where("newest_breach", 1).row_keys())
        dates, returns, var = map(table.column, ("date", "return", "var"))
        for key, length, stop in zip(table.keys, table.lengths, np.cumsum(table.lengths), strict=True):
            rows = np.arange(stop - length, stop)
            if recorded is not None:
                new = rows[~_is_recorded(recorded, key, dates[rows])]
            else:
                new = rows[-1:] if key in newest else rows[:0]
            kind = batch.kinds[key.series]
            self.found += [Breach(key, dates[row], -returns[row], var[row], kind) for row in new]

    def amend(self, run: FinishedRun) -> FinishedRun:
        """The run with an alert for each new breach: the newest first, and of those the rarest."""
        self.found.sort(key=lambda breach: (breach.date, breach.key.confidence), reverse=True)
        return run.alerted("new_breach", map(str, self.found))
