"""Returns in units of their EWMA volatility, where that volatility means something.

Under a peg or stale prices the volatility decays to almost nothing, so the move that ends them is hundreds
of deviations. Scaled up again by today's volatility, which that same move has raised, it would count twice.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from varcli.arrays import Bools, Floats
from varcli.kernels.moments import decayed_sums
from varcli.models.base import Forecast, Request
from varcli.models.fallback import historical, substitute
from varcli.models.volatility.ewma import ewma_volatility, standardise, total_weight

# In volatilities: a move that ends a peg, and one made while over half the weight is on zero returns.
PEG_BREAK, CATCH_UP = 20.0, 5.0
STALLED = 0.75  # of the weight on zeros: the volatility is then under half that of the days with a price
BREAK = "a move far beyond its volatility, as when a peg breaks or stale prices catch up"
BROKEN_NOTE = BREAK + ", is measured against the volatility after it on {dates}"


class Shocks(NamedTuple):
    sigma: Floats  # (n + 1,) the forecast for each origin; NaN until the window is full
    broken: Bools  # (n,) the volatility before this period's move was an artefact
    stalled: Bools  # (n + 1,) the forecast itself rests on stale prices

    def measure(self, outcomes: Floats) -> tuple[Floats, Bools]:
        """Outcomes over the volatility at their start; and where a break made it that at their end instead.

        `outcomes` are the (n,) returns, or the (n - h + 1,) overlapping outcomes of h periods.
        """
        count = len(outcomes)
        horizon, before = len(self.sigma) - count, self.sigma[:count]
        if not self.broken.any():
            return standardise(outcomes, before), self.broken[:count]
        breaks = np.concatenate(([0], np.cumsum(self.broken)))
        broken = breaks[horizon:] > breaks[:count]
        return standardise(outcomes, np.where(broken, self.sigma[horizon:], before)), broken


def filtered_shocks(returns: Floats, window: int, decay: float) -> Shocks:
    sigma = ewma_volatility(returns, window, decay)
    moves, zeros = np.abs(returns), returns == 0
    broken, stalled = moves > PEG_BREAK * sigma[:-1], np.zeros(len(sigma), dtype=bool)
    weight = total_weight(window, decay)
    # Most series have too few zeros to hold half the weight, even if they all came together.
    if total_weight(min(int(np.count_nonzero(zeros)), window), decay) > weight / 2:
        idle = decayed_sums(1.0 * zeros, window, decay) / weight
        broken |= (idle[:-1] > 0.5) & (moves > CATCH_UP * sigma[:-1])
        stalled = idle > STALLED
    return Shocks(sigma, broken, stalled)


def unstalled(forecast: Forecast, request: Request, stalled: Bools) -> Forecast:
    """A halt is not calm: where `stalled`, (T,), the figures are at least the window's historical ones."""
    if not stalled.any():
        return forecast
    floor = np.sqrt(request.horizon) * np.array(historical(request.at(np.flatnonzero(stalled))))
    figures = np.maximum(floor, (forecast.var[:, stalled], forecast.es[:, stalled]))
    words = "historical simulation sets a floor on {dates}: the latest prices are stale"
    return substitute(forecast, stalled, figures, "stale_prices", words)
