"""What the values of a column show about it, where its header is in no known language."""

from __future__ import annotations

from itertools import permutations
from typing import NamedTuple

import numpy as np

from varcli.arrays import Floats

MOST_FIELDS = 40  # a table with more columns is not about one instrument
_ROWS = 500


class Bar(NamedTuple):
    """The positions of the high, the low and the close among some columns."""

    high: int
    low: int
    close: int


def _recent(*columns: Floats) -> Floats:
    """(columns, rows) of the last rows that are complete."""
    stacked = np.array([column[-_ROWS:] for column in columns])
    return stacked[:, np.isfinite(stacked).all(axis=0)]


def is_constant(values: Floats) -> bool:
    """Whether a column has one value throughout, or none."""
    return not np.fmin.reduce(values) < np.fmax.reduce(values)


def is_framed(price: Floats, others: list[Floats]) -> bool:
    """Whether one column stays just above the price and another just below, as a high and a low do."""
    sides = set()
    for other in others:
        own, bound = _recent(price, other)
        if len(own) < 20 or own.min() <= 0:
            continue
        gap = bound - own
        # A second share class or a fee keeps a steady distance; a day's range does not.
        if 0 < np.median(abs(gap)) < min(3 * abs(np.diff(own)).mean(), 1.5 * abs(np.diff(gap)).mean()):
            sides |= {side for side in (1, -1) if (side * gap >= 0).mean() >= 0.98}
    return len(sides) == 2


def is_detail(column: Floats, price: Floats) -> bool:
    """Whether a column is constant, marks rare events, follows from the price, or counts such as trades."""
    filled = np.flatnonzero(~np.isnan(column))
    if is_constant(column) or np.diff(filled).min() > 40:
        return True
    own, prices = _recent(column, price)
    if len(own) < 20 or prices.min() <= 0 or abs(own).max() > 1e100 or not 1e-50 < prices.max() < 1e100:
        return False
    step = np.diff(prices)
    change = step / prices[:-1]
    if own.min() >= 0 and np.median(abs(np.diff(own))) > np.median(own) * max(
        0.12, 8 * float(np.median(abs(change)))
    ):
        return True
    if (own[1:] == prices[:-1]).mean() > 0.9:
        return True
    return any(_is_multiple(own[1:], derived) for derived in (step, change))


def _is_multiple(values: Floats, of: Floats) -> bool:
    """Whether `values` equal `of`, as it is or in percent, up to rounding."""
    return any(np.median(abs(values - scale * of)) < 0.03 * scale * np.median(abs(of)) for scale in (1, 100))


def bar_by_values(values: list[Floats]) -> Bar | None:
    """The high, low and close among some columns, told from how they move; None if there are none.

    Among four neighbours, two closely bound the others, and each open follows the close before it.
    """
    for start in range(min(4, len(values) - 3)):
        bars = _recent(*values[start : start + 4])
        if bars.shape[1] < 5 or bars.min() <= 0:
            continue
        top, bottom = bars.max(axis=0), bars.min(axis=0)
        high, low = int((bars == top).sum(axis=1).argmax()), int((bars == bottom).sum(axis=1).argmax())
        if high == low or ((bars[high] == top) & (bars[low] == bottom)).mean() < 0.98:
            continue
        for first, last in permutations({0, 1, 2, 3} - {high, low}):
            opens, closes = bars[first], bars[last]
            crossing = min((closes > opens).mean(), (closes < opens).mean()) > 0.15
            overnight, backwards = abs(opens[1:] - closes[:-1]).mean(), abs(closes[1:] - opens[:-1]).mean()
            tight = np.median(top - bottom) < 5 * abs(np.diff(closes)).mean()
            if crossing and tight and overnight < 0.7 * backwards:
                close = _nearest_to_open(values, start + first, start + last, start + 4)
                return Bar(start + high, start + low, close)
    return None


def _nearest_to_open(values: list[Floats], opening: int, close: int, following: int) -> int:
    """The position of the close: `close`, or the `following` column if the next open is nearer to that.

    The day's average price passes for a close too, until the real one stands beside it.
    """
    if following < len(values):
        opens, own, rival = _recent(values[opening], values[close], values[following])
        if len(opens) >= 20 and abs(opens[1:] - rival[:-1]).mean() < 0.8 * abs(opens[1:] - own[:-1]).mean():
            return following
    return close
