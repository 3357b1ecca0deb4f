"""The normal tail."""

from __future__ import annotations

from functools import lru_cache
from statistics import NormalDist

import numpy as np

from varcli.arrays import Floats
from varcli.models.distributions.location_scale import LocationScale, Shape
from varcli.models.distributions.position_risk import Elliptical
from varcli.models.request import Forecast
from varcli.startup import special

_STANDARD = NormalDist()


def normal_tail(tails: Floats) -> tuple[Floats, Floats]:
    """(L,) each: VaR = -z_a and ES = phi(z_a) / a of a standard normal."""
    scores = [_STANDARD.inv_cdf(tail) for tail in tails.tolist()]
    return -np.array(scores), np.array([_STANDARD.pdf(score) for score in scores]) / tails


@lru_cache(maxsize=32)
def _units(*tails: float) -> Floats:
    return np.array(normal_tail(np.array(tails)))[:, :, None]


class StandardNormal(Shape):
    def tail(self, tails: Floats) -> tuple[Floats, Floats]:
        var, es = _units(*tails.tolist())
        return var, es

    def cdf(self, z: Floats) -> Floats:
        return np.asarray(special.ndtr(z))


def normal_distribution(sigma: Floats, mean: Floats | None = None) -> LocationScale:
    """VaR = -(m + z_a s) and ES = -m + s phi(z_a) / a, for s and m of shape (T,)."""
    parameters = {"sigma": sigma} if mean is None else {"mu": mean, "sigma": sigma}
    return LocationScale(StandardNormal(), sigma, mean, parameters)


def normal_forecast(tails: Floats, sigma: Floats, mean: Floats | None = None) -> Forecast:
    """`normal_distribution` at these levels, for a method that defines `forecast`."""
    return normal_distribution(sigma, mean).forecast(tails)


def normal_risk(matrix: Floats, mean: Floats, tail: float) -> Elliptical:
    """The risk of parts that are jointly normal, with covariance (K, K) and mean (K,)."""
    return Elliptical(matrix, mean, _units(tail).ravel())
