"""The days on which a series trades, learnt from its own dates. Each answer uses the dates up to then."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np

from varcli.arrays import Bools, Dates, Floats, Ints
from varcli.startup import pd

DAYS = np.dtype("datetime64[D]")
ONE_DAY = np.timedelta64(1, "D")
PERIOD_NAMES = {"daily": "day", "weekly": "week", "monthly": "month"}
PERIOD_DAYS = {"daily": 1.0, "weekly": 7.0, "monthly": 30.4}
_TRADING_DAYS = {"weekly": 5, "monthly": 21}
_RECENT = 20  # steps that show how far apart the dates are; so many at the start serve for all of those
_SLOW = 5  # days apart, from which a series is not daily
_MONDAY_TO_FRIDAY = np.is_busday(np.arange(7).astype(DAYS))  # by day number, modulo 7


def day_numbers(dates: Dates) -> Ints:
    """Days since 1970. Data without dates has row numbers, which stay as they are."""
    return dates.astype(DAYS, copy=False).view(np.int64) if dates.dtype.kind == "M" else dates


def period_numbers(dates: Dates, frequency: str | None) -> Ints:
    """Consecutive numbers for days, months, or weeks from Monday to Sunday."""
    if frequency == "monthly":
        return dates.astype("datetime64[M]").view(np.int64)
    return (day_numbers(dates) + 3) // 7 if frequency == "weekly" else day_numbers(dates)


def period_starts(dates: Dates, frequency: str | None) -> Dates:
    """The first day of each date's week or month. At other frequencies the dates stay as they are."""
    if frequency == "monthly":
        return dates.astype("datetime64[M]").astype(DAYS)
    return (7 * period_numbers(dates, frequency) - 3).view(DAYS) if frequency == "weekly" else dates


def run_starts(numbers: Ints) -> Ints:
    """The places at which a new number begins."""
    return np.flatnonzero(np.diff(numbers, prepend=numbers[:1] - 1))


def whole_periods(rows: int, frequency: str | None) -> int:
    """So many daily rows, rounded up to weeks or months."""
    return ceil(rows / _TRADING_DAYS.get(frequency or "", 1))


def spacing(dates: Dates) -> float:
    """The usual number of days between the latest dates."""
    return float(np.median(np.diff(dates[-200:]) / ONE_DAY)) if len(dates) > 1 else 0.0


@dataclass(frozen=True)
class TradingCalendar:
    """It counts in trading days, or in the series' own steps where those are weeks or longer."""

    dates: Dates  # ascending; each has a value

    @cached_property
    def days(self) -> Ints:
        numbers = day_numbers(self.dates)
        return numbers[run_starts(numbers)]

    def _known(self, days: Ints) -> Ints:
        """How many of its days are known on each of `days`."""
        return np.minimum(np.maximum(self.days.searchsorted(days, "right"), _RECENT + 1), len(self.days))

    def _steps(self, days: Ints) -> Floats:
        steps = np.diff(self.days) if len(self.days) > 1 else np.ones(1)
        places = np.maximum(self._known(days) - 2, 0)[:, None] - np.arange(min(_RECENT, len(steps)))
        return np.asarray(np.quantile(steps[places], 0.5, axis=1, method="lower"), np.float64)

    def _weekdays(self, days: Ints) -> Bools:
        """(k, 7) by day number, modulo 7: whether it traded on that day in a fifth of its recent weeks."""
        known = self._known(days)
        seen = np.zeros((len(self.days) + 1, 7), np.int32)
        np.cumsum(self.days[:, None] % 7 == np.arange(7), axis=0, out=seen[1:])
        counts = seen[known] - seen[np.maximum(known - 3 * _RECENT, 0)]
        too_new = len(self.days) < 2 or self.days[-1] - self.days[0] < 7
        return np.asarray((5 * counts > counts.max(axis=1, keepdims=True)) | (too_new & _MONDAY_TO_FRIDAY))

    def opens(self, dates: Dates) -> Bools:
        """Whether each date is on a day of the week on which the series trades."""
        if dates.dtype.kind != "M":
            return np.ones(len(dates), dtype=bool)
        days = day_numbers(dates)
        return np.asarray(self._weekdays(days)[np.arange(len(days)), days % 7])

    def elapsed(self, since: Dates, until: Dates) -> Ints:
        """How many values are due after each date of `since`, up to and including that of `until`."""
        first, last = day_numbers(since), day_numbers(until)
        if since.dtype.kind != "M":
            return last - first
        weekday = np.arange(7)
        passed = (last[:, None] - weekday) // 7 - (first[:, None] - weekday) // 7
        steps = self._steps(first)
        daily = (passed * self._weekdays(first)).sum(axis=1)
        return np.where(steps < _SLOW, daily, np.rint((last - first) / steps)).astype(np.int64)

    def exceeds(self, since: Dates, until: Dates, most: int) -> Bools:
        """Whether `elapsed` is over `most`. It is quick where hardly any span is that long."""
        found = day_numbers(until) - day_numbers(since) > most
        if found.any():
            found[found] = self.elapsed(since[found], until[found]) > most
        return found

    def too_long(self, starts: Dates, ends: Dates, max_gap: int, frequency: str | None = None) -> Bools:
        """Whether each return spans more than `max_gap` missing values, rounded up to whole periods."""
        if frequency not in _TRADING_DAYS:
            return self.exceeds(starts, ends, max_gap + 1)
        skipped = period_numbers(ends, frequency) - period_numbers(starts, frequency) - 1
        found = skipped > whole_periods(max_gap, frequency)
        found[found] = self.exceeds(starts[found], ends[found], max_gap + 1)
        return found

    def finishes(self, frequency: str, today: np.datetime64) -> bool:
        """Whether no more values are due, after `today`, in the period of the last one."""
        ahead = today.astype(DAYS) + ONE_DAY * np.arange(1, 32)
        left = ahead[period_numbers(ahead, frequency) == period_numbers(self.dates[-1:], frequency)]
        if not len(left) or spacing(self.dates) > 0.8 * PERIOD_DAYS[frequency]:
            return True
        return all(map(self._is_holiday, left[self.opens(left)].tolist()))

    def _is_holiday(self, day: dt.date) -> bool:
        """Whether the series has no value on this day in each of the last three years that can tell."""
        for anniversaries in _anniversaries(day):
            dates = np.array(anniversaries, DAYS)
            earlier = day_numbers(dates[self.opens(dates)])
            earlier = earlier[(earlier > self.days[0]) & (earlier < self.days[-1])][:3]
            if len(earlier) and not np.isin(earlier, self.days).any():
                return True
        return False


def _anniversaries(day: dt.date) -> Iterator[list[dt.date]]:
    """A day in earlier years, newest first: by date, as the month's last such weekday, and from Easter."""
    firsts = [dt.date(day.year - back, day.month, 1) for back in range(1, 7)]
    yield [first + dt.timedelta(day.day - 1) for first in firsts]
    if (day + dt.timedelta(7)).month != day.month:
        ends = [(first + dt.timedelta(31)).replace(day=1) - dt.timedelta(1) for first in firsts]
        yield [end - dt.timedelta((end.weekday() - day.weekday()) % 7) for end in ends]
    if day.month in (3, 4):
        this, *others = ((pd.Timestamp(d.year, 1, 1) + pd.offsets.Easter()).date() for d in (day, *firsts))
        yield [easter + (day - this) for easter in others]
