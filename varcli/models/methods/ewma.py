"""RiskMetrics volatility."""

from __future__ import annotations

from pydantic import Field

from varcli.arrays import places
from varcli.kernels.moments import window_moments
from varcli.models.base import Forecast, Mean, Method, Request
from varcli.models.tails.normal import normal_forecast
from varcli.models.volatility.ewma import ewma_volatility


class Ewma(Method):
    """Normal tail on exponentially weighted volatility (RiskMetrics).

    s^2 = sum of d^i r[t-1-i]^2 over the window / sum of d^i: the newest return weighs most.
    """

    name = "ewma"
    steady = True

    decay: float = Field(0.94, gt=0, le=1, description="weight of a return relative to the one after it")
    mean: Mean = "zero"

    def forecast(self, request: Request) -> Forecast:
        sigma = ewma_volatility(request.returns, request.window, self.decay)[places(request.origins)]
        if self.mean == "zero":
            return normal_forecast(request.tails, sigma)
        mean, _ = window_moments(request.returns, request.window)
        return normal_forecast(request.tails, sigma, mean[request.origins])
