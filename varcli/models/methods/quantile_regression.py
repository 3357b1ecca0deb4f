"""Linear quantile regression."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from pydantic import Field

from varcli import kernels
from varcli.arrays import Floats
from varcli.errors import CannotRun
from varcli.models.base import DataNeeds, Forecast, Method, Request
from varcli.models.distributions.base import Distribution, OnDemand
from varcli.models.fallback import stale_windows, window_count
from varcli.models.notes import dated_note
from varcli.models.tails.regression import (
    level_parameters,
    regression_forecast,
    sparse_tail_note,
    tie_breakers,
)
from varcli.models.volatility.ewma import ewma_volatility
from varcli.models.warm_start import chained
from varcli.schema import Many

WARM_UP = 10  # returns before the volatility is worth regressing on
ROWS_PER_COEFFICIENT = 5


class QuantileRegression(Method):
    """VaR as a linear function of EWMA volatility, or of other columns such as VIX.

    VaR_t = b0 + b' x_t, with x_t known before period t. The coefficients minimise the window's quantile loss,
    the sum of (a - breach)(r + VaR), exactly. ES is that of the window's returns, stretched to have this VaR.
    """

    name = "quantile_regression"
    workload = "compiled"

    regressors: Many[str] = Field((), description="columns to regress on, lagged; default: EWMA volatility")
    decay: float = Field(0.94, gt=0, lt=1, description="decay of the EWMA volatility")

    def data_needs(self) -> DataNeeds:
        return DataNeeds(self.regressors, history="past")

    def level_note(self, tail: float, window: int) -> str:
        return sparse_tail_note(tail, window, 1 + max(len(self.regressors), 1))

    def _design(self, request: Request) -> tuple[list[str], Floats]:
        """Names and values (p, n + 1): column t holds what was known before period t."""
        columns = [np.ones(len(request.returns) + 1)]
        for name in self.regressors:
            if name not in request.regressors:
                raise CannotRun(f'regressor "{name}" is not in the data.', "Name a column of the same file.")
            columns.append(np.concatenate(([np.nan], request.regressors[name])))
        if not self.regressors:
            columns.append(ewma_volatility(request.returns, None, self.decay))
            columns[-1][:WARM_UP] = np.nan
        return ["intercept", *(self.regressors or ["volatility"])], np.array(columns)

    def forecast_distribution(self, request: Request) -> Distribution:
        return OnDemand(request, self._regressed, has_cdf=False)

    def _regressed(self, request: Request) -> Forecast:
        names, x = self._design(request)
        chain, fresh, columns = chained(request)
        origins, p = chain.origins, len(names)
        complete = np.asarray(np.isfinite(x).all(axis=0))
        rows = window_count(complete, origins, chain.sizes)
        starts = np.maximum(origins - chain.sizes, complete.argmax())
        starts[(rows < ROWS_PER_COEFFICIENT * p) | ~complete[origins] | stale_windows(chain)] = -1
        # A row of zeros adds the same to every fit's loss, which leaves it out.
        x[:, ~complete] = 0.0

        losses, noise = -request.returns, tie_breakers(len(request.returns))
        fits = np.array(
            [
                kernels.fits.quantile.regress_windows(x, losses, noise, starts, origins, fresh, a, True)
                for a in request.tails
            ]
        )[:, :, columns]
        var = np.cumsum(fits * x[:, request.origins], axis=1)[:, -1]  # `sum` picks its order by the shape
        forecast = regression_forecast(request, var, level_parameters(request.tails, names, fits))
        short = (starts[columns] >= 0) & (rows[columns] < 0.8 * request.sizes - WARM_UP)
        notes = dated_note(short, "regressor_gap", "over a fifth of the window lacks a regressor on {dates}")
        return replace(forecast, notes=forecast.notes + notes)
