"""What reading gives: dated columns as found, series of returns, and the record of how."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from varcli.arrays import Dates, Floats, Ints, ReturnKind
from varcli.data.names import find_name
from varcli.data.series.returns import Returns, to_returns
from varcli.data.series.returns import SourceKind as SourceKind
from varcli.errors import CannotRun, InputError
from varcli.notices import Notice, merged

Measure: TypeAlias = Literal["ranges", "highs", "realized"]
Intraday: TypeAlias = dict[Measure, Floats]  # each (rows,), NaN if missing or bad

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


@dataclass(frozen=True)
class DatedColumn:
    """One column of numbers on the calendar of the file that it came from."""

    name: str
    dates: Dates  # (rows,) ascending; shared by the columns of one table
    values: Floats  # (rows,) NaN if missing
    kind: SourceKind = "prices"
    percent: bool = False  # the values are in percent
    label: str = ""  # the header of the column, where the series has another name
    title: str = ""  # what the file and the lines above the table call its only instrument
    default: bool = True  # a series when no columns are asked for: not volume, say
    helper: str = ""  # what it is, if someone's workings that would otherwise pass for a series
    doubt: str = ""  # why the kind or the unit is not known, with the fix
    error: InputError | None = None  # a damaged cell; raised only if the column is used
    intraday: Intraday = field(default_factory=dict)
    # Where rows are weeks or months:
    closed: Dates | None = None  # (rows,) the column's own last day in each
    latest: Dates | None = None  # (1,) its last date in the file, which may be in a period that was left out

    @property
    def offered(self) -> bool:
        """Whether its header presents it as a series, whatever its values then showed."""
        return self.default or bool(self.helper)

    def take(self, rows: slice) -> DatedColumn:
        intraday = {measure: values[rows] for measure, values in self.intraday.items()}
        return replace(self, dates=self.dates[rows], values=self.values[rows], intraday=intraday)

    def numbers(self) -> Floats:
        if self.error:
            raise self.error
        return self.values / 100 if self.percent else self.values

    def returns(self, max_gap: int) -> Returns:
        """Raises CannotRun where there is none."""
        values = self.numbers()
        if self.doubt:
            raise CannotRun(self.doubt)
        dates = self.dates if self.closed is None else self.closed
        result = to_returns(values, dates, self.kind, max_gap, daily=self.closed is None)
        if len(result.values):
            return result
        if len(result.dropped):
            raise CannotRun(
                f"Every return spans more than {max_gap} missing rows.", "Raise --max-gap (data.max_gap)."
            )
        if np.isnan(values).all():
            raise CannotRun("It has no values.", "Check the column, and --start and --end if they are set.")
        raise CannotRun("It has one value, and a return needs two.", "Supply a longer history.")


@dataclass(frozen=True)
class Dataset:
    dates: Dates  # (rows,) the union of all calendars, ascending
    names: tuple[str, ...]  # the selected series, in order
    reading: Reading
    columns: Mapping[str, DatedColumn] = field(repr=False)  # every column of numbers, selected or not
    max_gap: int = 10
    # The rows as they were read, where `frequency` made periods of them.
    unsampled: Dataset | None = field(default=None, repr=False)

    def resolve(self, name: str) -> str:
        """The data's own spelling of `name`. An unknown name is an InputError with the nearest."""
        return find_column(name, self.columns).name

    def series(self, name: str) -> Series:
        """Any series in the data, selected or not. It is built on each call and not kept."""
        column = find_column(name, self.columns)
        kind = RETURN_KINDS[column.kind]
        try:
            found = column.returns(self.max_gap)
        except CannotRun as error:
            return Series(column.name, column.kind, kind, self.dates[:0], np.empty(0), problem=error.one_line)
        dates = found.dates.astype(self.dates.dtype, copy=False)
        return Series(column.name, column.kind, kind, dates, found.values, found.missing)

    def freshness(self, series: Series) -> Dates:
        """Dates whose last tells a series' or a portfolio's age, though an unfinished week was left out."""
        if series.name in self.names:
            latest = self.columns[series.name].latest
            return series.dates if latest is None else latest
        latest_of_all = [c.latest for c in self.columns.values() if c.latest is not None]
        current = latest_of_all and len(series.dates) and series.dates[-1] == self.dates[-1]
        return np.sort(np.concatenate(latest_of_all)) if current else series.dates

    def column(self, name: str) -> Floats:
        """(rows,) the column's own values, NaN if missing. Percent returns become fractions."""
        column = find_column(name, self.columns)
        return spread(column.numbers(), column.dates, self.dates)

    def ranges(self, name: str) -> Floats | None:
        """(rows,) log(high / low), NaN where the bar is missing or bad. None without highs and lows."""
        return self._intraday(name, "ranges")

    def highs(self, name: str) -> Floats | None:
        """(rows,) log(high / close), NaN also for a close outside its bar. None without a raw close."""
        return self._intraday(name, "highs")

    def realized(self, name: str) -> Floats | None:
        """(rows,) the series' realized variance as the file has it, NaN if missing or negative."""
        return self._intraday(name, "realized")

    def _intraday(self, name: str, measure: Measure) -> Floats | None:
        column = find_column(name, self.columns)
        values = column.intraday.get(measure)
        return None if values is None else spread(values, column.dates, self.dates)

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


def spread(values: Floats, dates: Dates, calendar: Dates) -> Floats:
    """A copy of `values` on a calendar that has all their dates, with NaN on the others."""
    placed = np.full(len(calendar), np.nan)
    placed[slice(None) if len(dates) == len(calendar) else np.searchsorted(calendar, dates)] = values
    return placed


def find_column(name: str, columns: Mapping[str, DatedColumn]) -> DatedColumn:
    if name in columns:
        return columns[name]
    labelled = [column for column in columns.values() if column.label == name]
    return labelled[0] if len(labelled) == 1 else columns[find_name(name, columns, "series")]
