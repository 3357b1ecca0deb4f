"""A series' values to returns, under the rules for missing values."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from varcli.arrays import Dates, Floats, places
from varcli.data.series.calendar import TradingCalendar, period_numbers
from varcli.errors import CannotRun

SourceKind: TypeAlias = Literal["prices", "returns", "log_returns", "pnl", "levels"]
QUOTED = ("prices", "levels")  # the other kinds are changes already

# Within these, no return or its square overflows.
_SMALLEST, _LARGEST = 1e-50, 1e100


@dataclass(frozen=True)
class Returns:
    dates: Dates  # (n,) the end of each period
    values: Floats  # (n,)
    starts: Dates  # (n,) the date of the price before; `dates` again where the input is already changes
    missing: int  # blank rows, or periods without a value, between the first value and the last
    spanning: int  # returns kept although they span some of those
    dropped: Dates  # ends of the returns left out for spanning more than `max_gap` missing values


def to_returns(
    values: Floats,
    dates: Dates,
    kind: SourceKind,
    calendar: TradingCalendar,
    max_gap: int,
    frequency: str | None = None,
) -> Returns:
    """Prices give p[t] / p[t-1] - 1 and levels give x[t] - x[t-1]; other kinds are already changes.

    Raises CannotRun for an infinite value, or a price of zero or below.
    """
    rows = period_numbers(dates, frequency) if frequency in ("weekly", "monthly") else np.arange(len(values))
    if math.isnan(values.min(initial=math.inf)):
        known = places(np.flatnonzero(~np.isnan(values)))
        rows, values, dates = rows[known], values[known], dates[known]
    missing = int(rows[-1] - rows[0] + 1 - len(rows)) if len(rows) else 0
    check_values(values, dates, kind)
    if kind not in QUOTED:
        return Returns(dates, values.copy(), dates, missing, 0, dates[:0])

    changes = values[1:] / values[:-1] - 1 if kind == "prices" else values[1:] - values[:-1]
    starts, ends = dates[:-1], dates[1:]
    long = calendar.too_long(starts, ends, max_gap, frequency)
    kept = ~long if long.any() else slice(None)
    spanning = int(np.count_nonzero(np.diff(rows)[kept] > 1)) if missing else 0
    return Returns(ends[kept], changes[kept], starts[kept], missing, spanning, ends[long])


def when(date: np.generic) -> str:
    """Gives "on 2020-04-20", or "in row 12" where the data has no dates."""
    return f"on {str(date).replace('T', ' ')}" if isinstance(date, np.datetime64) else f"in row {date}"


def check_values(values: Floats, dates: Dates, kind: SourceKind) -> None:
    """Raises CannotRun for a value from which no return can be taken. None may be NaN."""
    least = _SMALLEST if kind == "prices" else -_LARGEST
    if values.min(initial=math.inf) > least and values.max(initial=0) <= _LARGEST:
        return
    fix = "Fix the cell, or list it under --missing-values (data.missing_values)."
    if (huge := abs(values) > _LARGEST).any():
        first = int(huge.argmax())
        size = "infinite" if np.isinf(values[first]) else "too large to be real"
        raise CannotRun(f"The value {when(dates[first])} is {size}.", fix)
    if kind == "prices":
        first = int(np.argmax(values <= _SMALLEST))
        price = values[first]
        code = " If 0 stands for no price, use --missing-values 0." if price == 0 else ""
        if (values < 0).mean() > 0.1:
            code = " If these are changes already, use --kind returns or pnl."
        raise CannotRun(
            f"The price {when(dates[first])} is {price:g}, and a return needs prices above zero.",
            f"Use --kind levels (kind: levels) to take differences instead.{code}",
        )
