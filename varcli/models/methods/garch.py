"""GARCH, GJR and EGARCH volatility, each with any of five tails."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from varcli.arrays import plain_floats
from varcli.errors import CannotRun
from varcli.models.base import DataNeeds, Forecast, Mean, Method, Request
from varcli.models.books.book import Book
from varcli.models.books.replay import Replay
from varcli.models.distributions.base import Adjusted, Distribution, Joined, consecutive
from varcli.models.revalued import Revalued
from varcli.models.tails.empirical import thin_tail_note
from varcli.models.volatility import fallback
from varcli.models.volatility.estimation import estimate, refit_windows
from varcli.models.volatility.fitted import FittedGarch, GarchModel
from varcli.models.volatility.innovations import excess_count
from varcli.models.volatility.regressors import BUILT_IN, Regressors, read_regressors, without_regressors
from varcli.models.volatility.specification import Specification
from varcli.schema import Many

MIN_WINDOW = 20
MIN_EXCESSES = 5
TAIL_FRACTION = 0.1


class Garch(Method):
    """GARCH, GJR or EGARCH volatility by maximum likelihood, with a choice of tail.

    r[t] = mu + e[t] and e[t] = s[t] z[t], where z has variance 1. With i = 1 .. p and j = 1 .. q:

        garch   s[t]^2 = omega + sum alpha_i e[t-i]^2 + sum beta_j s[t-j]^2
        gjr     the same, plus sum gamma_i e[t-i]^2 over the e[t-i] < 0
        egarch  log s[t]^2 = omega + sum alpha_i (|z[t-i]| - sqrt(2/pi)) + sum gamma_i z[t-i]
                             + sum beta_j log s[t-j]^2

    Each of `regressors` adds delta x[t-1], where x is a variance: a column squared, range^2 / (4 log 2) or
    the realized variance. In egarch it adds delta log x[t-1].

    Before the window, s^2 and e^2 are its mean squared residual. VaR = s VaR(z) - mu, and ES likewise.
    `empirical` and `evt` fit the normal likelihood and take z from the window's standardised residuals.
    """

    name = "garch"
    workload = "compiled"

    model: Literal["garch", "gjr", "egarch"] = Field("garch", description="variance equation")
    p: int = Field(1, ge=1, le=5, description="lagged shocks (ARCH terms)")
    q: int = Field(1, ge=0, le=5, description="lagged variances (GARCH terms)")
    dist: Literal["normal", "t", "skew_t", "empirical", "evt"] = Field(
        "normal", description="distribution of the standardised return"
    )
    mean: Mean = "zero"
    refit_every: int = Field(1, ge=1, description="periods between fits; the variance moves every period")
    tail_fraction: float = Field(
        TAIL_FRACTION, gt=0, le=0.5, description="share of residuals in the evt tail"
    )
    paths: int = Field(20_000, ge=1_000, le=2_000_000, description="simulated paths, for horizons above 1")

    regressors: Many[str] = Field(
        (), max_length=5, description="lagged columns in the variance; range and realized are built in"
    )
    regressor_form: Literal["squared", "plain"] = Field(
        "squared", description="squared suits a volatility such as VIX; plain takes a column as it is"
    )

    @model_validator(mode="after")
    def _regressors_make_sense(self) -> Self:
        if len(set(self.regressors)) < len(self.regressors):
            raise ValueError("a regressor is named twice; remove one")
        if self.regressor_form != "squared" and not self.data_needs().columns:
            raise ValueError(
                "regressor_form applies to columns of the data; name one in regressors, or remove it"
            )
        return self

    @model_validator(mode="after")
    def _tail_fraction_has_a_use(self) -> Self:
        if self.dist != "evt" and self.tail_fraction != TAIL_FRACTION:
            raise ValueError(
                f"tail_fraction has no effect with dist {self.dist}; remove it or set dist to evt"
            )
        return self

    @property
    def specification(self) -> Specification:
        density = "normal" if self.dist == "empirical" or self.dist == "evt" else self.dist
        return Specification(self.model, self.p, self.q, density, self.mean == "sample", len(self.regressors))

    def data_needs(self) -> DataNeeds:
        columns = tuple(name for name in self.regressors if name not in BUILT_IN)
        # Refits and warm starts are counted from the first forecast.
        return DataNeeds(columns, intraday=len(columns) < len(self.regressors), history="past")

    def level_note(self, tail: float, window: int) -> str:
        return thin_tail_note(tail, window) if self.dist == "empirical" else ""

    def forecast_distribution(self, request: Request) -> Distribution:
        return self._distribution(request, None)

    def book_distribution(self, request: Request, book: Book) -> Distribution:
        return Replay(self, changing=self._distribution)(request, book)

    def _distribution(self, request: Request, past: Revalued | None) -> Distribution:
        """The distribution of a series or, given its `past`, of a book whose holdings change."""
        origins, logarithmic = np.require(request.origins, np.int64, ["C", "W"]), self.model == "egarch"
        self._check_window(request.first_window)
        request = replace(request, returns=plain_floats(request.returns), origins=origins)
        regressors = read_regressors(request, self.regressors, self.regressor_form == "squared", logarithmic)
        if not self.regressors:
            return self._fitted(request, regressors, past)
        usable = regressors.usable(request, *refit_windows(request, origins, self.refit_every))
        pieces = (
            [self._fitted(replace(request, origins=origins[usable]), regressors, past)]
            if usable.any()
            else []
        )
        if not usable.all():
            rest = replace(request, origins=origins[~usable])
            plain = self.model_copy(update={"regressors": ()})._distribution(rest, past)
            pieces.append(Adjusted(plain, rest, without_regressors))

        def noted(own: Distribution, asked: Request) -> Forecast:
            forecast, used = own.forecast(asked.tails), usable[origins.searchsorted(asked.origins)]
            return replace(forecast, notes=regressors.notes(asked, used) + forecast.notes)

        return Adjusted(Joined(pieces, np.where(usable, 0, len(pieces) - 1)), request, noted)

    def _fitted(self, request: Request, regressors: Regressors, past: Revalued | None) -> Distribution:
        model = GarchModel(self.specification, self.dist, self.tail_fraction, self.paths, self.regressors)
        fits = estimate(model.specification, request, self.refit_every, regressors, past)
        sizes = refit_windows(request, request.origins, self.refit_every)[1]
        held = regressors.held(request.origins)
        if past is None:
            series = [(np.vstack((request.returns, regressors.terms)), request.origins)]
        else:
            series = list(past.as_series(request.origins, request.window, regressors.terms))
        pieces, done = [], 0
        for data, ends in series:
            at, done = slice(done, done + len(ends)), done + len(ends)
            part = replace(request, returns=data[0], origins=ends, regressors={})
            found: Distribution = FittedGarch(model, part, data, fits[at], sizes[at], held[at])
            if self.dist in ("empirical", "evt"):
                found = Adjusted(found, part, fallback.past_breaks)
            pieces.append((found, len(ends)))
        return consecutive(pieces)

    def _check_window(self, window: int) -> None:
        needed = max(MIN_WINDOW, 3 * self.specification.size)
        if window < needed:
            raise CannotRun(
                f"a window of {window} is too short to fit this GARCH model.",
                f"Set window (min_periods, if it is expanding) to at least {needed}.",
            )
        if self.dist == "evt" and (count := excess_count(self.tail_fraction, window)) < MIN_EXCESSES:
            raise CannotRun(
                f"tail_fraction {self.tail_fraction:g} of a window of {window:,} leaves {count} residuals"
                f" for the Pareto tail, which needs {MIN_EXCESSES}.",
                "Raise the window or tail_fraction.",
            )
