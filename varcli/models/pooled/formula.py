"""The 99% and the 95% VaR, as weighted sums of the terms."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from varcli.arrays import Bools, Floats, Ints
from varcli.models.base import Forecast, Request
from varcli.models.books.book import Book
from varcli.models.books.history import gaps_within, joined, shared_periods
from varcli.models.notes import Notes, dated_note
from varcli.models.pooled.terms import WARM_UP, Means, close_terms, intraday_ranges, range_terms
from varcli.models.revalued import Revalued
from varcli.notices import note

# Inputs ("close" or "range") -> level ("var99" or "var95") -> term -> its weight when long and when short.
Constants: TypeAlias = Mapping[str, Mapping[str, Mapping[str, tuple[float, float]]]]

FLOOR_NOTE = "VaR rests on its floor on {dates}: the moves are unlike those that the formula was fitted on"
STALE_NOTE = "a normal VaR on the whole window sets a floor on {dates}: the latest prices are stale"
BATCH = 12_000  # returns of a changing book that are worked through at once; more would leave the cache


def weigh(
    constants: Mapping[str, Mapping[str, tuple[float, float]]],
    terms: Mapping[str, Floats],
    floor: Floats,
    direction: Floats | float,
) -> Floats:
    """(3, n) the 99% VaR, the 95% VaR, and 1 where the floor binds. `direction` runs from -1 (short) to 1."""

    def total(level: str, terms: Mapping[str, Floats]) -> Floats:
        result = np.zeros(len(floor))
        for name, (long, short) in constants[level].items():
            result += ((1 + direction) * long + (1 - direction) * short) / 2 * terms[name]
        return result

    free = total("var99", terms)
    var99 = np.maximum(free, floor)
    return np.array([var99, total("var95", {**terms, "var99": var99}), free < floor])


def _answer(figures: Floats, stale: Bools, notes: Notes = (), fallback: Bools | bool = False) -> Forecast:
    floored = figures[2] > 0
    notes += dated_note(floored & ~stale, "floor", FLOOR_NOTE)
    notes += dated_note(floored & stale, "stale_prices", STALE_NOTE)
    return Forecast(figures[:2], figures[:2], fallback=fallback | (floored & stale), notes=notes)


def series_var(constants: Constants, request: Request) -> Forecast:
    """`var` holds the 99% and the 95% VaR for one period; `es` means nothing."""
    mean, rows = Means(request.window or len(request.returns)), request.origins - 1
    direction = -1.0 if request.short else 1.0
    closes = close_terms(request.returns, mean)
    figures = weigh(constants["close"], closes.terms, closes.floor, direction)[:, rows]

    sources = list(intraday_ranges(request.returns, request.intraday, request.kind, request.short))
    if not sources:
        return _answer(figures, closes.stale[rows])
    used, wanting = [], np.ones(len(rows), dtype=bool)
    for intraday_range in sources:
        terms, usable = range_terms(closes, intraday_range, mean)
        if (taken := wanting & usable[rows]).any():
            better = weigh(constants["range"], terms, closes.floor, direction)[:, rows]
            figures = np.where(taken, better, figures)
            used.append(intraday_range.source)
            wanting &= ~taken
    notes: Notes = (note("inputs", "uses " + ", or else ".join(used)),) if used else ()
    lacking = " and ".join(intraday_range.source for intraday_range in sources)
    notes += dated_note(wanting, "stand_in", "closes stand in on {dates} for missing or bad " + lacking)
    return _answer(figures, closes.stale[rows], notes, wanting)


class _Held(NamedTuple):
    """The past of one set of holdings."""

    returns: Floats
    rows: Ints  # the last before each origin
    direction: float


def _pasts(request: Request, book: Book) -> Iterator[tuple[int, Floats, Ints]]:
    """For each set of holdings: where it began, the moves that its assets share, and its origins in those.

    Where they have gaps, the moves begin just so far before the holdings do as the formula reads.
    """
    past = Revalued(book, book.stretched(book.moves, request.horizon))
    spans, reach = list(past.spans(request.origins)), request.window and 2 * request.window + 1
    lacking, gappy = gaps_within(book, np.array([since for since, _ in spans]), reach)
    for (since, origins), has_gaps, factors in zip(spans, lacking, gappy, strict=True):
        plain = origins
        if has_gaps:
            before = joined(book.moves, *shared_periods(book, factors, since, reach), book.then)
            # The engine reports no origin that lacks history, but the driver may look back at one.
            enough = origins - since + len(before) >= request.first_window
            plain, origins = origins[~enough], origins[enough]
        if len(plain):
            yield since, past.moves, plain
        if has_gaps and len(origins):
            moves = np.concatenate((book.stretched(before, request.horizon), past.moves[since : origins[-1]]))
            yield since, moves, origins - since + len(before)


def _batches(request: Request, book: Book) -> Iterator[list[_Held]]:
    """The pasts of each origin's holdings, in groups that can be laid end to end as one series.

    A return in the window is measured against the window before it, so two windows keep a past apart from
    the one before. Each is whole windows, so that rounding does not depend on which origins are asked for.
    """
    window, size = request.window, 0
    batch: list[_Held] = []
    for since, moves, origins in _pasts(request, book):
        start = -1 if window is None else ((int(origins[0]) - 1) // window - 2) * window
        if batch and (start < 0 or size > BATCH):
            yield batch
            batch, size = [], 0
        start = max(start, 0)
        returns = book.revalue(since, moves[start : origins[-1]])
        returns = np.append(returns, np.ones(-len(returns) % (window or 1)))
        batch.append(_Held(returns, size + origins - start - 1, book.direction(since)))
        size += len(returns)
    yield batch


def next_var(constants: Constants, pasts: Floats, directions: Floats, window: int | None) -> Floats:
    """(2, M) the 99% and the 95% VaR of the period after each of M pasts, (M, n)."""
    together, reach = 1, 2 * (window or pasts.shape[1]) + WARM_UP
    if pasts.shape[1] >= reach:  # the formula reads no further back, so they can be laid end to end
        pasts, together = pasts[:, -reach:], max(BATCH // reach, 1)
    figures, length = [], pasts.shape[1]
    for first in range(0, len(pasts), together):
        batch, last = slice(first, first + together), slice(length - 1, None, length)
        closes = close_terms(pasts[batch].ravel(), Means(window or length))
        terms = {name: values[last] for name, values in closes.terms.items()}
        figures.append(weigh(constants["close"], terms, closes.floor[last], directions[batch])[:2])
    return np.hstack(figures)


def book_var(constants: Constants, request: Request) -> Forecast:
    """As `series_var`, on the P&L that each origin's holdings would have had; moves grow with the horizon."""
    assert request.book is not None
    figures, stale = [], []
    for batch in _batches(request, request.book.ahead(request.horizon)):
        returns, rows = np.concatenate([h.returns for h in batch]), np.concatenate([h.rows for h in batch])
        closes = close_terms(returns, Means(request.window or len(returns)))
        terms = {name: values[rows] for name, values in closes.terms.items()}
        direction = np.repeat([h.direction for h in batch], [len(h.rows) for h in batch])
        figures.append(weigh(constants["close"], terms, closes.floor[rows], direction))
        stale.append(closes.stale[rows])
    return _answer(np.hstack(figures), np.concatenate(stale))
