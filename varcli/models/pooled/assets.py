"""Each risk factor of a book under `pooled`, on its own calendar and with its own highs and lows."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from varcli.arrays import Bools, Floats
from varcli.models.books.book import Book
from varcli.models.books.past import PastMoves
from varcli.models.pooled import MIN_WINDOW
from varcli.models.pooled.formula import Constants, weigh
from varcli.models.pooled.terms import (
    SIGNED,
    WARM_UP,
    Means,
    close_terms,
    intraday_ranges,
    lagged,
    quotient,
    range_terms,
    within,
)

SHOCK_LIMIT = 3.0  # times the 99% VaR, or about eight standard deviations


def _both_sides(
    constants: Constants, returns: Floats, intraday: Mapping[str, Floats], mean: Means
) -> tuple[Floats, Bools]:
    """(2, 2, n) a long's and a short's 99% and 95% VaR after each return, and (n,) where prices are stale."""
    closes = close_terms(returns, mean)

    def weighed(inputs: str, terms: Mapping[str, Floats]) -> Floats:
        mirrored = {name: -values if name in SIGNED else values for name, values in terms.items()}
        sides = (terms, 1.0), (mirrored, -1.0)
        return np.array([weigh(constants[inputs], own, closes.floor, side)[:2] for own, side in sides])

    var = weighed("close", closes.terms)
    for intraday_range in reversed(list(intraday_ranges(returns, intraday, "returns", short=False))):
        terms, usable = range_terms(closes, intraday_range, mean)
        var = np.where(usable, weighed("range", terms), var)
    return var, closes.stale


class AssetRisks:
    """Arrays by origin, up to origin `count`, before steering. With under MIN_WINDOW moves, VaR is 0."""

    def __init__(self, constants: Constants, book: Book, count: int, window: int | None, bars: bool) -> None:
        factors, mean = book.moves.shape[1], Means(window or count)
        var, shocks = np.zeros((factors, 2, 2, count + 1)), np.zeros((factors, count))
        stale = np.ones((factors, count + 1), dtype=bool)
        for factor, moves in enumerate(np.ascontiguousarray(book.moves[:count].T)):
            rows = np.arange(count) if book.gaps is None else np.flatnonzero(book.gaps[:count, factor] == 0)
            if len(rows) < MIN_WINDOW:
                continue
            intraday = {name: values[rows] for name, values in book.intraday(factor).items() if bars}
            sides, halted = _both_sides(constants, moves[rows], intraday, mean)
            before = lagged(sides[:, 0].mean(axis=0))
            before[:WARM_UP] = before[WARM_UP]
            shocks[factor, rows] = within(quotient(moves[rows], before), SHOCK_LIMIT)
            # An origin takes the figures that follow the factor's last move before it.
            origins, latest = (
                slice(rows[0] + 1, None),
                np.repeat(np.arange(len(rows)), np.diff(rows, append=count)),
            )
            var[factor, :, :, origins], stale[factor, origins] = sides.take(latest, axis=2), halted[latest]
        # (2, n + 1, F) each: the 99% and the 95% VaR of one unit.
        self.long, self.short = np.ascontiguousarray(var.transpose(1, 2, 3, 0))
        self.scale: Floats = (self.long[0] + self.short[0]) / 2  # (n + 1, F)
        # Cash never moves, and an exchange rate may be fixed.
        self.stale: Bools = stale.T & ~book.has_role("cash", "rate")
        # A shock is a move over the `scale` before it.
        self.moves, self.shocks = PastMoves(book.moves[:count]), PastMoves(shocks.T)
