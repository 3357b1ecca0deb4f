"""`horizon_rule: paths`: from one period to h, along the path that volatility is expected to take.

Today's 99% VaR fades into its long-run level. k periods ahead it is

    v_k = long + (VaR - long) 0.5^(k / 40)

and over h periods, before it is compounded,

    sqrt(sum of v_k^2) x exp(1.25 follow (1 - 1 / h) + (0.06 + 2 leverage + 0.05 direction) (1 - 1 / sqrt(h)))

Moves that follow each other add up to more, and so do those whose volatility can rise on the way.
docs/paths.md defines the terms.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from varcli.arrays import Bools, Floats
from varcli.models.books.book import Book
from varcli.models.books.past import PastMoves, SharedPeriods, chunks
from varcli.models.notes import Notes, dated_note
from varcli.models.pooled.terms import CLIP, Means, lagged, quotient, within
from varcli.models.request import Request
from varcli.notices import note

HISTORY = 1_000  # periods behind the long-run level, `follow` and `leverage`, where there are so many
RECENT = 100  # periods behind each past period's usual size and trend
HALF_LIFE = 40  # of today's distance from the long-run level
VAR_PER_SIZE = 3.2  # a 99% VaR over the mean absolute return
DOUBT = 250  # a history of n periods counts for n / (n + DOUBT) of its `follow` and `leverage`
FOLLOW, MARGIN, LEVERAGE, DIRECTION = 1.25, 0.06, 2.0, 0.05


class Outlook(NamedTuple):
    """What the past says of the periods ahead; (T,) each."""

    periods: Floats  # of history
    long_run: Floats  # the mean absolute return
    follow: Floats  # the autocorrelation of returns
    leverage: Floats  # how much losses have raised the size of the next move
    direction: Floats  # 1 if all is long, -1 if all is short
    curvature: Floats  # a loss of x in logarithms is one of (1 - exp(-curvature x)) / curvature

    def growth(self, var99: Floats, horizon: int) -> Floats:
        """(T,) what takes the place of sqrt(h), for moves in logarithms."""
        today, long_run = 0.5 ** (np.arange(horizon) / HALF_LIFE), VAR_PER_SIZE * self.long_run
        gap = var99 - long_run
        variance = horizon * long_run**2 + 2 * today.sum() * long_run * gap + (today**2).sum() * gap**2
        trust = self.periods / (self.periods + DOUBT)
        tail = MARGIN + LEVERAGE * trust * self.leverage + DIRECTION * self.direction
        factor = np.exp(FOLLOW * trust * self.follow * (1 - 1 / horizon) + tail * (1 - horizon**-0.5))
        return quotient(np.sqrt(variance) * factor, var99)

    def anchors(self, var: Floats, horizon: int) -> Floats:
        """(2, T) the 99% and the 95% VaR over the horizon, from those of one period."""
        logs = var * self.growth(var[0], horizon)
        bent = np.maximum(self.curvature * logs, -50.0)
        return np.asarray(logs * np.divide(-np.expm1(-bent), bent, out=np.ones_like(bent), where=bent != 0))

    def notes(self, horizon: int) -> Notes:
        words = "follows volatility's path for {horizon} periods, towards its level in the last {periods:,}"
        used = note("paths", words, horizon=horizon, periods=int(self.periods[-1]))
        return (
            used,
            *dated_note(
                self.periods < self.periods[-1], "short_history", "the path has less history on {dates}"
            ),
        )


def _history(returns: Floats, known: Floats, total: Callable[[Floats], Floats]) -> list[Floats]:
    """The first four fields of `Outlook`. `total` sums a series over the history of each origin."""
    recent, sizes = Means(RECENT), np.abs(returns)
    counted = total(known)
    month = quotient(recent(sizes, 20), recent(known, 20))
    shocks = within(quotient(returns, lagged(month)), CLIP)
    trend, absolute = lagged(recent(shocks, 5)), np.abs(shocks)

    def mean(x: Floats) -> Floats:
        return quotient(total(x), counted)

    follow = quotient(mean(shocks * lagged(shocks)) - mean(shocks) ** 2, mean(shocks * shocks))
    leverage = within(mean(trend * known) * mean(absolute) - mean(trend * absolute), 0.12)
    return [np.round(counted), mean(sizes), follow, leverage]


def series_outlook(request: Request) -> Outlook:
    # Unknown periods come first, as in a book's short past.
    returns, known = (np.pad(x, (HISTORY, 0)) for x in (request.returns, np.ones(len(request.returns))))
    ends, ones = HISTORY + request.origins - 1, np.ones(len(request.origins))
    history = _history(returns, known, lambda x: HISTORY * Means(HISTORY)(x, np.inf)[ends])
    return Outlook._make([*history, request.sign * ones, request.sign * (request.kind == "returns") * ones])


def book_outlook(request: Request, book: Book, exposures: Floats, needed: Bools) -> Outlook:
    """The outlook of each origin's exposures, (T, F), on the periods that the `needed` factors share."""
    past, periods, span = PastMoves(book.moves), SharedPeriods(book), HISTORY + 2 * RECENT
    parts = []
    for part in chunks(len(request.origins)):
        origins, held = request.origins[part], exposures[part]
        known = periods.before(origins, needed[part], span).astype(np.float64)
        # Laid end to end, the pasts are one series. The first 2 x RECENT periods of each keep them apart.
        history = _history(
            (known * past.pnl(origins, held, span)).ravel(),
            known.ravel(),
            lambda x: x.reshape(-1, span)[:, -HISTORY:].sum(axis=1),
        )
        # Each factor is taken to move against its holder by the same multiple of its size.
        sizes = past.sizes(origins, np.ascontiguousarray(known[:, -DOUBT:]))
        moves = quotient(sizes, (np.abs(held) * sizes).sum(axis=1, keepdims=True))
        curvature = (held * moves * moves * book.compounding).sum(axis=1)
        if not book.holds:  # rebalanced, so it is the book's own returns that compound
            curvature[:] = request.sign * (request.kind == "returns")
        parts.append([*history, (held * moves).sum(axis=1), curvature])
    return Outlook(*np.hstack(parts))
