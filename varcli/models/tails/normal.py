"""The normal tail."""

from __future__ import annotations

from functools import lru_cache
from statistics import NormalDist

import numpy as np

from varcli.arrays import Floats
from varcli.models.base import Forecast

_STANDARD = NormalDist()


def normal_tail(tails: Floats) -> tuple[Floats, Floats]:
    """(L,) each: VaR = -z_a and ES = phi(z_a) / a of a standard normal."""
    scores = [_STANDARD.inv_cdf(tail) for tail in tails.tolist()]
    return -np.array(scores), np.array([_STANDARD.pdf(score) for score in scores]) / tails


@lru_cache(maxsize=32)
def _units(*tails: float) -> Floats:
    return np.array(normal_tail(np.array(tails)))[:, :, None]


def normal_forecast(tails: Floats, sigma: Floats, mean: Floats | None = None) -> Forecast:
    """VaR = -(m + z_a s) and ES = -m + s phi(z_a) / a, for s and m of shape (T,)."""
    var, es = _units(*tails.tolist()) * sigma
    if mean is None:
        return Forecast(var, es, parameters={"sigma": sigma})
    return Forecast(var - mean, es - mean, mean=mean, parameters={"mu": mean, "sigma": sigma})
