"""Variance method with equal weights."""

from __future__ import annotations

import numpy as np
from pydantic import Field

from varcli.arrays import places
from varcli.kernels.moments import window_moments
from varcli.models.base import Forecast, Mean, Method, Request
from varcli.models.tails.normal import normal_forecast


class Normal(Method):
    """Normal tail on the window's standard deviation.

    s^2 = sum of (r - window mean)^2 / (w - ddof); with `demean: false`, the mean of r^2.
    VaR = -(m + z_a s), ES = -m + s phi(z_a) / a.
    """

    name = "normal"
    steady = True

    mean: Mean = "zero"
    ddof: int = Field(default=1, ge=0, le=1, description="the variance divides by window - ddof")
    demean: bool = Field(default=True, description="false: use the plain second moment, the mean of r^2")

    def forecast(self, request: Request) -> Forecast:
        at, sizes = places(request.origins), request.window or request.origins
        mean, m2 = (part[at] for part in window_moments(request.returns, request.window))
        variance = m2 / (sizes - self.ddof) if self.demean else m2 / sizes + mean * mean
        return normal_forecast(request.tails, np.sqrt(variance), mean if self.mean == "sample" else None)
