"""Lets any single-series method forecast a portfolio: today's holdings are applied to the window's moves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from varcli.arrays import Floats, Ints
from varcli.models.base import Forecast, Method, Request
from varcli.models.books.book import Book, stretched_note
from varcli.models.books.parts import Parts
from varcli.models.distributions.base import Distribution, Noted, WithPositions, Wrapped, consecutive
from varcli.models.distributions.position_risk import Affine, PositionRisk, Repriced
from varcli.models.driver.horizon import at_horizon, direct_on_book, is_direct
from varcli.models.notes import Notes
from varcli.models.revalued import Revalued, decay, decays
from varcli.notices import note

LIMITED_LOSS = note("limited_loss", "a distribution fitted to revalued P&L ignores an option's limited loss")


@dataclass(frozen=True)
class Replay:
    """A method on the P&L that each origin's holdings would have had in the past."""

    method: Method
    # True: its figures are read off past outcomes, so they stay within what a position can lose.
    scenarios: bool = False
    # One period's risk by position, from the (w, K) P&L in the window and a tail. None: ask the method again.
    formula: Callable[[Floats, float], PositionRisk] | None = None
    # The distribution of a book that changes, all at once. None: ask the method span by span.
    changing: Callable[[Request, Revalued], Distribution] | None = None

    def __call__(self, request: Request, book: Book) -> Distribution:
        if book.holds and is_direct(self.method, request) and self.method.direct_rule() == "outcomes":
            return direct_on_book(self, request, book)
        stretch = self._stretch(request, book)
        past = Revalued(book, book.stretched(book.moves, stretch), decays(book) and not self.scenarios)
        as_series = replace(request, horizon=request.horizon // stretch, book=None)
        if self.changing and len(book.state) > 1:
            found = self.changing(as_series, past)
        else:
            found = self._span_by_span(as_series, past)
        found = WithPositions(found, request, self._by_position)
        notes: Notes = stretched_note(stretch) + (LIMITED_LOSS,) * (not book.linear and not self.scenarios)
        return Noted(Decayed(found, request) if past.less_decay else found, notes, request.horizon)

    def _stretch(self, request: Request, book: Book) -> int:
        """The loss of a held position does not grow with sqrt(h), so its factors are scaled, not its VaR."""
        return request.horizon if not book.linear or (book.holds and self.scenarios) else 1

    def _first_row(self, request: Request, origin: int) -> int:
        if request.window is None or self.method.data_needs().history != "window":
            return 0
        return max(origin - self.method.first_origin(request.window), 0)

    def _span_by_span(self, request: Request, past: Revalued) -> Distribution:
        method, needs = self.method, self.method.data_needs()
        only_window = request.window is not None and needs.history == "window" and not needs.columns
        if self.scenarios and len(past.book.state) > 1 and only_window:
            # Order statistics do not depend on where a window lies, so many can be laid end to end.
            size, nothing = method.first_origin(request.first_window), np.empty((0, len(past.moves)))
            laid = past.as_series(request.origins, size, nothing)
            asked = [replace(request, returns=data[0], origins=ends, regressors={}) for data, ends in laid]
        else:
            asked = []
            for since, origins in past.spans(request.origins):
                # From where the holdings began, so that rounding does not depend on the origins asked for.
                rows = slice(self._first_row(request, since), int(origins[-1]))
                asked.append(_on_rows(request, rows, origins, past.pnl(int(origins[0]), rows)))
        return consecutive([(at_horizon(method, one), len(one.origins)) for one in asked])

    def _by_position(self, request: Request, parts: Parts, tail: float) -> PositionRisk:
        book, origin = request.book, int(request.origins[0])
        assert book is not None
        stretch, rows = self._stretch(request, book), slice(self._first_row(request, origin), origin)
        pnl = parts.unit_pnl(book.stretched(book.moves[rows], stretch))
        if not self.scenarios:
            pnl = pnl - _unit_decay(book, parts)
        as_series = replace(request, horizon=request.horizon // stretch, book=None, tails=np.array([tail]))
        one = _on_rows(as_series, rows, request.origins, pnl @ parts.sizes)

        def answer(returns: Floats, tails: Floats) -> Forecast:
            return at_horizon(self.method, replace(one, returns=returns)).forecast(tails)

        def ask(returns: Floats, _: Floats) -> Floats:
            forecast = answer(returns, one.tails)
            return np.array([forecast.var[0, 0], forecast.es[0, 0]])

        def smoothed(returns: Floats, _: Floats) -> Floats:
            """The mean VaR from half the tail to one and a half times it, and ES."""
            deeper, es, shallower = answer(returns, tail * np.array([0.5, 1.0, 1.5])).es[:, 0]
            return np.array([1.5 * shallower - 0.5 * deeper, es])

        if self.formula is None:
            # A simulated VaR is one path's loss, so its derivative would be noise.
            simulated = tail < 0.5 and answer(one.returns, one.tails).standard_error is not None
            return Repriced(pnl, ask, smoothed=smoothed if simulated else None)
        window = pnl[-int(one.sizes[0]) :]
        if is_direct(self.method, one):
            return self.formula(_linked(window, parts.sizes, one), tail)
        return self.formula(window, tail).over(one.horizon)


def _on_rows(request: Request, rows: slice, origins: Ints, returns: Floats) -> Request:
    regressors = {name: values[rows] for name, values in request.regressors.items()}
    return replace(request, returns=returns, origins=origins - rows.start, regressors=regressors)


def _linked(pnl: Floats, sizes: Floats, request: Request) -> Floats:
    """Each part's share of every overlapping outcome of a rebalanced book, from its (w, K) one-period P&L.

    A period counts by what the book has grown to before it, so the shares add up to the compounded return.
    """
    count = len(pnl) - request.horizon + 1
    linked, growth = np.zeros((count, pnl.shape[1])), np.ones(count)
    for lag in range(request.horizon):
        step = pnl[lag : lag + count]
        linked += growth[:, None] * step
        if request.kind == "returns":
            growth = growth * (1 + request.sign * step @ sizes)
    return linked


def _unit_decay(book: Book, parts: Parts) -> Floats:
    return np.asarray(parts.unit_pnl(np.zeros((1, book.moves.shape[1])))[0])


class Decayed(Wrapped):
    """A distribution of what a book's factors do, shifted by what time alone does to its options."""

    def __init__(self, inner: Distribution, request: Request) -> None:
        super().__init__(inner)
        assert request.book is not None
        self.request, self.book = request, request.book
        self.gains = np.array([decay(self.book, origin) for origin in request.origins.tolist()])

    def forecast(self, tails: Floats) -> Forecast:
        found = self.inner.forecast(tails)
        mean = self.gains if found.mean is None else found.mean + self.gains
        return replace(found, var=found.var - self.gains, es=found.es - self.gains, mean=mean)

    def cdf(self, outcomes: Floats) -> Floats:
        return self.inner.cdf(outcomes - self.gains)

    def by_position(self, column: int, parts: Parts, tail: float) -> PositionRisk:
        return Affine(self.inner.by_position(column, parts, tail), gains=_unit_decay(self.book, parts))

    def at(self, columns: Ints) -> Distribution:
        return Decayed(self.inner.at(columns), self.request.at(columns))
