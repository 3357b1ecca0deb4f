"""Is the number of breaches right? Throughout: n forecasts, x breaches, tail probability a."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from varcli.arrays import Floats
from varcli.validation.statistics.distributions import beta_lower_quantile, binomial_pmf, normal_sf

YELLOW_FROM = 0.95
RED_FROM = 0.9999
_AS_LIKELY = 1 + 1e-7  # keeps counts that are equally likely together despite rounding


def log_ratio(observed: float, expected: float) -> float:
    """observed x log(observed / expected), with 0 log 0 = 0."""
    return observed * math.log(observed / expected) if observed else 0.0


def kupiec_lr(n: int, x: int, tail: float) -> float:
    """LR = 2 [x log(x / (n a)) + (n - x) log((n - x) / (n (1 - a)))]."""
    return max(2 * (log_ratio(x, n * tail) + log_ratio(n - x, n * (1 - tail))), 0.0)


def binomial_z(n: int, x: int, tail: float) -> tuple[float, float]:
    """z = (x - n a) / sqrt(n a (1 - a)), and its two-sided normal p-value."""
    z = (x - n * tail) / math.sqrt(n * tail * (1 - tail))
    return z, 2 * normal_sf(abs(z))


@lru_cache(maxsize=128)
def _binomial(n: int, tail: float) -> tuple[Floats, Floats]:
    """P(X = x) and P(X <= x), from x = 0. The last entry stands for any count beyond it."""
    pmf = binomial_pmf(n, tail)
    below = pmf.cumsum()
    return pmf, below / below[-1]


@lru_cache(maxsize=4096)
def binomial_p(n: int, x: int, tail: float) -> float:
    """Exact and two-sided: the total probability of the counts that are no likelier than x."""
    pmf = _binomial(n, tail)[0]
    unlikely = pmf[pmf <= pmf[min(x, len(pmf) - 1)] * _AS_LIKELY]
    return 1.0 if len(unlikely) == len(pmf) else float(unlikely.sum())


def acceptance_band(n: int, tail: float, level: float = 0.05) -> tuple[float, float]:
    """The lowest and highest hit ratio that the exact binomial test does not reject."""
    pmf = _binomial(n, tail)[0]
    ascending = np.sort(pmf)
    p = ascending.cumsum()[ascending.searchsorted(pmf * _AS_LIKELY, side="right") - 1]
    accepted = np.flatnonzero(p >= level)
    return int(accepted[0]) / n, int(accepted[-1]) / n


@lru_cache(maxsize=4096)
def hit_ratio_interval(n: int, x: int, level: float = 0.05) -> tuple[float, float]:
    """Clopper-Pearson: covers the true breach probability at least 1 - level of the time."""
    low = beta_lower_quantile(level / 2, x, n - x + 1) if x else 0.0
    high = 1 - beta_lower_quantile(level / 2, n - x, x + 1) if x < n else 1.0
    return low, high


def zone_probability(n: int, x: int, tail: float) -> float:
    """P(X <= x)."""
    return float(_binomial(n, tail)[1].take(x, mode="clip"))


@lru_cache(maxsize=1024)
def zone_limits(n: int, tail: float) -> tuple[int, int]:
    """The first yellow and the first red count: where P(X <= x) reaches 0.95 and 0.9999.

    A record without a breach is green, although P(X = 0) itself passes 0.95 when n a < 0.05.
    """
    yellow, red = _binomial(n, tail)[1].searchsorted([YELLOW_FROM - 1e-12, RED_FROM - 1e-12])
    return max(int(yellow), 1), max(int(red), 1)


def zone(n: int, x: int, tail: float) -> str:
    yellow, red = zone_limits(n, tail)
    return "red" if x >= red else "yellow" if x >= yellow else "green"
