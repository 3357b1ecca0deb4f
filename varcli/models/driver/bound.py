"""A long, unlevered holding cannot lose more than 100%, so neither can its VaR or ES.

A figure x above the knee k becomes 1 - (1 - k)^2 / (1 - k + x - k). That curve leaves the line y = x without
a kink, always rises, and stays under 100%. So levels and dates stay in order, and each is bent on its own.
"""

from __future__ import annotations

import numpy as np

from varcli.arrays import Bools, Floats
from varcli.models.fallback import substitute
from varcli.models.request import Forecast, Request

KNEE = 0.8
_LARGEST = 1e6  # an infinite ES counts as this
_WORDS = (
    "VaR or ES is bent on {dates}: the method's own is near or over 100%, the most that the holding can lose"
)


def limited(request: Request) -> Bools:
    """(T,) True where the holding is long and unlevered, and its data has never lost more than 100%."""
    book = request.book
    if request.kind != "returns" or request.short:
        return np.zeros(len(request.origins), dtype=bool)
    beyond = (request.returns[:, None] if book is None else book.moves) < -1
    first = np.where(beyond.any(axis=0), beyond.argmax(axis=0), request.origins[-1])
    disproved = request.origins[:, None] > first
    if book is None:
        return np.asarray(~disproved[:, 0])
    return np.asarray(
        book.long_unlevered(request.origins) & ~(disproved & book.needs(request.origins)).any(axis=1)
    )


def bent(figures: Floats) -> Floats:
    room, excess = 1 - KNEE, np.clip(figures - KNEE, 0.0, _LARGEST)
    return np.where(figures > KNEE, 1 - room**2 / (room + excess), figures)


def bounded(forecast: Forecast, request: Request) -> Forecast:
    if not any(level.most_var > KNEE or level.most_es > KNEE for level in forecast.extremes):
        return forecast
    over = (np.fmax(forecast.var, forecast.es) > KNEE) & limited(request)
    if not (dates := over.any(axis=0)).any():
        return forecast
    figures = bent(np.array([forecast.var, forecast.es])[:, :, dates])
    return substitute(forecast, over, figures, "bound", _WORDS)
