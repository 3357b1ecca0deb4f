"""VaR and ES of Hansen's skewed t, which has mean 0 and variance 1.

It is (w - a) / b, where w is a unit-variance t stretched by 1 - skew below 0 and by 1 + skew above.
"""

from __future__ import annotations

import numpy as np

from varcli.arrays import Floats
from varcli.startup import special


def _peak(df: Floats) -> Floats:
    """The unit-variance t's density at 0."""

    peak: Floats = 1 / (special.beta(df / 2, 0.5) * np.sqrt(df - 2))
    return peak


def skew_t_moments(df: Floats, skew: Floats) -> tuple[Floats, Floats]:
    """Hansen's a and b: the mean and the standard deviation of w."""
    a = 4 * skew * _peak(df) * (df - 2) / (df - 1)
    return a, np.sqrt(1 + 3 * skew**2 - a**2)


def skew_t_tail(tails: Floats, df: Floats, skew: Floats) -> tuple[Floats, Floats]:
    """VaR and ES, each (L, T), for tails (L,), df (T,) above 2 and skew (T,) in -1 .. 1."""

    tail = tails[:, None]
    a, b = skew_t_moments(df, skew)
    left = tail < (1 - skew) / 2
    stretch = np.where(left, 1 - skew, 1 + skew)
    t = special.stdtrit(df, np.where(left, tail, 1 - tail) / stretch)
    distance = -stretch * t * np.sqrt((df - 2) / df)
    # The integral of |w| beyond the quantile, on the side of 0 where the quantile lies.
    beyond = stretch**2 * _peak(df) * (df - 2) / (df - 1) * (1 + t * t / df) ** ((1 - df) / 2)
    return (a + np.where(left, distance, -distance)) / b, (a + np.where(left, beyond, beyond - a) / tail) / b


def skew_t_cdf(z: Floats, df: Floats, skew: Floats) -> Floats:
    """(T,) the probability of z or less."""
    a, b = skew_t_moments(df, skew)
    w = a + b * z
    stretch = np.where(w < 0, 1 - skew, 1 + skew)
    beyond = stretch * special.stdtr(df, -np.abs(w) / stretch * np.sqrt(df / (df - 2)))
    return np.asarray(np.where(w < 0, beyond, 1 - beyond))
