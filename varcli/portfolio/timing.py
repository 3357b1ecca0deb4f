"""When each dated row of weights or holdings comes into force, on the book's own clock."""

from __future__ import annotations

import datetime as dt
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from varcli.arrays import Dates, Ints
from varcli.data.dataset import Dataset, on_calendar
from varcli.data.series.calendar import (
    DAYS,
    ONE_DAY,
    PERIOD_DAYS,
    TradingCalendar,
    period_numbers,
    period_starts,
    spacing,
)
from varcli.data.series.returns import when
from varcli.errors import InputError
from varcli.notices import Notice, note, warning
from varcli.portfolio.instruments import Size, Statement

_LONG_WEEKEND = 4 * ONE_DAY
SIZE_NAMES = {"weight": "weights", "quantity": "holdings"}


class Dating(NamedTuple):
    """How recent a portfolio is."""

    prices: Dates  # (n + 1,) the date of the prices at each origin
    latest: np.datetime64  # the same for the last origin, but counting a week or month that is not complete
    holdings: np.datetime64 | None  # the date of what is held now, if it has one
    late: tuple[str, ...]  # the assets for want of whose prices it ends before its data does


def rows_at(statement: Statement, starts: Dates) -> Ints:
    """The row in force for periods that begin at `starts`, never for the one that ends there; else -1."""
    if statement.dates is None:
        return np.zeros(len(starts), dtype=np.int64)
    dates = statement.dates if statement.effective is None else statement.effective
    return np.searchsorted(dates, starts, side="right") - 1


def rows_reached(statement: Statement, dataset: Dataset) -> int:
    """How many rows can come into force: those up to the data's last day, or the end of its week or month."""
    if statement.dates is None:
        return 1
    last, frequency = dataset.dates[-1].astype(DAYS), dataset.config.frequency
    days = statement.dates.astype(DAYS)
    reached = days < np.busday_offset(last + ONE_DAY, 0, roll="forward")
    for period in ("weekly", "monthly"):
        if period == frequency or _end_periods(np.array([last]), period):
            reached |= period_starts(days, period) <= last
    return int(np.count_nonzero(reached))


def in_force(statement: Statement, dataset: Dataset) -> Statement:
    """The statement with its `effective` dates.

    On daily rows, it applies from the close of its day, whatever its time. It applies from the close before
    if the book has no later one in that week or month, or nothing held trades on that day of the week.
    """
    if statement.dates is None:
        return statement
    if dataset.dates.dtype != DAYS:
        columns = (dataset.columns.get(one.column) for one in statement.instruments)
        zoned = next((column for column in columns if column and column.zoned), None)
        if statement.instants is None or zoned is None:
            return statement
        return replace(statement, effective=np.maximum.accumulate(zoned.on_own_clock(statement.instants)))
    days = statement.dates.astype(DAYS)
    own = _trading_days(replace(statement, effective=days), dataset)
    effective = _from_close(days, own, dataset.config.frequency) if len(own) > 1 else days
    effective = np.where(np.arange(len(days)) < rows_reached(statement, dataset), effective, days)
    return replace(statement, effective=np.maximum.accumulate(effective))


def _from_close(days: Dates, own: Dates, frequency: str | None) -> Dates:
    """For each day, a date whose next close, among the book's `own` days, is the one that it describes."""
    step, longer = spacing(own[:21]), frequency in ("weekly", "monthly")
    if longer and step <= 0.8 * PERIOD_DAYS[str(frequency)]:
        return period_starts(days, frequency)
    for period in ("monthly", "weekly"):
        if step > 0.8 * PERIOD_DAYS[period] and _end_periods(own[:21], period):
            return period_starts(days, period)
    calendar = TradingCalendar(own)
    for _ in range(2):
        closed = ~np.isin(days, own) & ~calendar.opens(days) & ((step < 4) | ~np.is_busday(days))
        days = days - ONE_DAY * closed
    # A week or month is held as it is on its last row, which may come after the book's only close in it.
    following = own[np.minimum(own.searchsorted(days), len(own) - 1)]
    return np.maximum(days, following) if longer else days


def _end_periods(days: Dates, frequency: str) -> bool:
    """Whether each day could be the last on which its week or month has a close."""
    return bool((period_numbers(days + _LONG_WEEKEND, frequency) > period_numbers(days, frequency)).all())


def _trading_days(statement: Statement, dataset: Dataset) -> Dates:
    """The dates on which something that was held then has a value."""
    rows = np.maximum(rows_at(statement, dataset.dates), 0)
    traded = np.zeros(len(rows), dtype=bool)
    for one, held in zip(statement.instruments, statement.sizes.T != 0, strict=True):
        if column := dataset.columns.get(one.column):
            traded |= held[rows] & ~np.isnan(on_calendar(column.values, column.dates, dataset.dates))
    return dataset.dates[traded]


def undated(statement: Statement, size: Size) -> Statement:
    """A download is dated the day it was made. If no period begins after that, it applies on every date."""
    words = "the {sizes} of {date} are applied on every date"
    date = None if statement.dates is None else statement.dates[0]
    applied = note("snapshot", words, sizes=SIZE_NAMES[size], date=statement.snapshot)
    return replace(statement, dates=None, effective=None, snapshot_date=date).noting(applied)


def too_late(statement: Statement, size: Size) -> InputError:
    assert statement.dates is not None
    return InputError(
        f"the first {SIZE_NAMES[size]}, {when(statement.dates[0])}, come after the data ends.",
        "Date them by the close at which they were known, or remove the dates to use them throughout.",
    )


def unused_rows(statement: Statement, size: Size, starts: Dates, end: dt.date | None) -> list[Notice]:
    """A warning of rows that come into force after the last of `starts`; a note if `end` cut them off."""
    used = int(rows_at(statement, starts[-1:])[0]) + 1
    if statement.dates is None or not len(late := statement.dates[used:]):
        return []
    if not used:
        raise too_late(statement, size)
    words = (
        "the row of {sizes} dated {date}{more} is left out and not used,"
        " as it comes after the last prices, {end}"
    )
    level = note if end and late[0].astype(DAYS) > np.datetime64(end) else warning
    date, more = when(late[0]).removeprefix("on "), f" and {len(late) - 1:,} more" * (len(late) > 1)
    return [
        level("late_statement", words, sizes=SIZE_NAMES[size], date=date, more=more, end=when(starts[-1]))
    ]
