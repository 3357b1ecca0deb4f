"""A long, unlevered holding cannot lose more than 100%, so neither can its VaR or ES.

Cutting a figure off at 100% would keep a broken model. Instead:

- Where the method's ES at 99% is over 100%, the stand-in replaces it at every level.
- Where only a rarer level is impossible, the method is kept up to the last of `RUNGS` at which it is
  possible, and its losses beyond that rung's VaR are read as log losses.

The rungs are fixed, so levels stay in order and none depends on which others were asked for.
"""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np

from varcli.arrays import Bools, Floats, Ints
from varcli.models.base import Forecast, Request, Runner
from varcli.models.driver.stand_in import JUDGED_TAIL, Answered, StandIn, below_total_loss
from varcli.models.fallback import substitute

RUNGS = np.array([JUDGED_TAIL, 0.005, *(float(f"1e-{digits}") for digits in range(3, 17))])
_REASON = "the method's VaR or ES is over 100%, more than the holding can lose"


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


@lru_cache(maxsize=32)
def _reach(tails: tuple[float, ...], has_distribution: bool) -> tuple[Ints, Floats]:
    """(L,) each: a level's rung, and the most that ES can be there as a multiple of the level's own."""
    asked = np.array(tails)
    places = np.count_nonzero(asked[:, None] * (1 + 1e-9) < RUNGS[:-1], axis=1)
    judged = RUNGS[places] if has_distribution else asked
    reach = np.maximum(asked / judged, 1.0)  # a ES_a is the integral of VaR up to a
    reach[[tail in tails for tail in judged.tolist()]] = 1.0
    return places, reach


def bounded(answer: Answered, plain: Runner) -> Forecast:
    """The answer with its impossible figures replaced. `plain` runs the stand-in."""
    request, forecast = answer.request, answer.forecast
    places, reach = _reach(tuple(request.tails.tolist()), answer.method.has_distribution)
    levels = zip(reach.tolist(), forecast.extremes, strict=True)
    if all(factor * (level.most_es - min(level.least_var, 0)) <= 1 for factor, level in levels):
        return forecast
    most = reach[:, None] * (forecast.es - np.minimum(forecast.var, 0))
    suspect = np.flatnonzero((most > 1).any(axis=0) & limited(request))
    if not len(suspect):
        return forecast

    tails = RUNGS[: places.max() + 1] if answer.method.has_distribution else request.tails
    at_rungs = answer.figures(tails, request.origins[suspect])
    impossible = at_rungs[1] > 1
    failed = np.zeros(forecast.var.shape, dtype=bool)
    failed[:, suspect] = impossible[0] if answer.method.has_distribution else impossible
    if answer.method.has_distribution and (impossible & ~impossible[0]).any():
        forecast = _bend(forecast, suspect, places, at_rungs)
    if not (dates := failed.any(axis=0)).any():
        return forecast
    other = plain(StandIn(logs=True), replace(request, origins=request.origins[dates]))
    note = "the greater of historical and ewma, on log returns, stands in on {dates}: " + _REASON
    return answer.replaced(forecast, failed, (other.var, other.es), note)


def _bend(forecast: Forecast, suspect: Ints, places: Ints, at_rungs: Floats) -> Forecast:
    """Levels beyond a date's last possible rung, continued from it towards 100%."""
    last = np.cumprod(at_rungs[1] <= 1, axis=0).sum(axis=0) - 1
    bent = np.zeros(forecast.var.shape, dtype=bool)
    bent[:, suspect] = (places[:, None] > last) & (last >= 0)
    dates = np.asarray(bent.any(axis=0))
    columns = np.flatnonzero(dates[suspect])
    knee, least_es = at_rungs[:, last[columns], columns]
    var, es = (below_total_loss(part[:, dates], knee) for part in (forecast.var, forecast.es))
    note = "losses beyond the last possible level are read as log losses on {dates}: " + _REASON
    return substitute(forecast, bent, (var, np.maximum(es, least_es)), note)
