"""The trading day to which each intraday row belongs. A day may begin the evening before."""

from __future__ import annotations

import datetime as dt
from typing import NamedTuple

import numpy as np

from varcli.arrays import Dates, Ints
from varcli.data.series.calendar import DAYS, run_starts

_HOUR, _DAY = 3_600, 86_400  # seconds
_FIRST_WEEKS = 36 * _DAY  # these settle the hours, so that later rows move no earlier day
_SATURDAY, _SUNDAY, _MONDAY = 2, 3, 4  # day numbers, modulo 7
_SATURDAY_NOON = _SATURDAY * _DAY + 12 * _HOUR


class Sessions(NamedTuple):
    days: Dates  # (rows,) ascending
    ends: str  # the time of day at which they end, such as "17:00"
    finished: bool  # the last one has run as long as the others


def sessions(stamps: Dates, day_ends: dt.time | None = None) -> Sessions:
    """`stamps` are a series' own, on the local clock. A row at exactly `day_ends` is the last of its day."""
    seconds = stamps.astype("datetime64[s]").view(np.int64)
    early = seconds[: np.searchsorted(seconds, seconds[0] + _FIRST_WEEKS)]
    reopenings = _reopenings(seconds)
    first = reopenings[reopenings < len(early)]
    # One weekend without rows may be an outage.
    has_weekends = len(first) > (early[-1] - early[0]) // (14 * _DAY)
    end = _daily_break(early)
    if day_ends is not None:
        end = day_ends.hour * _HOUR + day_ends.minute * 60
    elif end != _DAY - 1 and has_weekends:
        opening = _middle(seconds[first] % _DAY)
        if end is None:
            end = _between(opening - _middle((seconds[first] - seconds[first - 1]) % _DAY), opening)
        seconds = seconds - _clock_changes(seconds, reopenings, opening - (opening - end - 1) % _HOUR)
    end = _DAY - 1 if end is None else end

    days = np.maximum.accumulate(-((end - seconds) // _DAY))
    # A day takes the date on which most of it falls, unless the weekend would then cut one in two.
    counts = np.bincount(days[: len(early)] % 7, minlength=7)
    if not (day_ends is not None and has_weekends and 8 * counts[_MONDAY] > counts.max()):
        days -= 2 * np.count_nonzero(early % _DAY > end) > len(early)
    if has_weekends:
        days = _without_stubs(days, len(early))
    ends = "{:02}:{:02}".format(*divmod((end + 1) // 60, 60))
    return Sessions(days.view(DAYS), ends, _is_finished(seconds, days))


def _middle(values: Ints) -> int:
    return int(np.sort(values)[(len(values) - 1) // 2])


def _between(closing: int, opening: int) -> int:
    """The last second of a day, between its usual last row and first. Markets keep half hours."""
    middle = (closing + opening) // 2
    mark = round(2 * middle / _HOUR) * _HOUR // 2
    return (mark - 1 if closing < mark <= opening else middle) % _DAY


def _reopenings(seconds: Ints) -> Ints:
    """The first row after each weekend without rows."""
    weeks = (seconds - _SATURDAY_NOON) // (7 * _DAY)
    return np.flatnonzero((np.diff(weeks) > 0) & (np.diff(seconds) > 36 * _HOUR)) + 1


def _daily_break(seconds: Ints) -> int | None:
    """The middle of the one long stretch of the day that has no rows; the day's end if that spans it."""
    times = np.unique(seconds % _DAY)
    idle = np.diff(times, append=times[0] + _DAY)
    longest, *others = np.argsort(-idle, kind="stable")[:2]
    if others and idle[longest] < 2 * idle[others[0]]:
        return None
    return _DAY - 1 if longest == len(times) - 1 else int(times[longest] + idle[longest] // 2)


def _clock_changes(seconds: Ints, reopenings: Ints, opening: int) -> Ints:
    """(rows,) how far summer time moves each week, on a foreign clock.

    A week's first row is usually within the hour that begins at `opening`.
    """
    late = (seconds[reopenings] - opening + _DAY // 2) % _DAY - _DAY // 2
    hours = late // _HOUR
    usual = abs(hours) <= 1  # the others follow a holiday
    weeks = np.searchsorted(reopenings[usual], np.arange(len(seconds)), "right")
    return np.asarray(_HOUR * hours[usual][np.maximum(weeks - 1, 0)])


def _without_stubs(days: Ints, early: int) -> Ints:
    """Hours on Saturday or Sunday belong to Monday, if together they make about one day."""
    counts = np.bincount(days[:early] % 7, minlength=7)
    for weekday in (_SATURDAY, _SUNDAY):
        if 2 * (counts[weekday] + counts[_MONDAY]) < 3 * counts.max():
            days = days + (days % 7 == weekday)
    return days


def _is_finished(seconds: Ints, days: Ints) -> bool:
    """Whether the last day ran as late or as long as recent days did, or as its weekday usually does."""
    starts = run_starts(days)
    closes = seconds[np.append(starts[1:], len(days)) - 1]
    same_weekday = days[starts[:-1]] % 7 == days[-1] % 7
    for measure in (closes - days[starts] * _DAY, closes - seconds[starts]):
        for earlier in (measure[:-1][-20:], measure[:-1][same_weekday][-5:]):
            # The time of the last trade varies, where that of the last bar does not.
            if len(earlier) and measure[-1] >= (usual := _middle(earlier)) - 6 * _middle(
                abs(earlier - usual)
            ):
                return True
    return len(starts) == 1
