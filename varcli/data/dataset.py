"""What reading gives: dated columns as found, series of returns, and the record of how."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from varcli.arrays import Dates, Floats, Ints, ReturnKind
from varcli.config.data import DataConfig
from varcli.data.names import find_name
from varcli.data.series.column import DatedColumn as DatedColumn
from varcli.data.series.column import Intraday as Intraday
from varcli.data.series.frequency import as_level, returns_of, sampled, start_row, unfinished_note
from varcli.data.series.returns import SourceKind as SourceKind
from varcli.errors import CannotRun
from varcli.notices import Notice, merged

_REQUEST_NAMES = {"ranges": "range", "highs": "high", "realized": "realized"}
RETURN_KINDS: dict[SourceKind, ReturnKind] = {
    "prices": "returns",
    "returns": "returns",
    "log_returns": "log_returns",
    "pnl": "pnl",
    "levels": "pnl",
}


@dataclass(frozen=True)
class Decision:
    topic: str  # "separator"
    choice: str  # ";"
    reason: str  # "every row splits into 7 fields"
    override: str  # "--separator"; empty where nothing can change it


@dataclass(frozen=True)
class Source:
    path: str
    sha256: str


@dataclass(frozen=True)
class Reading:
    sources: tuple[Source, ...]
    decisions: tuple[Decision, ...]
    meaning: str  # the one line for stderr: prices or returns, fractions or percent
    notices: tuple[Notice, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(notice.sentence for notice in merged(self.notices) if notice.level == "warning")


@dataclass(frozen=True)
class Series:
    """One series on its own calendar, oldest first, with nothing missing."""

    name: str
    source_kind: SourceKind
    kind: ReturnKind
    dates: Dates  # (n,)
    returns: Floats  # (n,) finite; fractions unless money
    missing: int = 0  # rows without a value between the first and the last
    problem: str = ""  # why it cannot be used, with the fix; the arrays are then empty
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class Dataset:
    """The columns up to `end`. Each series and each book applies `start` and `frequency` on its own dates."""

    dates: Dates  # (rows,) the union of all columns' rows, ascending; days, if `frequency` is set
    names: tuple[str, ...]  # the selected series, in order
    reading: Reading
    columns: Mapping[str, DatedColumn] = field(repr=False)  # every column of numbers, selected or not
    config: DataConfig = field(repr=False)

    @property
    def max_gap(self) -> int:
        return self.config.max_gap

    @property
    def first_row(self) -> int:
        """The first row from `start` on. Earlier ones show what is held, but a fault in them is no error."""
        return start_row(self.dates, self.config, changes=False)

    @cached_property
    def unsampled(self) -> Dataset | None:
        """The data by day, if `frequency` makes longer periods of it."""
        if self.config.frequency in (None, "daily"):
            return None
        return replace(self, config=self.config.model_copy(update={"frequency": "daily"}))

    def resolve(self, name: str) -> str:
        """The data's own spelling of `name`. An unknown name is an InputError with the nearest."""
        return find_column(name, self.columns).name

    def series(self, name: str) -> Series:
        """Any series in the data, selected or not. It is built on each call and not kept."""
        column = find_column(name, self.columns)
        kind, used = RETURN_KINDS[column.kind], sampled(column, self.config)
        try:
            found = returns_of(column, used, self.config)
        except CannotRun as error:
            return Series(column.name, column.kind, kind, self.dates[:0], np.empty(0), problem=error.one_line)
        dates = found.dates.astype(self.dates.dtype, copy=False)
        notices = (
            () if used.unfinished is None else (unfinished_note(self.config.frequency, used.unfinished),)
        )
        return Series(column.name, column.kind, kind, dates, found.values, found.missing, notices=notices)

    def intraday(self, series: Series) -> dict[str, Floats]:
        """By return: log(high / low), log(high / close) and the realized variance, where known."""
        column = self.columns[series.name]
        if not column.intraday:
            return {}
        used = sampled(column, self.config)
        rows = used.dates.searchsorted(series.dates)
        return {
            _REQUEST_NAMES[measure]: values[rows]
            for measure, values in used.intraday.items()
            if measure != "closes"
        }

    def latest(self, name: str) -> np.datetime64:
        """The date of a column's last value, though it may be in a period that is not complete."""
        column = find_column(name, self.columns)
        last: np.datetime64 = column.observed[-1] if column.unfinished is None else column.unfinished
        return last

    def column(self, name: str) -> Floats:
        """(rows,) the column's own values, NaN if missing. Percent returns become fractions."""
        column = find_column(name, self.columns)
        return on_calendar(column.numbers(), column.dates, self.dates)

    def quotes(self, name: str) -> Floats:
        """(rows,) the values as written, whatever `kind` and `units` say: for a yield or an exchange rate."""
        column = as_level(find_column(name, self.columns), self.config)
        return on_calendar(column.numbers(), column.dates, self.dates)

    def source_kind(self, name: str) -> SourceKind:
        """What `column` holds. Where that cannot be told it is "levels", and `doubt` says why."""
        return find_column(name, self.columns).kind

    def doubt(self, name: str) -> str:
        """Why no returns may be taken from `column`, with the fix; empty if its meaning is known."""
        return find_column(name, self.columns).doubt


@dataclass(frozen=True)
class Records:
    """Named columns of a table as they stand, oldest row first."""

    dates: Dates  # (rows,) a date repeats where the labels differ
    numbers: dict[str, Floats]  # (rows,) by the name as requested; NaN if missing, and inf is kept
    labels: dict[str, NDArray[np.str_]]
    reading: Reading
    lines: Ints  # (rows,) each row's place in the input from 0, to recover the order before sorting
    flags: dict[str, Floats]  # (rows,) columns that may mark breaches: 1, 0 or NaN
    joined: bool  # the columns come from different files


def union(calendars: list[Dates]) -> Dates:
    distinct = list({id(dates): dates for dates in calendars}.values())
    return distinct[0] if len(distinct) == 1 else np.unique(np.concatenate(distinct))


def on_calendar(values: Floats, dates: Dates, calendar: Dates) -> Floats:
    """A copy of `values` on a calendar that has all their dates, with NaN on the others."""
    placed = np.full(len(calendar), np.nan)
    placed[slice(None) if len(dates) == len(calendar) else np.searchsorted(calendar, dates)] = values
    return placed


def find_column(name: str, columns: Mapping[str, DatedColumn]) -> DatedColumn:
    if name in columns:
        return columns[name]
    labelled = [column for column in columns.values() if column.label == name]
    return labelled[0] if len(labelled) == 1 else columns[find_name(name, columns, "series")]
