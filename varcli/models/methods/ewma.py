"""RiskMetrics volatility."""

from __future__ import annotations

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
from varcli.models.volatility.ewma import ewma_volatility


class Ewma(Method):
    """Normal tail on exponentially weighted volatility (RiskMetrics).

    s^2 = sum of d^i r[t-1-i]^2 over the window / sum of d^i: the newest return weighs most.
    """

    name = "ewma"
    cannot_collapse = True

    decay: float = Field(0.94, gt=0, le=1, description="weight of a return relative to the one after it")
    mean: Mean = "zero"

    def forecast_distribution(self, request: Request) -> Distribution:
        sigma = ewma_volatility(request.returns, request.window, self.decay)[places(request.origins)]
        if self.mean == "zero":
            return normal_distribution(sigma)
        mean, _ = window_moments(request.returns, request.window)
        return normal_distribution(sigma, mean[request.origins])

    def book_distribution(self, request: Request, book: Book) -> Distribution:
        return Replay(self, formula=self._by_position)(request, book)

    def _by_position(self, pnl: Floats, tail: float) -> PositionRisk:
        matrix = covariance(pnl, "ewma", self.decay)
        return normal_risk(matrix, pnl.mean(axis=0) * (self.mean == "sample"), tail)
