"""Stressed VaR: the run of past returns on which today's holdings have the highest historical VaR."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from varcli.arrays import Floats, Row
from varcli.models.base import Request
from varcli.models.books.book import Book
from varcli.models.driver.run import uncalibrated
from varcli.models.methods.historical import Historical
from varcli.portfolio.parts import Parts, by_position
from varcli.portfolio.stress.today import Past, Today


class Worst(NamedTuple):
    figures: Row
    var: Floats  # (K,) each part's component
    es: Floats


def worst_windows(
    today: Today, parts: Parts, past: Past, window: int, horizon: int, tails: Floats
) -> Iterator[Worst]:
    """One for each tail. Ties go to the higher ES, and then to the earliest."""
    book, moves = today.book, today.on_all_factors(past.moves)
    stretch = horizon if book.holds else 1
    # Today's parts, as a book of weights on what one unit of each would have made.
    unit_pnl = parts.unit_pnl(book.stretched(moves, stretch))
    fixed, ends = Book(parts.names, unit_pnl, parts.sizes[None]), np.arange(window, len(moves) + 1)
    request = Request(fixed.revalue(0, unit_pnl), ends, tails, window, horizon=horizon // stretch, book=fixed)
    distribution = uncalibrated(Historical(), request)
    forecast = distribution.forecast(tails)
    for tail, var, es in zip(tails, forecast.var, forecast.es, strict=True):
        worst = int(np.lexsort((-es, -var))[0])
        figures = {
            "start": past.dates[worst],
            "end": past.dates[worst + window - 1],
            "var": var[worst],
            "es": es[worst],
            "today_var": var[-1],
            "today_es": es[-1],
        }
        risk = distribution.by_position(worst, by_position(fixed, 0), tail)
        yield Worst(figures, *(parts.sizes * risk.gradients(parts.sizes) + 0.0))
