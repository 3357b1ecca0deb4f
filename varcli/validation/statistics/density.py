"""Are the breaches spread over the tail as forecast? Du-Escanciano and Berkowitz, on the PITs u."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import log_ndtr, ndtri

from varcli.arrays import Floats, Ints
from varcli.validation.statistics.forecast_tail import Scores
from varcli.validation.track import Undefined

DE_LAGS = 5


def de_unconditional(pits: Floats, n: int, tail: float) -> float:
    """z = sqrt(n) (mean H - a/2) / sqrt(a (1/3 - a/4)), with H = breach (a - u) / a."""
    mean = float((1 - pits / tail).sum()) / n
    return math.sqrt(n) * (mean - tail / 2) / math.sqrt(tail * (1 / 3 - tail / 4))


def de_conditional(pits: Floats, days: Ints, n: int, tail: float) -> float:
    """n x the sum of the first five squared autocorrelations of H about its true mean, a/2."""
    # Without a breach H is constant and every autocorrelation is 1.
    if not len(days):
        raise Undefined("no breach")
    if n <= 2 * DE_LAGS:
        raise Undefined("too few observations")
    h = np.full(n, -tail / 2)
    h[days] += 1 - pits / tail
    variance, *covariances = (float((h[lag:] * h[: n - lag]).sum()) / (n - lag) for lag in range(DE_LAGS + 1))
    return n * sum((covariance / variance) ** 2 for covariance in covariances)


def berkowitz_lr(scores: Scores, n: int, tail: float) -> float:
    """The LR of N(mu, sigma^2) against N(0, 1) for the normal scores, censored at VaR.

    A loss beyond the forecast tail is censored too, from the other side, at its score's bound.
    """
    if not len(scores.z):
        return -2 * n * math.log1p(-tail)
    seen = scores.z[~scores.beyond]
    if not len(seen):
        raise Undefined("every breach is beyond the forecast tail")
    # (side, bound, count): side -1 lies above its bound, +1 below.
    censored = [(-1, float(ndtri(tail)), n - len(scores.z))]
    if len(seen) < len(scores.z):
        bounds, counts = np.unique(scores.z[scores.beyond], return_counts=True)
        censored += [(1, bound, count) for bound, count in zip(bounds.tolist(), counts.tolist(), strict=True)]
    return max(2 * _CensoredNormal(seen, censored).gain(), 0.0)


class _CensoredNormal:
    """The log likelihood in d = mu / sigma and g = 1 / sigma, in which it is concave (Olsen)."""

    def __init__(self, seen: Floats, censored: list[tuple[int, float, int]]) -> None:
        self.count, self.censored = len(seen), censored
        self.mean = float(seen.sum()) / self.count
        self.squares = float(((seen - self.mean) ** 2).sum())

    def at(self, d: float, g: float) -> tuple[float, float, float, float]:
        """The value, the Newton step in d and in g, and twice the rise that the step promises."""
        m, mean = self.count, self.mean
        miss = g * mean - d
        value = m * math.log(g) - (g * g * self.squares + m * miss * miss) / 2
        by_d, by_g = m * miss, m / g - g * self.squares - m * miss * mean
        dd, dg, gg = float(m), -m * mean, m / g**2 + self.squares + m * mean * mean  # minus the Hessian
        for side, bound, count in self.censored:
            x = side * (g * bound - d)
            log_cdf = float(log_ndtr(x))
            hazard = math.exp(-x * x / 2 - log_cdf) / math.sqrt(2 * math.pi)
            curvature = count * min(max(hazard * (x + hazard), 0.0), 1.0)
            value += count * log_cdf
            by_d, by_g = by_d - side * count * hazard, by_g + side * count * hazard * bound
            dd, dg, gg = dd + curvature, dg - curvature * bound, gg + curvature * bound * bound
        determinant = dd * gg - dg * dg
        if determinant <= 1e-14 * dd * gg:
            raise Undefined("too little variation")
        step_d, step_g = (gg * by_d - dg * by_g) / determinant, (dd * by_g - dg * by_d) / determinant
        return value, step_d, step_g, step_d * by_d + step_g * by_g

    def gain(self) -> float:
        """The maximum log likelihood less its value at the standard normal."""
        d, g = 0.0, 1.0
        value, step_d, step_g, promise = self.at(d, g)
        standard = value
        for _ in range(200):
            if promise < 1e-11 * (1 + abs(value)):
                return value - standard
            share = min(1.0, -0.9 * g / step_g) if step_g < 0 else 1.0
            while (trial := self.at(d + share * step_d, g + share * step_g))[0] < value and share > 1e-9:
                share /= 2
            d, g = d + share * step_d, g + share * step_g
            value, step_d, step_g, promise = trial
        raise Undefined("too little variation")
