"""Past moves of a book's risk factors, rescaled to today's volatility, and the book revalued in each."""

from __future__ import annotations

import copy

import numpy as np

from varcli.arrays import Floats, Ints
from varcli.models.base import Forecast, Request
from varcli.models.books.book import Book, stretched_note
from varcli.models.books.parts import Parts
from varcli.models.distributions.base import Distribution
from varcli.models.distributions.position_risk import PositionRisk, Scenarios
from varcli.models.driver.horizon import overlapping
from varcli.models.fallback import window_count
from varcli.models.notes import dated_note
from varcli.models.revalued import CHUNK
from varcli.models.tails.empirical import Interpolation, empirical_cdf, sliding_empirical_tail
from varcli.models.volatility.shocks import BROKEN_NOTE, filtered_shocks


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
        self.horizon = request.horizon
        origins, spans = request.origins, overlapping(request) if direct else request
        self.moves = book.over(request.horizon).moves if direct else book.moves
        self.ends = spans.origins
        self.sizes = self.ends - warm_up if spans.window is None else spans.sizes

        shocks, sigma = np.empty(self.moves.shape[::-1]), np.empty((book.moves.shape[1], len(origins)))
        self.broken, self.stalled = np.zeros((2, *sigma.T.shape), dtype=bool)
        for factor, column in enumerate(np.ascontiguousarray(book.moves.T)):
            found = filtered_shocks(column, warm_up, decay)
            shocks[factor], breaks = found.measure(self.moves[:, factor] if direct else column)
            sigma[factor] = found.sigma[origins]
            if breaks.any():
                self.broken[:, factor] = window_count(breaks, self.ends, self.sizes) > 0
            if (stalled := found.stalled[origins]).any():
                moved = window_count(column != 0, origins, request.sizes) > 0
                self.stalled[:, factor] = stalled & moved
        self.shocks, self.sigma = np.ascontiguousarray(shocks.T), np.ascontiguousarray(sigma.T)

    def _moves(self, column: int) -> Floats:
        """(scenarios, factors) for one origin. A factor whose prices are stale keeps its past moves."""
        rows, stalled = slice(self.ends[column] - self.sizes[column], self.ends[column]), self.stalled[column]
        moves = self.shocks[rows] * self.sigma[column]
        if stalled.any():
            moves[:, stalled] = self.moves[rows, stalled]
        return moves if self.direct else self.book.stretched(moves, self.request.horizon)

    def at(self, columns: Ints) -> Distribution:
        some = copy.copy(self)
        some.request, some.ends, some.sizes = (
            self.request.at(columns),
            self.ends[columns],
            self.sizes[columns],
        )
        some.sigma, some.broken, some.stalled = (
            self.sigma[columns],
            self.broken[columns],
            self.stalled[columns],
        )
        return some

    def cdf(self, outcomes: Floats) -> Floats:
        samples = (np.sort(self._pnl(column)) for column in range(len(outcomes)))
        return np.array(
            [empirical_cdf(*pair, self.interpolation) for pair in zip(samples, outcomes, strict=True)]
        )

    def by_position(self, column: int, parts: Parts, tail: float) -> PositionRisk:
        return Scenarios(parts.unit_pnl(self._moves(column)), tail, self.interpolation)

    def _pnl(self, column: int) -> Floats:
        book, origin, end = self.book, int(self.request.origins[column]), self.ends[column]
        unstretched = self.direct or self.request.horizon == 1
        if book.linear and unstretched and not book.foreign and not self.stalled[column].any():
            # Scaling the exposures instead of the shocks halves the work.
            exposures = book.exposures(origin) * self.sigma[column]
            return np.asarray(np.einsum("mf,f->m", self.shocks[end - self.sizes[column] : end], exposures))
        return book.revalue(origin, self._moves(column))

    def forecast(self, tails: Floats) -> Forecast:
        request, book, count = self.request, self.book, len(self.ends)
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
        held = book.needs(request.origins) if self.broken.any() or self.stalled.any() else False
        broken, stalled = (np.asarray((marks & held).any(axis=1)) for marks in (self.broken, self.stalled))
        words = "a holding's latest prices are stale on {dates}: its moves are not rescaled"
        notes = dated_note(broken, "break", BROKEN_NOTE) + dated_note(stalled, "stale_prices", words)
        notes += () if self.direct else stretched_note(request.horizon)
        return Forecast(var, es, fallback=broken | stalled, notes=notes)
