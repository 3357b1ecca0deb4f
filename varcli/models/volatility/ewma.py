"""Exponentially weighted volatility, and returns measured in it."""

from __future__ import annotations

import functools

import numpy as np

from varcli.arrays import Floats
from varcli.kernels.moments import decayed_sums


@functools.lru_cache(maxsize=256)
def total_weight(window: int, decay: float) -> float:
    return float(np.sum(decay ** np.arange(window)))


def ewma_volatility(returns: Floats, window: int | None, decay: float) -> Floats:
    """(n + 1,) the forecast for each origin; NaN until the window is full."""
    weight = (
        decayed_sums(np.ones(len(returns)), None, decay)[1:]
        if window is None
        else total_weight(window, decay)
    )
    variance = decayed_sums(returns * returns, window, decay)
    variance[1:] /= weight
    variance[: window or 1] = np.nan
    return np.sqrt(variance, out=variance)


def standardise(returns: Floats, sigma: Floats) -> Floats:
    """r / s, and 0 where a window without any movement left s at 0."""
    return np.divide(returns, sigma, out=np.zeros_like(returns), where=sigma > 0)
