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

import numpy as np

from varcli.arrays import Bools, Floats, Ints
from varcli.models.base import Forecast, Method, Request, Runner
from varcli.models.books.book import UNKNOWN, UNPRICED, Book, Gaps
from varcli.models.books.parts import Parts
from varcli.models.distributions.base import Distribution, consecutive
from varcli.models.distributions.position_risk import PositionRisk
from varcli.models.notes import Notes
from varcli.notices import note

_WIDENINGS = 4


def _periods(gaps: Gaps) -> tuple[Ints, Ints]:
    """The first and last row of each period over which all these factors have a move."""
    last = np.flatnonzero(~(gaps == UNPRICED).any(axis=1))
    first = np.append(0, last + 1)[:-1]
    unknown = np.append(0, np.cumsum((gaps == UNKNOWN).any(axis=1)))
    whole = unknown[last + 1] == unknown[first]
    return first[whole], last[whole]


def _stretches(book: Book, origins: Ints, span: int | None) -> Iterator[tuple[slice, Bools]]:
    """Runs of origins, and (F,) the factors they hold whose gaps bear on their last `span` moves."""
    if book.gaps is None:
        yield slice(None), np.zeros(book.moves.shape[1], dtype=bool)
        return
    needed = book.needs(origins) & book.gaps.any(axis=0)
    columns = np.flatnonzero(needed.any(axis=0))
    gaps = book.gaps[:, columns]
    # The move after a missing price reaches back beyond its own period.
    flawed = gaps != 0
    flawed[1:] |= gaps[:-1] == UNPRICED
    counts = np.zeros((len(gaps) + 1, len(columns)), dtype=np.int32)
    np.cumsum(flawed, axis=0, out=counts[1:])
    held = needed[:, columns]

    def flaws(reach: Ints) -> Ints:
        return np.asarray((counts[origins] - counts[np.maximum(origins - reach, 0)]) * held)

    # Each flaw lengthens the window by at most a period, which may then take in further flaws.
    reach = origins.copy()
    if span is not None:
        trial = np.full_like(origins, span)
        for _ in range(_WIDENINGS):
            trial = span + flaws(trial).sum(axis=1)
        reach = np.where(span + flaws(trial).sum(axis=1) == trial, trial, origins)
    needed[:, columns] = flaws(reach) > 0
    edges = [0, *(np.flatnonzero((needed[1:] != needed[:-1]).any(axis=1)) + 1), len(origins)]
    for first, stop in itertools.pairwise(edges):
        yield slice(first, stop), needed[first]


def depths(book: Book, origins: Ints, span: int | None = None) -> Ints:
    """(T,) how many past moves the holdings of each origin have. Counts above `span` are not exact."""
    found = origins.copy()
    for part, factors in _stretches(book, origins, span) if len(origins) else ():
        if book.gaps is not None and factors.any():
            found[part] = np.searchsorted(_periods(book.gaps[:, factors])[1], origins[part])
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
    if book.gaps is None or not book.gaps[:, factors].any():
        return book, origins, np.arange(len(book.moves))
    first, last = _periods(book.gaps[: origins[-1], factors])
    skipped = 0 if span is None else max(int(np.searchsorted(last, origins[0])) - span, 0)
    first, last = first[skipped:], last[skipped:]
    moves, gaps = book.moves[first], book.gaps[first]
    for lag in range(1, int((last - first).max(initial=0)) + 1):
        longer = np.flatnonzero(last - first >= lag)
        moves[longer] = book.then(moves[longer], book.moves[first[longer] + lag])
        gaps[longer] = np.maximum(gaps[longer], book.gaps[first[longer] + lag])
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

    pieces = []
    for part, factors in _stretches(book, request.origins, span):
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
