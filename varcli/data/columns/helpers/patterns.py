"""Columns that give themselves away alone: counters, dates, constants, flags and sorted values."""

from __future__ import annotations

import numpy as np

from varcli.arrays import Dates, Floats

ENOUGH = 12  # values from which a pattern is no accident
CONSTANT = "a constant"
ORDERED = ("a counter", "sorted values")
_PER_DAY = np.array([1 / 365.25, 1, 24, 86_400, 864e5, 864e8, 864e11])


def rounding(values: Floats) -> float:
    """The last decimal place that is in use; 0 if they are not rounded."""
    some = values[np.isfinite(values)][-200:]
    scaled = some * 10.0 ** np.arange(11)[:, None]
    whole = (abs(scaled - np.round(scaled)) < 1e-4).all(axis=1) & (abs(scaled).max(axis=1, initial=0) > 0.5)
    return float(10.0 ** -int(whole.argmax())) if whole.any() else 0.0


def pattern(values: Floats, dates: Dates) -> str:
    """What the column is, or "" if it could be a series."""
    known = ~np.isnan(values)
    values, dates = values[known], dates[known]
    if len(values) > 2 and values.min() == values.max():
        return CONSTANT
    if len(values) < ENOUGH:
        return ""
    head = values[:50]
    if dates.dtype.kind == "M" and _spells_date(head, dates[:50]) and _spells_date(values, dates):
        return "the date again"
    if np.isin(head, (-1, 0, 1)).all() and np.isin(values, (-1, 0, 1)).all():
        return "a flag"
    steps = np.diff(values)
    if (steps >= 0).all() or (steps <= 0).all():
        return _monotone(values)
    if (steps == 1).mean() > 0.9 or (steps == -1).mean() > 0.9:
        return "a counter"
    if values.min() == 0 and np.mean(values > 0) < 0.1 and not (values[1:] * values[:-1]).any():
        return "rare events"
    if 0 <= values.min() <= 1 and _is_even(np.sort(values)):
        return "a rank"
    if values.min() < values.max() / 5 and turns(values) == 1 and np.count_nonzero(steps) >= 20:
        return "a smooth curve"
    if _is_uniform(values):
        return "random draws"
    return "scenario values" if _forgets(values) else ""


def turns(values: Floats) -> int:
    """How often the values change direction."""
    steps = np.diff(values)
    return int(np.count_nonzero(np.diff(steps[steps != 0] > 0)))


def is_drawn_from(values: Floats, pool: Floats) -> bool:
    """Whether every value is in the pool, and not just because both are coarsely rounded."""
    distinct = np.unique(values)
    if len(distinct) <= 5 or not np.isin(distinct, pool).all():
        return False
    near = np.round(distinct + 3 * rounding(pool), 10)
    return bool(not rounding(pool) or np.isin(near, np.round(pool, 10)).mean() < 0.5)


def _forgets(values: Floats) -> bool:
    """Whether values are far from zero with no memory of the row before, as today's price under each return
    is.
    """
    some = values[-250:]
    if len(some) < 50 or some.min() < 2:
        return False
    step, spread = abs(np.diff(some)), abs(some - np.median(some))
    jumpy = 0.002 < np.median(step / some[1:]) < 0.1 and np.median(step) > np.median(spread) > 0
    return bool(jumpy and np.corrcoef(some[1:], some[:-1])[0, 1] < 0.25)


def _is_even(values: Floats) -> bool:
    steps = np.diff(values)
    step = (values[-1] - values[0]) / len(steps)
    slack = max(1e-6 * abs(step), 0 if abs(step) >= 1 else min(1.01 * rounding(values), abs(step) / 2))
    return bool(step and (abs(steps - step) <= slack).mean() > 0.9)


def _monotone(values: Floats) -> str:
    """What a column that only rises or only falls is, or "" if it could be a series.

    A deposit only rises too, but it starts from a price and does not count.
    """
    low, high = values.min(), values.max()
    steps = abs(np.diff(values))
    if ((steps == 1).mean() > 0.7 and low == round(low)) or (
        (low < high / 5 or values[0] > values[-1]) and _is_even(values)
    ):
        return "a counter"
    if low < 0 < high or _has_tails(steps):
        return "sorted values"
    if low == 0 and (steps == np.round(steps)).all():
        return "a running count"
    if 0 <= low < high / 2 and (high <= 1.000001 or (high < 100 and low < high / 1000)):
        return "weights or probabilities"
    return ""


def _has_tails(steps: Floats) -> bool:
    """Whether the steps of a rising column are those of a sorted sample.

    The gaps in a sorted sample are irregular and widen at both ends. Interest accrues steadily.
    """
    edge = len(steps) // 10
    gaps = steps[steps > 0]
    if len(gaps) < 30 or np.median(abs(np.diff(np.log(gaps)))) < 0.7:
        return False
    return bool(min(steps[:edge].mean(), steps[-edge:].mean()) > 2 * steps[2 * edge : -2 * edge].mean())


def _is_uniform(values: Floats) -> bool:
    if len(values) < 30 or values.min() < 0 or not 0.8 < values.max() <= 1:
        return False
    distance = abs(np.sort(values) - np.linspace(0, 1, len(values))).max()
    return bool(distance < 2 / len(values) ** 0.5 and abs(np.diff(values)).mean() > 0.2)


def _spells_date(values: Floats, dates: Dates) -> bool:
    elapsed = (dates - dates[0]) / np.timedelta64(1, "D")
    rate = abs(values[-1] - values[0]) / elapsed[-1]
    if (abs(rate / _PER_DAY - 1) < 0.02).any():
        line = values[0] + (values[-1] - values[0]) * elapsed / elapsed[-1]
        # A deposit grows with time too; a count of years starts from nothing, or from a year.
        counts = (
            rate > 0.5
            or values[0] > values[-1]
            or values.min() < 0.01
            or (1800 < values[0] < 2200 and abs(values[0] - _year(dates[0])) < 2)
        )
        if counts and abs(values - line).max() <= rate * (0.1 if rate > 0.5 else 2):
            return True
    if (values != np.round(values)).any():
        by_month = np.round(values * 100, 6)  # 2024.01
        return bool(1800 < values[0] < 2200 and (by_month % 1 == 0).all() and _spells_date(by_month, dates))
    days, months = dates.astype("datetime64[D]"), dates.astype("datetime64[M]")
    year, month = np.divmod(months.astype(np.int64) + 1970 * 12, 12)
    day, month, number = (days - months).astype(np.int64) + 1, month + 1, days.astype(np.int64)
    in_year = (days - dates.astype("datetime64[Y]")).astype(np.int64)
    thursday = days + (3 - (number + 3) % 7).astype("timedelta64[D]")
    week = (thursday - thursday.astype("datetime64[Y]")).astype(np.int64) // 7
    spellings = (
        *(year, month, day, (month - 1) // 3, in_year, week, (number + 3) % 7, (number + 4) % 7),
        *(year * 100 + month, year * 10_000 + month * 100 + day),
        *((day * 100 + month) * 10_000 + year, (month * 100 + day) * 10_000 + year),
        np.diff(number, prepend=number[0]),
    )
    return any(np.ptp((values - spelling)[1:]) == 0 for spelling in spellings)


def _year(date: np.datetime64) -> int:
    return int(date.astype("datetime64[Y]").astype(np.int64)) + 1970
