"""The distribution of the standardised return at each of T origins: its tail, and draws from it."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from varcli import kernels
from varcli.arrays import Floats, Ints
from varcli.models.distributions.location_scale import Shape
from varcli.models.tails.empirical import empirical_cdf, positions
from varcli.models.tails.normal import StandardNormal
from varcli.models.tails.pareto import spliced_cdf, spliced_tail
from varcli.models.tails.skew_t import skew_t_cdf, skew_t_moments, skew_t_tail
from varcli.models.tails.student import student_tail
from varcli.startup import special


class Noise:
    """One period's random numbers, (paths,) each, from which any distribution makes its draws.

    The two coordinates of Bailey's polar method give a t of any df without drawing again.
    """

    def __init__(self, seed: int, period: int, paths: int) -> None:
        self._key, self._paths = (seed % 2**64, period), paths

    def _stratified(self, stream: int) -> Floats:
        generator = np.random.default_rng((*self._key, stream))
        return (generator.permutation(self._paths) + 1 - generator.random(self._paths)) / self._paths

    @cached_property
    def uniform(self) -> Floats:
        """In (0, 1]."""
        return self._stratified(0)

    @cached_property
    def squared_radius(self) -> Floats:
        return -2 * np.log(self._stratified(1))

    @cached_property
    def cosine(self) -> Floats:
        return np.cos(np.pi * self._stratified(2))

    @cached_property
    def normal(self) -> Floats:
        return np.sqrt(self.squared_radius) * self.cosine

    def student(self, df: float) -> Floats:
        """With variance 1."""
        radius: Floats = np.sqrt((df - 2) * np.expm1(self.squared_radius * (1 / df)))
        return radius * self.cosine


class Innovations(Shape):
    """A shape that paths can be simulated from."""

    @abstractmethod
    def draw(self, row: int, noise: Noise) -> Floats:
        """(paths,) draws for one origin."""


class NormalInnovations(StandardNormal, Innovations):
    def draw(self, row: int, noise: Noise) -> Floats:
        return noise.normal


@dataclass(frozen=True)
class StudentInnovations(Innovations):
    df: Floats

    def tail(self, tails: Floats) -> tuple[Floats, Floats]:
        return student_tail(tails, self.df)

    def cdf(self, z: Floats) -> Floats:
        return np.asarray(special.stdtr(self.df, z * np.sqrt(self.df / (self.df - 2))))

    def draw(self, row: int, noise: Noise) -> Floats:
        return noise.student(self.df[row])


@dataclass(frozen=True)
class SkewedInnovations(Innovations):
    df: Floats
    skew: Floats

    def tail(self, tails: Floats) -> tuple[Floats, Floats]:
        return skew_t_tail(tails, self.df, self.skew)

    def cdf(self, z: Floats) -> Floats:
        return skew_t_cdf(z, self.df, self.skew)

    def draw(self, row: int, noise: Noise) -> Floats:
        df, skew = self.df[row], self.skew[row]
        a, b = skew_t_moments(df, skew)
        side = skew + np.copysign(1.0, noise.uniform - (1 - skew) / 2)
        draws: Floats = (side * np.abs(noise.student(df)) - a) / b
        return draws


@dataclass(frozen=True)
class EmpiricalInnovations(Innovations):
    """The window's own standardised residuals, read as the `historical` method reads returns."""

    ordered: Floats  # (T, longest), each row sorted
    sizes: Ints

    def tail(self, tails: Floats) -> tuple[Floats, Floats]:
        below, weight, mass = positions(tails, self.sizes, "linear")
        rows, last, whole = np.arange(len(self.sizes)), self.sizes - 1, mass.astype(np.int64)
        lower, upper = self.ordered[rows, below], self.ordered[rows, np.minimum(below + 1, last)]
        quantile = lower + weight * (upper - lower)
        sums = np.cumsum(self.ordered[:, : whole.max() + 1], axis=1)
        edge = np.minimum(whole, last)
        mean = self.ordered[rows, edge] + (sums[rows, edge] - (edge + 1) * self.ordered[rows, edge]) / mass
        return 0.0 - quantile, 0.0 - np.minimum(mean, quantile)

    def cdf(self, z: Floats) -> Floats:
        rows = zip(self.ordered, self.sizes, z, strict=True)
        return np.array([empirical_cdf(ordered[:size], x) for ordered, size, x in rows])

    def draw(self, row: int, noise: Noise) -> Floats:
        ranks = (noise.uniform * self.sizes[row]).astype(np.int64)
        draws: Floats = self.ordered[row, : self.sizes[row]].take(ranks, mode="clip")
        return draws


def excess_count(fraction: float, size: int) -> int:
    return math.floor(round(fraction * size, 9))


class ParetoInnovations(Innovations):
    """McNeil and Frey: the residuals, with a generalised Pareto in place of their worst `fraction`.

    Where no Pareto with a finite mean fits, `shape` is NaN and the residuals stand as they are.
    """

    def __init__(self, sample: EmpiricalInnovations, fraction: float) -> None:
        self.sample = sample
        fits = np.empty((len(sample.sizes), 5))
        for row, (ordered, size) in enumerate(zip(sample.ordered, sample.sizes.tolist(), strict=True)):
            worst = excess_count(fraction, size)
            excesses = ordered[worst] - ordered[:worst]
            shape, scale, count = kernels.fits.pareto.fit_pareto(excesses)
            if not shape < 1:
                shape = scale = math.nan
            fits[row] = -ordered[worst], scale, shape, count / size, excesses.sum() / max(count, 1)
        self.threshold, self.scale, self.shape, self.share, self.mean_excess = fits.T

    def tail(self, tails: Floats) -> tuple[Floats, Floats]:
        var, es = self.sample.tail(tails)
        fit = self.threshold, self.scale, self.shape, self.share
        return spliced_tail(tails, *fit, mean_excess=self.mean_excess, sample_var=var, sample_es=es)

    def cdf(self, z: Floats) -> Floats:
        return spliced_cdf(z, self.threshold, self.scale, self.shape, self.share, self.sample.cdf(z))

    def draw(self, row: int, noise: Noise) -> Floats:
        draws = self.sample.draw(row, noise)
        if not math.isnan(self.shape[row]):
            beyond = np.flatnonzero(noise.uniform < self.share[row])
            depth = np.log(self.share[row] / noise.uniform[beyond])
            draws[beyond] = -self.threshold[row] - self.scale[row] * depth * special.exprel(
                self.shape[row] * depth
            )
        return draws
