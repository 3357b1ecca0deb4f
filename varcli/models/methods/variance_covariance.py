"""The variance-covariance method."""

from __future__ import annotations

from typing import Self

from pydantic import model_validator

from varcli.models.base import Mean, Method, Request
from varcli.models.books.book import Book
from varcli.models.books.covariance import DEFAULT_DECAY, Decay, Estimator, check_decay
from varcli.models.books.moments import part_moments, portfolio_moments
from varcli.models.books.parts import Parts
from varcli.models.books.replay import Decayed
from varcli.models.distributions.base import Distribution, WithPositions
from varcli.models.distributions.position_risk import PositionRisk
from varcli.models.driver.horizon import direct_on_book, is_direct
from varcli.models.revalued import decays
from varcli.models.tails.normal import normal_distribution, normal_risk
from varcli.notices import note


class VarianceCovariance(Method):
    """Normal tail on a portfolio's volatility, from its assets' covariance.

    s = sqrt(w'Cw); VaR = -(m + z_a s), ES = -m + s phi(z_a) / a. Options and bonds enter by their
    first derivatives. On one series this is `normal` or `ewma`.
    """

    name = "variance_covariance"
    cannot_collapse = True

    covariance: Estimator = "sample"
    decay: Decay = DEFAULT_DECAY
    mean: Mean = "zero"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_decay(self.covariance, self.decay)
        return self

    def forecast_distribution(self, request: Request) -> Distribution:
        mean, sigma = portfolio_moments(request, self.covariance, self.decay)
        return normal_distribution(sigma, mean if self.mean == "sample" else None)

    def book_distribution(self, request: Request, book: Book) -> Distribution:
        if is_direct(self, request):
            return direct_on_book(self.book_distribution, request, book)
        found = WithPositions(self.forecast_distribution(request), request, self._by_position).over(
            request.horizon
        )
        if book.linear:
            return found
        found = Decayed(found, request) if decays(book) else found
        return found.noted((note("first_derivatives", "options and bonds enter by their first derivatives"),))

    def _by_position(self, request: Request, parts: Parts, tail: float) -> PositionRisk:
        matrix, mean = part_moments(request, parts, self.covariance, self.decay)
        return normal_risk(matrix, mean * (self.mean == "sample"), tail)
