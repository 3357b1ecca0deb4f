"""Past moves of a book's risk factors, rescaled to today's volatility, and the book revalued in each."""

from __future__ import annotations

import copy

import numpy as np

from varcli.arrays import Bools, Floats, Ints
from varcli.models.base import Forecast, Request
from varcli.models.books.book import Book, stretched_note
from varcli.models.books.parts import Parts
from varcli.models.distributions.base import Distribution
from varcli.models.distributions.position_risk import PositionRisk, Scenarios
from varcli.models.driver.horizon import overlapping
from varcli.models.notes import dated_note
from varcli.models.revalued import CHUNK
from varcli.models.tails.empirical import Interpolation, empirical_cdf, sliding_empirical_tail
from varcli.models.volatility.shocks import BROKEN_NOTE, filtered_shocks

_BATCH = 30_000  # moves that are filtered at once; more would leave the cache


class _Filtered:
    """The factors' shocks, (n, F), and volatilities, (n + 1, F). A column is 0 until it is asked for."""

    def __init__(self, moves: Floats, outcomes: Floats, warm_up: int, decay: float) -> None:
        """`outcomes` are the `moves`, or the overlapping ones over a horizon."""
        self.moves, self.outcomes, self.warm_up, self.decay = moves, outcomes, warm_up, decay
        periods, factors = moves.shape
        self.shocks, self.broken = np.zeros(outcomes.shape), np.zeros(outcomes.shape, dtype=bool)
        self.sigma, self.stalled = np.zeros((periods + 1, factors)), np.zeros((periods + 1, factors), bool)
        self._done = np.zeros(factors, dtype=bool)

    def add(self, factors: Bools | bool) -> None:
        """The filter reads nothing but its window, so several factors can be laid end to end."""
        wanted, periods, count = np.flatnonzero(factors & ~self._done), len(self.moves), len(self.outcomes)
        step = max(_BATCH // periods, 1)
        for some in (wanted[first : first + step] for first in range(0, len(wanted), step)):
            moves = outcomes = self.moves.T[some]
            if count < periods:
                outcomes = np.pad(self.outcomes.T[some], ((0, 0), (0, periods - count)))
            found = filtered_shocks(moves.ravel(), self.warm_up, self.decay)
            shocks, broken = found.measure(outcomes.ravel()[: outcomes.size - periods + count])
            self.shocks[:, some] = np.resize(shocks, moves.shape)[:, :count].T
            self.sigma[1:, some] = found.sigma[1:].reshape(moves.shape).T
            if broken.any():
                self.broken[:, some] = np.resize(broken, moves.shape)[:, :count].T
            if found.stalled.any():
                self.stalled[1:, some] = found.stalled[1:].reshape(moves.shape).T
        self._done[wanted] = True


class FilteredScenarios(Distribution):
    """Each factor is filtered on its own. `direct`: the moves span the horizon, and are not stretched."""

    def __init__(
        self,
        request: Request,
        book: Book,
        warm_up: int,
        decay: float,
        interpolation: Interpolation,
        direct: bool,
    ) -> None:
        self.request, self.book, self.interpolation, self.direct = request, book, interpolation, direct
        self.horizon, self.windows = request.horizon, request.sizes
        spans = overlapping(request) if direct else request
        self.ends = spans.origins
        self.sizes = self.ends - warm_up if spans.window is None else spans.sizes
        outcomes = book.over(request.horizon).moves if direct else book.moves
        self.filtered = _Filtered(book.moves, outcomes, warm_up, decay)
        self.filtered.add(np.asarray(book.needs(request.origins).any(axis=0)))

    def _rows(self, column: int) -> slice:
        return slice(self.ends[column] - self.sizes[column], self.ends[column])

    def _stalled(self, column: int) -> Bools:
        """(F,) the factors whose prices are stale at one origin, though they moved within its window."""
        origin = self.request.origins[column]
        stalled: Bools = self.filtered.stalled[origin].copy()
        if stalled.any():
            stalled[stalled] = self.book.moves[origin - self.windows[column] : origin, stalled].any(axis=0)
        return stalled

    def _moves(self, column: int) -> Floats:
        """(scenarios, factors) for one origin. A factor whose prices are stale keeps its past moves."""
        filtered, rows, stalled = self.filtered, self._rows(column), self._stalled(column)
        moves = filtered.shocks[rows] * filtered.sigma[self.request.origins[column]]
        if stalled.any():
            moves[:, stalled] = filtered.outcomes[rows, stalled]
        return moves if self.direct else self.book.stretched(moves, self.request.horizon)

    def at(self, columns: Ints) -> Distribution:
        some = copy.copy(self)
        some.request, some.ends = self.request.at(columns), self.ends[columns]
        some.sizes, some.windows = self.sizes[columns], self.windows[columns]
        return some

    def cdf(self, outcomes: Floats) -> Floats:
        samples = (np.sort(self._pnl(column)) for column in range(len(outcomes)))
        return np.array(
            [empirical_cdf(*pair, self.interpolation) for pair in zip(samples, outcomes, strict=True)]
        )

    def by_position(self, column: int, parts: Parts, tail: float) -> PositionRisk:
        self.filtered.add(True)
        return Scenarios(parts.unit_pnl(self._moves(column)), tail, self.interpolation)

    def _pnl(self, column: int) -> Floats:
        book, origin, filtered = self.book, int(self.request.origins[column]), self.filtered
        unstretched = self.direct or self.request.horizon == 1
        if book.linear and unstretched and not book.foreign:
            exposures = book.exposures(origin)
            if not exposures[self._stalled(column)].any():
                # Scaling the exposures instead of the shocks halves the work.
                scaled = exposures * filtered.sigma[origin]
                return np.asarray(np.einsum("mf,f->m", filtered.shocks[self._rows(column)], scaled))
        return book.revalue(origin, self._moves(column))

    def _fallbacks(self) -> Bools:
        """(2, T) where something held has a break in its window, and where its prices are stale."""
        filtered, origins = self.filtered, self.request.origins
        found = np.zeros((2, len(origins)), dtype=bool)
        if filtered.broken.any() or filtered.stalled[origins].any():
            for column, held in enumerate(self.book.needs(origins)):
                broken = filtered.broken[self._rows(column)].any(axis=0)
                found[:, column] = (broken & held).any(), (self._stalled(column) & held).any()
        return found

    def forecast(self, tails: Floats) -> Forecast:
        request, count = self.request, len(self.ends)
        step = 1 if request.window is None else max(CHUNK // request.window, 1)
        figures = []
        for first in range(0, count, step):
            samples = [self._pnl(column) for column in range(first, min(first + step, count))]
            size = len(samples[0])
            ends = size * np.arange(1, len(samples) + 1)
            figures.append(
                sliding_empirical_tail(np.concatenate(samples), ends, size, tails, self.interpolation)
            )
        var, es = np.concatenate(figures, axis=-1)
        broken, stalled = self._fallbacks()
        words = "a holding's latest prices are stale on {dates}: its moves are not rescaled"
        notes = dated_note(broken, "break", BROKEN_NOTE) + dated_note(stalled, "stale_prices", words)
        notes += () if self.direct else stretched_note(request.horizon)
        return Forecast(var, es, fallback=broken | stalled, notes=notes)
