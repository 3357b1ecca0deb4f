"""Aligned values to returns, under the rules for missing values."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from varcli.arrays import Dates, Floats, Ints, places
from varcli.data.series.weekdays import trading_days
from varcli.errors import CannotRun

SourceKind: TypeAlias = Literal["prices", "returns", "log_returns", "pnl", "levels"]

# Within these, no return or its square overflows.
_SMALLEST, _LARGEST = 1e-50, 1e100


@dataclass(frozen=True)
class Returns:
    dates: Dates  # (n,) the end of each period
    values: Floats  # (n,) or (n, assets), as the input
    rows: Ints  # (n,) the input row at which each period ends
    previous: Ints  # (n,) the row at which it starts; `rows` again where the input is already changes
    missing: int  # incomplete rows between the first and the last complete one
    spanning: int  # returns kept although they span missing rows
    dropped: Dates  # ends of the returns left out for spanning more than `max_gap` rows


def to_returns(
    values: Floats, dates: Dates, kind: SourceKind = "prices", max_gap: int = 10, *, daily: bool = True
) -> Returns:
    """Returns of `values`, (rows,) or (rows, assets), from the rows on which no value is NaN.

    Prices give p[t] / p[t-1] - 1 and levels give x[t] - x[t-1]; other kinds are already changes.
    Raises CannotRun for an infinite value, or a price of zero or below.
    """
    rows, kept, ends, missing = np.arange(len(values)), values, dates, 0
    low = float(values.min(initial=math.inf))
    if math.isnan(low):
        rows = np.flatnonzero(~(np.isnan(values) if values.ndim == 1 else np.isnan(values).any(axis=1)))
        kept, ends = values[places(rows)], dates[places(rows)]
        missing = int(rows[-1] - rows[0] + 1 - len(rows)) if len(rows) else 0
        low = float(kept.min(initial=math.inf))
    if low <= (_SMALLEST if kind == "prices" else -_LARGEST) or kept.max(initial=0) > _LARGEST:
        _check(kept, ends, kind)
    if kind not in ("prices", "levels"):
        return Returns(ends, kept.copy(), rows, rows, missing, 0, dates[:0])

    changes = kept[1:] / kept[:-1] - 1 if kind == "prices" else kept[1:] - kept[:-1]
    previous, rows = rows[:-1], rows[1:]
    if not missing:
        return Returns(ends[1:], changes, rows, previous, 0, 0, dates[:0])
    # Another series' weekends are no gap in this one.
    present = np.zeros(len(values), dtype=bool)
    present[rows] = present[previous] = True
    skipped: Ints = np.cumsum(trading_days(dates, present) & ~present if daily else ~present)
    short = skipped[rows] - skipped[previous] <= max_gap
    spanning = int(np.count_nonzero(short & (rows - previous > 1)))
    return Returns(
        dates[rows[short]],
        changes[short],
        rows[short],
        previous[short],
        missing,
        spanning,
        dates[rows[~short]],
    )


def when(date: np.generic) -> str:
    """Gives "on 2020-04-20", or "in row 12" where the data has no dates."""
    return f"on {str(date).replace('T', ' ')}" if isinstance(date, np.datetime64) else f"in row {date}"


def _check(values: Floats, dates: Dates, kind: SourceKind) -> None:
    fix = "Fix the cell, or list it under --missing-values (data.missing_values)."
    if (huge := abs(values) > _LARGEST).any():
        first = np.argwhere(huge)[0]
        size = "infinite" if np.isinf(values[tuple(first)]) else "too large to be real"
        raise CannotRun(f"The value {when(dates[first[0]])} is {size}.", fix)
    if kind == "prices":
        first = np.argwhere(values <= _SMALLEST)[0]
        price = values[tuple(first)]
        code = " If 0 stands for no price, use --missing-values 0." if price == 0 else ""
        if (values < 0).mean() > 0.1:
            code = " If these are changes already, use --kind returns or pnl."
        raise CannotRun(
            f"The price {when(dates[first[0]])} is {price:g}, and a return needs prices above zero.",
            f"Use --kind levels (kind: levels) to take differences instead.{code}",
        )
