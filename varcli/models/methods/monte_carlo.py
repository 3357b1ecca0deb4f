"""Simulated geometric Brownian motion."""

from __future__ import annotations

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from varcli.arrays import Floats
from varcli.models.base import DirectRule, Forecast, Mean, Method, Request
from varcli.models.books.book import Book
from varcli.models.books.correlated import SimulatedBook, Simulation
from varcli.models.books.covariance import DEFAULT_DECAY, Decay, Estimator, check_decay
from varcli.models.distributions.base import Distribution
from varcli.models.distributions.inversion import inverted
from varcli.models.driver.horizon import direct_on_book, is_direct
from varcli.models.fallback import mark_stale, with_fallback
from varcli.models.methods.lognormal import WIPED_OUT, log_moments
from varcli.models.tails.simulated import simulated_normal_tail
from varcli.notices import note
from varcli.words import level_name


class MonteCarlo(Method):
    """Simulated geometric Brownian motion; on a portfolio, correlated normal or t draws.

    Over h periods the log return is (mu - sigma^2 / 2) h + sigma sqrt(h) Z. That is the exact sum of the
    steps, so a path takes one draw. VaR and ES are those of the simulated losses, 1 - exp(log return).
    sigma is the standard deviation of the window's log returns; with `mean: sample`, mu is their mean
    + sigma^2 / 2. P&L does not compound, and follows arithmetic Brownian motion: mu h + sigma sqrt(h) Z.
    """

    name = "monte_carlo"
    cannot_collapse = True
    workload = "interpreted"

    paths: int = Field(100_000, ge=100, description="number of simulated paths")
    mean: Mean = "zero"
    mu: float | None = Field(None, description="drift per period, not per year; default: set by mean")
    sigma: float | None = Field(
        None, gt=0, description="volatility per period, not per year; default: the window's"
    )
    dist: Literal["normal", "t"] = Field("normal", description="distribution of a portfolio's draws")
    df: float = Field(5, gt=2, description="degrees of freedom of `dist: t`")
    covariance: Estimator = "sample"
    decay: Decay = DEFAULT_DECAY

    @property
    def _is_brownian(self) -> bool:
        return self.dist == "normal" and self.covariance == "sample"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_decay(self.covariance, self.decay)
        if self.dist == "normal" and self.df != MonteCarlo.model_fields["df"].default:
            raise ValueError("df applies to t draws. Add dist: t")
        if not self._is_brownian and (self.mu is not None or self.sigma is not None):
            raise ValueError("mu and sigma describe Brownian motion. Remove them, or dist and covariance")
        if self.mu is not None and self.mean == "sample":
            raise ValueError("mu and mean: sample both set the drift. Remove one of them")
        return self

    def direct_rule(self) -> DirectRule:
        return "outcomes" if self.mu is None and self.sigma is None else None

    def level_note(self, tail: float, window: int) -> str:
        needed = math.ceil(round(100 / tail, 6))
        if self.paths >= needed:
            return ""
        return f"{self.paths:,} paths leave under 100 beyond {level_name(1 - tail)}: set paths to {needed}"

    def simulation(self) -> Simulation:
        df = self.df if self.dist == "t" else None
        return Simulation(self.paths, df, self.covariance, self.decay, self.mean == "sample")

    def book_distribution(self, request: Request, book: Book) -> Distribution | None:
        if self.mu is not None or self.sigma is not None:
            return None
        if is_direct(self, request):
            return direct_on_book(lambda asked, _: SimulatedBook(self.simulation(), asked), request, book)
        return SimulatedBook(self.simulation(), request)

    def forecast_distribution(self, request: Request) -> Distribution:
        if not self._is_brownian:
            words = "simulated as a portfolio of one asset, not as Brownian motion"
            return SimulatedBook(self.simulation(), request).noted((note("one_asset", words),))
        sample_mean, sigma, ruined = log_moments(request)
        convexity = 0.0 if request.kind == "pnl" else 0.5
        mu = (
            sample_mean + convexity * sigma**2 if self.mean == "sample" else np.full_like(sigma, self.mu or 0)
        )
        if self.sigma is not None:
            sigma = np.full_like(sigma, self.sigma)
        motion = _Brownian(request, self.paths, mu, sigma, request.horizon * (mu - convexity * sigma**2))
        if self.sigma is not None and self.mean == "zero":  # nothing was read from the window
            return motion
        return with_fallback(mark_stale(motion, request), request, ruined, WIPED_OUT)


class _Brownian(Distribution):
    def __init__(self, request: Request, paths: int, mu: Floats, sigma: Floats, drift: Floats) -> None:
        self.request, self.paths, self.mu, self.sigma, self.drift = request, paths, mu, sigma, drift
        self.horizon = request.horizon

    def forecast(self, tails: Floats) -> Forecast:
        request, compound = self.request, self.request.kind == "returns"
        scale = math.sqrt(self.horizon) * self.sigma
        var, es, error = simulated_normal_tail(
            tails, self.drift, scale, compound, self.paths, request.seed, request.sign
        )
        arithmetic = note("arithmetic", "the series is P&L, so the motion is arithmetic")
        return Forecast(
            var,
            es,
            mean=request.sign * (np.expm1(self.horizon * self.mu) if compound else self.drift),
            parameters={"mu": self.mu, "sigma": self.sigma},
            standard_error=error,
            notes=(arithmetic,) * (request.kind == "pnl"),
        )

    def cdf(self, outcomes: Floats) -> Floats:
        return inverted(self.forecast, outcomes, whole=True)
