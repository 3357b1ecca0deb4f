"""Variance method with equal weights."""

from __future__ import annotations

import numpy as np
from pydantic import Field

from varcli.arrays import Floats, places
from varcli.kernels.moments import window_moments
from varcli.models.base import Mean, Method, Request
from varcli.models.books.book import Book
from varcli.models.books.covariance import covariance
from varcli.models.books.replay import Replay
from varcli.models.distributions.base import Distribution
from varcli.models.distributions.position_risk import PositionRisk
from varcli.models.tails.normal import normal_distribution, normal_risk


class Normal(Method):
    """Normal tail on the window's standard deviation.

    s^2 = sum of (r - window mean)^2 / (w - ddof); with `demean: false`, the mean of r^2.
    VaR = -(m + z_a s), ES = -m + s phi(z_a) / a.
    """

    name = "normal"
    cannot_collapse = True

    mean: Mean = "zero"
    ddof: int = Field(default=1, ge=0, le=1, description="the variance divides by window - ddof")
    demean: bool = Field(default=True, description="false: use the plain second moment, the mean of r^2")

    def forecast_distribution(self, request: Request) -> Distribution:
        at, sizes = places(request.origins), request.window or request.origins
        mean, m2 = (part[at] for part in window_moments(request.returns, request.window))
        variance = m2 / (sizes - self.ddof) if self.demean else m2 / sizes + mean * mean
        return normal_distribution(np.sqrt(variance), mean if self.mean == "sample" else None)

    def book_distribution(self, request: Request, book: Book) -> Distribution:
        return Replay(self, formula=self._by_position)(request, book)

    def _by_position(self, pnl: Floats, tail: float) -> PositionRisk:
        if self.demean:
            matrix = covariance(pnl, "sample", 1.0) * ((len(pnl) - 1) / (len(pnl) - self.ddof))
        else:
            matrix = covariance(pnl, "ewma", 1.0)
        return normal_risk(matrix, pnl.mean(axis=0) * (self.mean == "sample"), tail)
