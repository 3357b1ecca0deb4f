"""Monte Carlo on a portfolio: correlated normal or t draws of its risk factors.

A weighted sum of such draws is exactly one draw of the same family, scaled by sqrt(w'Cw). So a linear
book takes one number per path and step, however many assets it has. Options, bonds and
positions held over several periods need a draw of every factor.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from varcli.arrays import Bools, Floats, Ints
from varcli.errors import CannotRun
from varcli.models.base import Forecast, Request
from varcli.models.books.book import Book
from varcli.models.books.covariance import Estimator, covariance, matrix_root
from varcli.models.books.moments import part_moments, portfolio_moments
from varcli.models.books.parts import Parts
from varcli.models.distributions.base import Distribution, OnDemand
from varcli.models.distributions.inversion import inverted
from varcli.models.distributions.position_risk import Elliptical, PositionRisk, Scenarios
from varcli.models.tails.empirical import empirical_tail
from varcli.notices import note

MAX_DRAWS = 50_000_000  # paths x factors held at once: 400 MB
_CELLS_AT_ONCE = 4_000_000
_DEEPEST_FALL = -0.9999  # a total loss has no logarithm


def _figures(outcomes: Floats, tails: Floats) -> tuple[Floats, Floats, Floats]:
    """(L,) each: VaR, ES, and half the gap between the quantiles one binomial error either side of VaR."""
    error = np.sqrt(tails * (1 - tails) / len(outcomes))
    var, es = empirical_tail(outcomes, np.concatenate((tails, np.maximum(tails - error, 0), tails + error)))
    middle, deeper, shallower = var.reshape(3, -1)
    return middle, es[: len(tails)], (deeper - shallower) / 2


def draws_every_factor(book: Book, horizon: int) -> bool:
    return not book.linear or (book.holds and horizon > 1)


@dataclass(frozen=True)
class Simulation:
    paths: int
    df: float | None  # None: normal
    estimator: Estimator
    decay: float
    with_mean: bool

    def steps(self, request: Request, factors: int) -> Iterator[Floats]:
        """(paths, factors) uncorrelated draws of unit variance for each period; the same at every origin."""
        if self.paths * factors > MAX_DRAWS:
            raise CannotRun(
                f"{self.paths:,} paths of {factors:,} risk factors need too much memory.",
                f"Set paths to {MAX_DRAWS // factors} or fewer.",
            )
        generator = np.random.default_rng(request.seed)
        for _ in range(request.horizon):
            draws = generator.standard_normal((self.paths, factors))
            if self.df is not None:
                # One mixing draw per path is what makes the factors crash together.
                draws *= np.sqrt((self.df - 2) / generator.chisquare(self.df, (self.paths, 1)))
            yield draws

    def summed(self, request: Request, factors: int) -> Floats:
        return np.asarray(sum(self.steps(request, factors)))

    def scenarios(self, request: Request, book: Book, also: Bools | bool = False) -> Iterator[Floats]:
        """For each origin, (paths, factors) moves over the horizon; 0 unless held, or asked for in `also`.

        Over several periods a price follows geometric Brownian motion, as a single series does.
        """
        draws = np.empty((self.paths, 0))
        for origin, size in zip(request.origins, request.sizes, strict=True):
            drawn = book.modelled(origin) | also
            if draws.shape[1] != drawn.sum():
                draws = self.summed(request, int(drawn.sum()))
            window, logs = book.moves[origin - size : origin, drawn], book.compounding[drawn]
            logs = logs & (request.horizon > 1)
            window[:, logs] = np.log1p(np.maximum(window[:, logs], _DEEPEST_FALL))
            matrix = covariance(window, self.estimator, self.decay)
            moves = draws @ matrix_root(matrix)
            moves += request.horizon * (
                window.mean(axis=0) if self.with_mean else -logs.astype(float) * np.diag(matrix) / 2
            )
            np.expm1(moves, out=moves, where=logs)
            if not drawn.all():
                moves, some = np.zeros((self.paths, len(drawn))), moves
                moves[:, drawn] = some
            yield moves

    def forecast(self, request: Request) -> Forecast:
        book = request.book
        if book is not None and draws_every_factor(book, request.horizon):
            scenarios = zip(request.origins, self.scenarios(request, book), strict=True)
            figures = [_figures(book.revalue(origin, moves), request.tails) for origin, moves in scenarios]
            var, es, error = np.transpose(figures, (1, 2, 0))
            wild = self.df is not None and request.horizon > 1 and bool(book.compounding.any())
            words = "t draws of a log price can be huge, so the ES of a short is unsteady"
            return Forecast(var, es, standard_error=error, notes=(note("unsteady_es", words),) * wild)

        mean, sigma = portfolio_moments(request, self.estimator, self.decay)
        mean = mean if self.with_mean else np.zeros_like(mean)
        var, es, error = self.of_one_asset(request, mean, sigma)
        return Forecast(var, es, standard_error=error, parameters={"mu": mean, "sigma": sigma})

    def of_one_asset(self, request: Request, mean: Floats, sigma: Floats) -> Floats:
        """(3, L, T) VaR, ES and standard error over the horizon, from one period's mean and volatility."""
        if request.horizon > 1 and request.kind == "returns":
            figures = [_figures(row, request.tails) for row in self._compounded(request, mean, sigma)]
            return np.transpose(figures, (1, 2, 0))
        var, es, error = (
            np.outer(unit, sigma) for unit in _figures(self.summed(request, 1)[:, 0], request.tails)
        )
        return np.array([var - request.horizon * mean, es - request.horizon * mean, error])

    def by_position(self, request: Request, parts: Parts, tail: float) -> PositionRisk:
        assert request.book is not None
        if draws_every_factor(request.book, request.horizon):
            moves = next(self.scenarios(request, request.book, parts.also))
            return Scenarios(parts.unit_pnl(moves), tail, simulated=True)
        matrix, mean = part_moments(request, parts, self.estimator, self.decay)
        return _Simulated(self, replace(request, tails=np.array([tail])), matrix, mean * self.with_mean)

    def _compounded(self, request: Request, mean: Floats, sigma: Floats) -> Iterator[Floats]:
        """For each origin, (paths,) returns over the horizon, rebalanced every period."""
        # A short makes minus the compounded return of what it has sold.
        side = request.sign
        batch = max(_CELLS_AT_ONCE // self.paths, 1)
        for start in range(0, len(sigma), batch):
            drifts, scales = mean[start : start + batch], sigma[start : start + batch]
            growth = np.ones((len(scales), self.paths))
            for draws in self.steps(request, 1):
                for row, drift, scale in zip(growth, drifts, scales, strict=True):
                    row *= 1 + side * drift + side * scale * draws[:, 0]
            yield from side * (growth - 1)


class _Simulated(Elliptical):
    """A linear book's simulated risk. The derivatives are those of summed returns, even if they compound."""

    def __init__(self, simulation: Simulation, request: Request, matrix: Floats, mean: Floats) -> None:
        units = np.ravel(empirical_tail(simulation.summed(request, 1)[:, 0], request.tails))
        super().__init__(matrix, request.horizon * mean, units)
        self.simulation, self.request = simulation, request

    def _var(self, mean: Floats, variance: Floats) -> Floats:
        sigma = np.sqrt(np.maximum(variance, 0.0))
        return np.asarray(
            self.simulation.of_one_asset(self.request, mean / self.request.horizon, sigma)[0, 0]
        )


class SimulatedBook(OnDemand):
    """The distribution of a simulation. No path is kept: the same are drawn again whenever it is read."""

    def __init__(self, simulation: Simulation, request: Request) -> None:
        super().__init__(request, simulation.forecast, request.horizon)
        self.simulation = simulation

    def cdf(self, outcomes: Floats) -> Floats:
        return inverted(self.forecast, outcomes, whole=True)

    def by_position(self, column: int, parts: Parts, tail: float) -> PositionRisk:
        return self.simulation.by_position(self.request.at([column]), parts, tail)

    def at(self, columns: Ints) -> Distribution:
        return SimulatedBook(self.simulation, self.request.at(columns))
