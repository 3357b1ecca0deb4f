"""A series' periods and their returns. A day, week or month has its last price, or its returns compounded."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from varcli.arrays import Dates, Floats, Ints
from varcli.config.data import DataConfig
from varcli.data.series.calendar import (
    DAYS,
    ONE_DAY,
    PERIOD_DAYS,
    PERIOD_NAMES,
    TradingCalendar,
    period_numbers,
    run_starts,
    spacing,
)
from varcli.data.series.column import DatedColumn, Intraday
from varcli.data.series.returns import QUOTED, Returns, SourceKind, to_returns
from varcli.data.series.sessions import sessions
from varcli.errors import CannotRun
from varcli.notices import Notice, note


def by_day(column: DatedColumn, config: DataConfig) -> DatedColumn:
    """A row for each trading day, dated by that day. An intraday series loses a last day that is not over."""
    if column.dates.dtype == DAYS:
        return column
    known = column.take(~np.isnan(column.values))
    days, unfinished = known.local.astype(DAYS), None
    if column.is_intraday:
        days, _, finished = sessions(known.local, config.day_ends)
        if not finished:
            known, days, unfinished = known.take(days < days[-1]), days[days < days[-1]], days[-1]
    daily = by_period(replace(known, dates=days, zoned=None), "daily")
    return replace(daily, source=column, unfinished=unfinished)


def until_end(column: DatedColumn, config: DataConfig) -> DatedColumn:
    """The rows up to `end`, with all its hours."""
    if config.end is None:
        return column
    end = np.datetime64(config.end)
    stop = int(column.local.searchsorted(end + ONE_DAY))
    continues = not np.isnan(column.values[stop:]).all()
    unfinished = None if column.unfinished is None or column.unfinished > end else column.unfinished
    return replace(column.take(slice(stop)), continues=continues, unfinished=unfinished)


def as_level(column: DatedColumn, config: DataConfig) -> DatedColumn:
    """The column as written: neither divided by 100, nor compounded over a day."""
    if column.source is None or column.kind in QUOTED:
        return replace(column, kind="levels", percent=False)
    return until_end(by_day(as_level(column.source, config), config), config)


def start_row(dates: Dates, config: DataConfig, changes: bool) -> int:
    """The first row that `start` leaves. Where the rows are `changes`, it leaves no part of a period."""
    first = int(dates.searchsorted(np.datetime64(config.start))) if config.start else 0
    if first and changes and config.frequency:
        numbers = period_numbers(dates, config.frequency)
        return int(numbers.searchsorted(numbers[first - 1], "right"))
    return first


def sampled(column: DatedColumn, config: DataConfig) -> DatedColumn:
    """The rows from which a series' returns are taken: those from `start` on, by whole period."""
    longer = config.frequency in ("weekly", "monthly")
    used = column.take(~np.isnan(column.values)) if longer else column
    if first := start_row(used.local, config, column.kind not in QUOTED):
        used = used.take(slice(first, None))
    if not longer or not len(used.dates):
        return used
    used = by_period(used, config.frequency)
    today = np.datetime64(config.end) if column.continues else used.dates[-1]
    if TradingCalendar(column.observed).finishes(str(config.frequency), today):
        return used
    return replace(used.take(slice(-1)), unfinished=used.dates[-1])


def returns_of(column: DatedColumn, used: DatedColumn, config: DataConfig) -> Returns:
    """The returns of `used`, the `sampled` rows of `column`. Raises CannotRun where there is none."""
    values, calendar, frequency = used.numbers(), TradingCalendar(column.observed), config.frequency
    if column.doubt:
        raise CannotRun(column.doubt)
    if frequency and (days := spacing(calendar.dates)) > 1.5 * PERIOD_DAYS[frequency]:
        raise CannotRun(
            f"The rows are {days:.0f} days apart, too far for {frequency} returns.",
            "Leave out --frequency (data.frequency).",
        )
    result = to_returns(values, used.dates, column.kind, calendar, config.max_gap, frequency)
    if len(result.values):
        return result
    if len(result.dropped):
        raise CannotRun(
            f"Every return spans more than {config.max_gap} missing rows.", "Raise --max-gap (data.max_gap)."
        )
    if frequency and used.unfinished is not None:
        period = PERIOD_NAMES[frequency]
        raise CannotRun(f"It does not cover one whole {period}.", "Leave out --frequency (data.frequency).")
    if np.isnan(values).all():
        raise CannotRun("It has no values.", "Check the column, and --start and --end if they are set.")
    raise CannotRun("It has one value, and a return needs two.", "Supply a longer history.")


def unfinished_note(frequency: str | None, last: np.datetime64) -> Notice:
    words = "the last {period}, to {last}, is not complete and is left out"
    return note("unfinished", words, period=PERIOD_NAMES[frequency or "daily"], last=str(last))


def aggregated(values: Floats, starts: Ints, kind: SourceKind, unit: float = 1) -> Floats:
    """One value for each run of rows that begins at `starts`. `unit` is 100 for returns in percent."""
    last: Floats = values[np.append(starts[1:], len(values))[: len(starts)] - 1]
    if kind in QUOTED or not len(values):
        return last
    with np.errstate(all="ignore"):
        if kind != "returns":
            return np.add.reduceat(values, starts)
        compounded = (np.multiply.reduceat(1 + values / unit, starts) - 1) * unit
    return np.asarray(np.where(np.diff(starts, append=len(values)) == 1, last, compounded))


def by_period(column: DatedColumn, frequency: str | None) -> DatedColumn:
    """A row for each period, dated by its last day. Every row of `column` has a value."""
    if not len(column.dates):
        return column
    starts = run_starts(period_numbers(column.dates, frequency))
    values = aggregated(column.values, starts, column.kind, 100 if column.percent else 1)
    with np.errstate(all="ignore"):
        intraday = _intraday(column, starts, values)
    dates = column.dates[np.append(starts[1:], len(column.dates)) - 1]
    return replace(column, dates=dates, values=values, intraday=intraday)


def _intraday(column: DatedColumn, starts: Ints, closes: Floats) -> Intraday:
    """A period with a bad bar has none. Without each high's place beside its price, ranges do not add up."""
    bars = column.intraday
    found: Intraday = {}
    if "realized" in bars:
        found["realized"] = np.add.reduceat(bars["realized"], starts)
    if "highs" in bars and column.kind == "prices":
        highs = np.log(column.values) + bars["highs"]
        high = np.maximum.reduceat(highs, starts)
        found["ranges"] = high - np.minimum.reduceat(highs - bars["ranges"], starts)
        found["highs"] = high - np.log(closes)
    return found
