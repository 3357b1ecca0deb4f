"""Brings columns that keep different time to one clock: for a book, or for a series and its regressors."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from varcli.arrays import Dates, Floats
from varcli.data.dataset import Dataset, find_column, union
from varcli.data.series.calendar import DAYS, ONE_DAY, TradingCalendar, period_numbers
from varcli.data.series.column import DatedColumn
from varcli.data.series.frequency import as_level, by_day, by_period, until_end
from varcli.data.series.returns import QUOTED
from varcli.errors import CannotRun
from varcli.notices import Notice, note, warning

_LARGE_TABLE = 1_000_000  # cells


def on_one_clock(dataset: Dataset, names: Iterable[str]) -> tuple[Dataset, list[Notice]]:
    """The data as a book of these columns joins it.

    Timestamps with different offsets become instants. Daily rows keep their date, and make the others daily.
    """
    config, notices = dataset.config, []
    own = [column.source or column for column in map(dataset.columns.__getitem__, dict.fromkeys(names))]
    timed = [column for column in own if column.dates.dtype.kind == "M" and column.dates.dtype != DAYS]
    intraday = [column for column in timed if column.is_intraday]
    daily = bool(config.frequency) or not intraday or any(map(_has_no_times, own))
    # Days are cut on the local clock, even where the rows had to be put in UTC.
    zoned = [replace(column, dates=column.local) if daily else column for column in intraday if column.zoned]
    in_utc = len(zoned) == len(intraday) and any(_differ(zoned[0], other) for other in zoned[1:])
    if in_utc:
        notices.append(note("utc", "times are in UTC, as the offsets of its assets differ"))
    elif 0 < len(zoned) < len(intraday):
        words = "times are joined as written, as there is no UTC offset on those of {assets}"
        notices.append(warning("no_offset", words, assets=[one.name for one in intraday if not one.zoned]))
    if daily and intraday and not config.frequency:
        words = "is valued once a day, as some of its assets are: {assets} at the last time of each"
        notices.append(note("daily_closes", words, assets=[column.name for column in intraday]))
    if not daily:
        _refuse_own_times([column.in_utc() if in_utc else column for column in intraday])
    if not in_utc and (not daily or dataset.dates.dtype == DAYS or dataset.dates.dtype.kind != "M"):
        return dataset, notices

    def converted(column: DatedColumn) -> DatedColumn:
        rows = (column.source or column).in_utc() if in_utc else column
        return until_end(by_day(rows, config) if daily else rows, config)

    columns = {name: converted(column) for name, column in dataset.columns.items()}
    dates = union([column.dates for column in columns.values()])
    return replace(dataset, dates=dates, columns=columns), notices


def _refuse_own_times(columns: list[DatedColumn]) -> None:
    """Trades share hardly any times, and a table of every asset at every time would not fit in memory."""
    cells = len(columns) * len(union([column.dates for column in columns]))
    if cells > max(_LARGE_TABLE, 20 * sum(len(column.dates) for column in columns)):
        raise CannotRun("its assets each have their own times.", "Join their closes with --frequency daily.")


def _differ(first: DatedColumn, second: DatedColumn) -> bool:
    """Whether two columns write any instant that they share in different ways."""
    assert first.zoned and second.zoned
    if first.zoned is second.zoned:
        return False
    within = (second.zoned.utc >= first.zoned.utc[0]) & (second.zoned.utc <= first.zoned.utc[-1])
    unlike = first.on_own_clock(second.zoned.utc[within]) != second.dates[within]
    # Summer time can begin between two rows of the first.
    shared = np.isin(second.zoned.utc[within], first.zoned.utc)
    return bool((unlike & shared).any() or 2 * unlike.sum() > len(unlike))


def _has_no_times(column: DatedColumn) -> bool:
    dates = column.observed[:200]
    return dates.dtype.kind != "M" or (len(dates) > 0 and bool((dates == dates.astype(DAYS)).all()))


def regressor_at(dataset: Dataset, name: str, dates: Dates, subject: Sequence[DatedColumn]) -> Floats:
    """A regressor's last value at each date of a subject, if it is at most `max_gap` of its own rows old.

    `subject` has the columns behind those dates. A level is read as written, whatever `kind` and `units` say.
    """
    config, column = dataset.config, find_column(name, dataset.columns)
    if column.level:
        column = as_level(column, config)
    column = replace(column, values=column.numbers(), percent=False).take(~np.isnan(column.values))
    if not len(column.dates) or not len(dates):
        return np.full(len(dates), np.nan)
    calendar = TradingCalendar(column.dates)
    if config.frequency in ("weekly", "monthly") and column.kind not in QUOTED:
        own, theirs = (period_numbers(days, config.frequency) for days in (column.dates, dates))
        ends = dates[np.minimum(theirs.searchsorted(own), len(dates) - 1)]
        column = by_period(column.take(column.dates <= ends), config.frequency)

    known = column.dates
    timed = next((own for own in subject if own.is_intraday), None)
    if timed is None:
        if dates.dtype.kind == "M" and not column.is_intraday:
            known = known.astype(DAYS)
    elif _has_no_times(column):
        known = known + ONE_DAY  # a day's close is not known during that day
    elif timed.zoned and column.zoned:
        known = np.maximum.accumulate(timed.on_own_clock(column.zoned.utc))
    rows = known.searchsorted(dates, "right") - 1
    usable = rows >= 0
    usable[usable] = ~calendar.exceeds(column.dates[rows[usable]], dates[usable], config.max_gap)
    return np.where(usable, np.append(column.values, np.nan)[rows], np.nan)
