"""A shock never collapses the next VaR.

A refit can explain a crash away: EGARCH by a variance that falls after losses, a regression by a negative
slope. So VaR after each shock is compared with VaR before it. Where it has collapsed, the stand-in takes
over, at no less than the earlier VaR, and stays until the method recovers. So it does where a price that
never moved has jumped, and VaR is still zero.
"""

from __future__ import annotations

import contextlib
from dataclasses import replace

import numpy as np

from varcli.arrays import Bools, Floats, Ints
from varcli.errors import CannotRun
from varcli.models.base import Forecast, Method, Request, Runner
from varcli.models.books.parts import Parts
from varcli.models.distributions.base import Adjusted, Distribution
from varcli.models.distributions.position_risk import PositionRisk
from varcli.models.driver.stand_in import StandIn
from varcli.models.fallback import in_order, substitute

NOTABLE, SEVERE = 2.0, 5.0  # a move, over the window's mean absolute return
LATELY = 20  # periods; while a larger move fades from a volatility, VaR may rightly fall
# The share of VaR that must be left after a crash, and after any other shock.
AFTER_CRASH, AFTER_SHOCK = 0.999, 0.5
AFTER_DRIFT = 0.8  # after a crash that also changed a book's holdings a little
RECOVERED = 0.9  # of the earlier VaR, or of the stand-in's if that is lower
LONGEST = 10  # periods for which one shock keeps the stand-in
STEADY_WINDOW = 30  # in a shorter one, a single return leaving can halve any method's VaR
JUDGED_TAIL = 0.01  # whichever levels were asked for, so that no level changes another
_NOTE = "the greater of historical and ewma stands in on {dates}: the method's VaR fell after a large move"


def find_shocks(request: Request, first: int) -> tuple[Ints, Floats]:
    """The periods from `first` on that are shocks, and the share of VaR that must be left after each.

    A shock is the window's worst loss, its best gain if severe, or any severe loss or fall of the market.
    A crash is a fall of the market that is severe, the window's worst, and the largest move of late.
    """
    returns = request.returns[: request.origins[-1]]
    n = len(returns)
    window = min(request.window or n, n)
    sizes = np.abs(returns)
    total = np.concatenate(([0.0], np.cumsum(sizes)))
    usual = total[:-1].copy()
    usual[window:] -= total[: n - window]
    usual[window:] /= window
    usual[1:window] /= np.arange(1, window)
    periods = np.flatnonzero((returns < -NOTABLE * usual) | (returns > SEVERE * usual))
    periods = periods[periods >= first]
    if not len(periods):
        return periods, np.empty(0)

    moves = returns[periods]
    if window == n:
        lowest, highest = (pick.accumulate(returns)[periods - 1] for pick in (np.minimum, np.maximum))
    else:
        edges = np.column_stack((np.maximum(periods - window, 0), periods)).ravel()
        lowest, highest = (pick.reduceat(returns, edges)[::2] for pick in (np.minimum, np.maximum))
    record, severe = (moves < lowest) | (moves > highest), sizes[periods] > SEVERE * usual[periods]
    fell = request.sign * moves < 0
    shock = record | (severe & (fell | (moves < 0)))
    kept = np.full(len(periods), AFTER_SHOCK)
    for index in np.flatnonzero(record & severe & fell).tolist():
        period = periods[index]
        if sizes[period] > sizes[max(period - LATELY, 0) : period].max():
            kept[index] = AFTER_CRASH
    return periods[shock], kept[shock]


def _chains(shocks: Ints) -> Ints:
    """Numbers the runs of shocks in which each can bear on the VaR before the next."""
    return np.concatenate(([0], np.cumsum(shocks[1:] - shocks[:-1] > LONGEST)))


def _like_for_like(request: Request, shocks: Ints, kept: Floats) -> tuple[Floats, Floats]:
    """How much a book grew over each shock, and `kept` eased where it is no longer the same book."""
    growth, kept, book = np.ones(len(shocks)), kept.copy(), request.book
    if book is None or len(book.state) == 1:
        return growth, kept
    for index, shock in enumerate(shocks.tolist()):
        moves = book.moves[max(shock - (request.window or shock), 0) : shock]
        old, new = book.revalue(shock, moves), book.revalue(shock + 1, moves)
        if not np.array_equal(old, new):
            sizes = np.linalg.norm(old), np.linalg.norm(new)
            alike = old @ new > 0.99 * sizes[0] * sizes[1]
            # After a switch to other assets, the earlier VaR says nothing.
            growth[index] = sizes[1] / sizes[0] if alike else 0.0
            linear = book.linear or shock + 1 < book.turning_point
            kept[index] = min(kept[index], AFTER_DRIFT if linear else AFTER_SHOCK)
    return growth, kept


def _factors(var: Floats, other: Floats, columns: Ints, growth: Floats, kept: Floats) -> Floats:
    """What to multiply the stand-in's VaR `other` by, and 0 where the method stands; shocks at `columns`."""
    factors = np.zeros_like(var)
    for column, grown, share in zip(columns, growth, kept, strict=True):
        pair = slice(column, column + 2)
        before, after = np.where(factors[:, pair] > 0, factors[:, pair] * other[:, pair], var[:, pair]).T
        asleep = (before == 0) & (after == 0) & (grown > 0)
        before = np.where(asleep, other[:, column + 1], grown * before)
        down = (before > 0) & (after < share * before) & (other[:, column + 1] > 0)
        factors[down, column + 1] = np.maximum(before[down] / other[down, column + 1], 1.0)
        for later in range(column + 2, min(column + LONGEST + 1, var.shape[1])):
            down &= var[:, later] < RECOVERED * np.minimum(before, other[:, later])
            factors[down, later] = 1.0
    return factors


class Steadied(Adjusted):
    """A method's distribution, or the stand-in's where it has collapsed.

    `runner` gives the stand-in, and the method on dates around a shock that the request does not cover.
    """

    def __init__(self, inner: Distribution, request: Request, method: Method, runner: Runner) -> None:
        super().__init__(inner, request, self._replaced)
        self.method, self.runner = method, runner
        self._judged: Floats | None = None  # (1, T) the stand-in's factors, if they hold for every level

    def at(self, columns: Ints) -> Steadied:
        some = Steadied(self.inner.at(columns), self.request.at(columns), self.method, self.runner)
        some._judged = None if self._judged is None else self._judged[:, columns]
        return some

    def by_position(self, column: int, parts: Parts, tail: float) -> PositionRisk:
        one, tails = self.at(np.array([column])), np.array([tail])
        if np.array_equal(one.forecast(tails).var, one.inner.forecast(tails).var):
            return self.inner.by_position(column, parts, tail)
        return self.runner(StandIn(), one.request).by_position(0, parts, tail)

    def _replaced(self, inner: Distribution, request: Request) -> Forecast:
        forecast = inner.forecast(request.tails)
        # A method that cannot collapse is at risk only where something else stood in for it.
        exposed: Bools | bool = True
        if self.method.cannot_collapse and request.first_window >= STEADY_WINDOW:
            if forecast.fallback is None or not forecast.fallback.any():
                return forecast
            exposed = forecast.fallback
        judged = self._stand_in_factors(request, forecast) if self._judged is None else self._judged
        self._judged = judged[:1] if self.has_cdf() else None
        factors = np.broadcast_to(judged, forecast.var.shape) * exposed
        if not (dates := factors.any(axis=0)).any():
            return forecast
        other = self.runner(StandIn(), request.at(np.flatnonzero(dates))).forecast(request.tails)
        var, es = factors[:, dates] * np.array([other.var, other.es])
        lacking = np.isnan(forecast.es[:, dates])  # as in an ensemble with a user's method that gives none
        forecast = substitute(forecast, factors > 0, (var, np.where(lacking, np.nan, es)), "collapse", _NOTE)
        return forecast if self.has_cdf() else in_order(forecast, request.tails)

    def _stand_in_factors(self, request: Request, forecast: Forecast) -> Floats:
        """(L, T) what to multiply the stand-in's figures by, and 0 where the method stands."""
        origins, factors = request.origins, np.zeros_like(forecast.var)
        first = self.method.first_origin(request.first_window) - min(LONGEST, request.first_window // 3)
        shocks, kept = find_shocks(request, max(first, request.book.start if request.book else 0))
        if not len(shocks):
            return factors
        chains = _chains(shocks)
        felt = origins[origins.searchsorted(shocks, side="right")] <= shocks + LONGEST
        wanted = np.bincount(chains, felt)[chains] > 0
        if not wanted.any():
            return factors
        shocks, chains = shocks[wanted], chains[wanted]
        growth, kept = _like_for_like(request, shocks, kept[wanted])

        # Levels that are fitted apart can fail apart, so each is judged for itself.
        tails = np.array([JUDGED_TAIL]) if self.has_cdf() else request.tails
        around = np.union1d(shocks, shocks + 1)
        var, columns = self._var(request, forecast, tails, around), around.searchsorted(shocks)
        before = growth * var[:, columns]
        asleep = (var[:, columns] == 0) & (var[:, columns + 1] == 0)
        collapsed = (asleep | ((before > 0) & (var[:, columns + 1] < kept * before))).any(axis=0)
        if not collapsed.any():
            return factors

        wanted = np.bincount(chains, collapsed)[chains] > 0
        span = np.unique(np.minimum(shocks[wanted, None] + np.arange(LONGEST + 1), origins[-1]))
        # The stand-in needs a whole window, which an origin before the method's first may lack.
        whole = np.maximum(span, request.first_window)
        known = np.unique(whole)
        other = self.runner(StandIn(), replace(request, origins=known)).forecast(tails).var
        var, columns = self._var(request, forecast, tails, span), span.searchsorted(shocks[wanted])
        found = _factors(var, other[:, known.searchsorted(whole)], columns, growth[wanted], kept[wanted])
        factors[:, np.isin(origins, span)] = found[:, np.isin(span, origins)]
        return factors

    def _var(self, request: Request, forecast: Forecast, tails: Floats, origins: Ints) -> Floats:
        """(L, T) the method's own VaR at any origins; NaN where there is none."""
        var = np.full((len(tails), len(origins)), np.nan)
        covered, asked = np.isin(origins, request.origins), request.tails.tolist()
        columns = request.origins.searchsorted(origins[covered])
        if set(tails.tolist()) <= set(asked):
            var[:, covered] = forecast.var[[asked.index(tail) for tail in tails.tolist()]][:, columns]
        elif covered.any():
            var[:, covered] = self.inner.at(columns).forecast(tails).var

        first = self.method.first_origin(request.first_window)
        if (others := ~covered & (origins >= first)).any():
            with contextlib.suppress(CannotRun):  # a book whose assets had too little history then
                more = self.runner(self.method, replace(request, origins=origins[others]))
                var[:, others], others = more.forecast(tails).var, np.zeros_like(others)
        # Before the first origin, the window is what there is.
        for column in np.flatnonzero(others | (origins < first)):
            size = request.first_window - max(first - int(origins[column]), 0)
            one = replace(
                request, origins=origins[[column]], window=request.window and size, min_periods=size
            )
            with contextlib.suppress(CannotRun):
                var[:, column] = self.runner(self.method, one).forecast(tails).var[:, 0]
        return var
