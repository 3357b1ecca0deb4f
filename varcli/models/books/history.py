"""The past of the assets that a book holds at an origin, where other assets set its calendar before.

A book's periods run between the dates on which its holdings had prices. An asset that it buys may have
been closed on some of those dates, or not yet listed. The window then has only the dates that all of
today's assets share: periods are joined across a holiday, and left out where a move is not known.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from varcli.arrays import Bools, Floats, Ints
from varcli.models.base import Forecast, Method, Request, Runner
from varcli.models.books.book import UNKNOWN, UNPRICED, Book
from varcli.models.books.parts import Parts
from varcli.models.distributions.base import Distribution, consecutive
from varcli.models.distributions.position_risk import PositionRisk
from varcli.models.notes import Notes
from varcli.notices import note


def shared_periods(book: Book, factors: Bools, origin: int, count: int | None = None) -> tuple[Ints, Ints]:
    """The first and last row of each period before `origin` over which all these factors have a move.

    With a `count`, just so many of the latest, at a cost that does not grow with the history.
    """
    assert book.gaps is not None
    reach = origin if count is None else count + count // 2 + 1
    while True:
        start = max(origin - reach, 0)
        gaps = book.gaps[start:origin] * factors
        last = np.flatnonzero(~(gaps == UNPRICED).any(axis=1))
        first = np.append(0, last + 1)[:-1]
        unknown = np.append(0, np.cumsum((gaps == UNKNOWN).any(axis=1)))
        whole = unknown[last + 1] == unknown[first]
        whole[:1] &= start == 0  # that one may begin earlier
        if count is None or start == 0 or np.count_nonzero(whole) >= count:
            latest = slice(None if count is None else -count, None)
            return start + first[whole][latest], start + last[whole][latest]
        reach *= 2


def joined(values: NDArray[Any], first: Ints, last: Ints, then: Callable[..., NDArray[Any]]) -> NDArray[Any]:
    """A row for each period, from its rows of `values` combined by `then`."""
    found = values[first]
    for lag in range(1, int((last - first).max(initial=0)) + 1):
        longer = np.flatnonzero(last - first >= lag)
        found[longer] = then(found[longer], values[first[longer] + lag])
    return found


def gaps_within(book: Book, origins: Ints, span: int | None) -> tuple[Ints, Bools]:
    """(T,) how many moves the holdings of each origin lack in the last `span` rows; and (T, F) their factors.

    Only factors that ever have a gap are marked.
    """
    if book.gaps is None:
        return np.zeros_like(origins), np.zeros((len(origins), book.moves.shape[1]), dtype=bool)
    needed = book.needs(origins) & book.gaps.any(axis=0)
    columns = np.flatnonzero(needed.any(axis=0))
    gaps = book.gaps[:, columns]
    # The move after a missing price reaches back beyond its own period.
    flawed = gaps != 0
    flawed[1:] |= gaps[:-1] == UNPRICED
    counts = np.zeros((len(gaps) + 1, len(columns)), dtype=np.int32)
    np.cumsum(flawed, axis=0, out=counts[1:])
    recent = counts[origins] - (0 if span is None else counts[np.maximum(origins - span, 0)])
    return (recent * needed[:, columns]).sum(axis=1), needed


def _runs(factors: Bools) -> Iterator[tuple[slice, Bools]]:
    """The runs of origins that have the same row of (T, F) `factors`."""
    edges = [0, *(np.flatnonzero((factors[1:] != factors[:-1]).any(axis=1)) + 1), len(factors)]
    for first, stop in itertools.pairwise(edges) if len(factors) else ():
        yield slice(first, stop), factors[first]


def depths(book: Book, origins: Ints, span: int | None = None) -> Ints:
    """(T,) how many past moves the holdings of each origin have. Counts above `span` are not exact."""
    found, reach = origins.copy(), None if span is None else 2 * span
    lacking, factors = gaps_within(book, origins, reach)
    # Each gap costs at most one period, so most origins plainly have enough.
    doubtful = lacking > (0 if span is None else np.maximum(np.minimum(origins, 2 * span) - span, 0))
    for part, gappy in _runs(factors & doubtful[:, None]):
        if gappy.any():
            run = origins[part]
            count = None if span is None else span + int(run[-1] - run[0])
            found[part] = shared_periods(book, gappy, int(run[-1]), count)[1].searchsorted(run)
    return found


def has_history(book: Book | None, origins: Ints, needed: int) -> Bools:
    return (origins if book is None else depths(book, origins, needed)) >= needed


def newest_position(book: Book, origin: int) -> str:
    """The position held at `origin` that has the fewest past moves."""
    assert book.gaps is not None
    known = np.count_nonzero(book.gaps[:origin] == 0, axis=0)
    own = known[book.own_factors(origin)]
    for rate, positions in book.foreign.items():
        own[positions] = np.minimum(own[positions], known[rate])
    return book.names[int(np.where(book.sizes(origin) != 0, own, origin + 1).argmin())]


def narrowed(book: Book, origins: Ints, factors: Bools, span: int | None = None) -> tuple[Book, Ints, Ints]:
    """The book on the periods that `factors` share, from `span` of them before the first origin.

    Also gives the origins in it, and the old row at which each of its periods ends.
    """
    if book.gaps is None or not (factors.any() if span else book.gaps[:, factors].any()):
        return book, origins, np.arange(len(book.moves))
    count = None if span is None else span + int(origins[-1] - origins[0])
    first, last = shared_periods(book, factors, int(origins[-1]), count)
    skipped = 0 if span is None else max(int(np.searchsorted(last, origins[0])) - span, 0)
    first, last = first[skipped:], last[skipped:]
    moves, gaps = joined(book.moves, first, last, book.then), joined(book.gaps, first, last, np.maximum)
    gaps[:, factors] = 0
    return book.at(np.append(first, origins[-1]), moves, gaps), np.searchsorted(last, origins), last


def on_shared_dates(request: Request, factors: Bools, span: int | None = None) -> Request:
    assert request.book is not None
    book, origins, rows = narrowed(request.book, request.origins, factors, span)
    regressors = {name: values[rows] for name, values in request.regressors.items()}
    return replace(request, book=book, origins=origins, returns=request.returns[rows], regressors=regressors)


def _held_for(book: Book, origin: int) -> int:
    """For how many periods before `origin` the book has been as it is there."""
    state, since = book.state, origin if len(book.state) > 1 else 0
    while since and np.array_equal(state[since - 1], state[origin]):
        since -= 1
    return origin - since


class _OnSharedDates(Distribution):
    """A distribution on the periods that some factors share.

    It is made anew whenever it is read: each holds a copy of the book, and a backtest may need thousands.
    """

    def __init__(self, request: Request, make: Callable[[Request], Distribution]) -> None:
        self.request, self.make, self.horizon = request, make, request.horizon

    def forecast(self, tails: Floats) -> Forecast:
        return self.make(self.request).forecast(tails)

    def has_cdf(self) -> bool:
        return self.make(self.request.at([0])).has_cdf()

    def cdf(self, outcomes: Floats) -> Floats:
        return self.make(self.request).cdf(outcomes)

    def by_position(self, column: int, parts: Parts, tail: float) -> PositionRisk:
        return self.make(self.request.at([column])).by_position(0, parts, tail)

    def at(self, columns: Ints) -> Distribution:
        return _OnSharedDates(self.request.at(columns), self.make)


def by_history(method: Method, request: Request, runner: Runner) -> Distribution:
    """The `runner`'s distribution at each origin, on the past of what is held there."""
    assert request.book is not None
    book = request.book.ahead(request.horizon)
    request, needed = replace(request, book=book), method.first_origin(request.first_window)
    span = None if request.window is None or method.data_needs().history != "window" else needed

    def on_shared(factors: Bools, plain: Request) -> Distribution:
        # From where the holdings began, so that rounding does not depend on which origins are asked for.
        shared = on_shared_dates(plain, factors, span and span + _held_for(book, int(plain.origins[0])))
        # The engine reports no origin that lacks history, but the driver may look back at one.
        lacking = int(np.count_nonzero(shared.origins < needed))
        asked = (
            replace(plain, origins=plain.origins[:lacking]),
            replace(shared, origins=shared.origins[lacking:]),
        )
        return consecutive([(runner(method, one), len(one.origins)) for one in asked if len(one.origins)])

    pieces, (lacking, gappy) = [], gaps_within(book, request.origins, span)
    for part, factors in _runs(gappy & (lacking > 0)[:, None]):
        one = replace(request, origins=request.origins[part])
        found = _OnSharedDates(one, partial(on_shared, factors)) if factors.any() else runner(method, one)
        pieces.append((found, len(one.origins)))
    return consecutive(pieces)


def holding_note(request: Request, book: Book) -> Notes:
    """Over several periods a book is either held or rebalanced, and the two have different risks."""
    if request.horizon == 1 or (request.kind != "returns" and not book.holds):
        return ()
    if book.holds:
        return (note("held", "the positions are held over the horizon"),)
    held = book.holdings[np.minimum(request.origins, len(book.holdings) - 1)]
    if ((-held if request.short else held) < 0).any():
        words = "a negative weight is rebalanced every period, and a short that is held can lose more"
        return (note("rebalanced", words),)
    return (note("rebalanced", "the weights are restored every period of the horizon"),)
