"""Each risk factor of a book under `pooled`, on its own calendar and with its own highs and lows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from varcli.arrays import Bools, Floats
from varcli.models.books.book import Book
from varcli.models.books.past import PastMoves
from varcli.models.pooled import MIN_WINDOW
from varcli.models.pooled.formula import Constants, series_var
from varcli.models.pooled.terms import WARM_UP, Means, is_stale, lagged, quotient, within
from varcli.models.request import Request

SHOCK_LIMIT = 3.0  # times the 99% VaR, or about eight standard deviations


class AssetRisks:
    """Arrays by origin, up to the request's last, before steering. With under MIN_WINDOW moves, VaR is 0."""

    def __init__(self, constants: Constants, request: Request, book: Book, bars: bool) -> None:
        count, factors = int(request.origins[-1]), book.moves.shape[1]
        var, shocks = np.zeros((factors, 2, 2, count + 1)), np.zeros((factors, count))
        stale = np.ones((factors, count + 1), dtype=bool)
        for factor, moves in enumerate(np.ascontiguousarray(book.moves[:count].T)):
            rows = np.arange(count) if book.gaps is None else np.flatnonzero(book.gaps[:count, factor] == 0)
            if len(rows) < MIN_WINDOW or not moves.any():
                continue
            own = replace(
                request,
                returns=moves[rows],
                origins=np.arange(1, len(rows) + 1),
                kind="returns" if book.compounding[factor] else "pnl",
                intraday={name: values[rows] for name, values in book.intraday(factor).items() if bars},
                short=False,
            )
            short = replace(own, returns=-own.returns, short=True)
            sides = np.array([series_var(constants, side).var for side in (own, short)])
            before = lagged(sides[:, 0].mean(axis=0))
            before[:WARM_UP] = before[WARM_UP]
            shocks[factor, rows] = within(quotient(own.returns, before), SHOCK_LIMIT)
            # An origin takes the figures that follow the factor's last move before it.
            latest = rows.searchsorted(np.arange(rows[0] + 1, count + 1)) - 1
            var[factor, :, :, rows[0] + 1 :] = sides[:, :, latest]
            stale[factor, rows[0] + 1 :] = is_stale(own.returns, Means(request.window or count))[latest]
        # (2, n + 1, F) each: the 99% and the 95% VaR of one unit.
        self.long, self.short = np.ascontiguousarray(var.transpose(1, 2, 3, 0))
        self.scale: Floats = (self.long[0] + self.short[0]) / 2  # (n + 1, F)
        # Cash never moves, and an exchange rate may be fixed.
        self.stale: Bools = stale.T & ~book.has_role("cash", "rate")
        # A shock is a move over the `scale` before it.
        self.moves, self.shocks = PastMoves(book.moves[:count]), PastMoves(shocks.T)
