"""Conditional autoregressive VaR."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from varcli import kernels
from varcli.arrays import Floats
from varcli.errors import CannotRun
from varcli.models.base import DataNeeds, DirectRule, Forecast, Method, Request
from varcli.models.books.book import Book
from varcli.models.books.replay import Replay
from varcli.models.distributions.base import Distribution, OnDemand
from varcli.models.distributions.position_risk import PositionRisk
from varcli.models.fallback import stale_windows
from varcli.models.tails.regression import (
    level_parameters,
    regression_forecast,
    sparse_tail_note,
    tie_breakers,
)


def _no_split(pnl: Floats, tail: float) -> PositionRisk:
    raise CannotRun(
        "caviar cannot be split by position: the smallest change of a size can move its fit to another"
        " optimum, so its derivatives are noise.",
        "Use `varcli forecast` for the total, or another --method, such as pooled.",
    )


class Caviar(Method):
    """VaR that follows its own autoregression (Engle and Manganelli's CAViaR).

    symmetric:  VaR_t = intercept + persistence VaR_{t-1} + slope |r_{t-1}|
    asymmetric: VaR_t = intercept + persistence VaR_{t-1} + gain max(r_{t-1}, 0) + loss max(-r_{t-1}, 0)

    The coefficients minimise the window's quantile loss; none is negative and persistence is at most 0.99.
    The recursion starts at the quantile of the window's first 300 returns. ES is as in `quantile_regression`.
    """

    name = "caviar"
    workload = "compiled"

    model: Literal["symmetric", "asymmetric"] = Field(
        "symmetric", description="asymmetric: gains and losses have their own slopes"
    )
    refit_every: int = Field(20, ge=1, description="periods between fits; VaR still updates every period")

    def data_needs(self) -> DataNeeds:
        return DataNeeds(history="past" if self.refit_every > 1 else "window")

    def direct_rule(self) -> DirectRule:
        return None

    def level_note(self, tail: float, window: int) -> str:
        return sparse_tail_note(tail, window, 3 if self.model == "symmetric" else 4)

    def forecast_distribution(self, request: Request) -> Distribution:
        return OnDemand(request, self._regressed, has_cdf=False)

    def book_distribution(self, request: Request, book: Book) -> Distribution:
        return Replay(self, formula=_no_split)(request, book)

    def _regressed(self, request: Request) -> Forecast:
        r, origins = request.returns, request.origins
        terms = {"intercept": np.ones_like(r)}
        if self.model == "symmetric":
            terms["slope"] = np.abs(r)
        else:
            terms |= {"gain": np.maximum(r, 0), "loss": np.maximum(-r, 0)}
        news = np.array(list(terms.values()))

        refits = origins - (origins - self.first_origin(request.first_window)) % self.refit_every
        at_refit = replace(request, origins=refits)
        starts = np.where(stale_windows(at_refit), -1, refits - at_refit.sizes)
        noise = tie_breakers(len(r))
        fits = np.array(
            [
                kernels.fits.caviar.caviar_windows(news, -r, noise, starts, refits, origins, a)
                for a in request.tails
            ]
        )
        parameters = level_parameters(request.tails, [*terms, "persistence"], fits[:, :-1])
        return regression_forecast(request, fits[:, -1], parameters)
