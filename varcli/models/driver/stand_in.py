"""The model that takes over where a method's VaR has collapsed."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from varcli.models.base import Forecast, Method, Request
from varcli.models.distributions.base import Distribution, OnDemand
from varcli.models.fallback import historical
from varcli.models.tails.normal import normal_forecast
from varcli.models.volatility.ewma import ewma_volatility

DECAY = 0.94
FEW_DATES = 50


class StandIn(Method):
    """The greater of `historical` and `ewma`: one remembers old losses, the other reacts to new ones.

    Neither fits anything, so neither can degenerate.
    """

    name = "stand_in"

    def forecast_distribution(self, request: Request) -> Distribution:
        return OnDemand(request, self.forecast, request.horizon)

    def forecast(self, request: Request) -> Forecast:
        sigma = ewma_volatility(request.returns, request.window, DECAY)[request.origins]
        recent = normal_forecast(request.tails, sigma)
        # A few dates are sorted one by one, which spares a light run the compiler.
        groups = request.origins[:, None] if len(request.origins) <= FEW_DATES else [request.origins]
        past = np.concatenate([historical(replace(request, origins=group)) for group in groups], axis=2)
        var, es = math.sqrt(request.horizon) * np.maximum(past, (recent.var, recent.es))
        return Forecast(var, es)
