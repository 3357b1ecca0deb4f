"""Is the number of breaches right? Throughout: n forecasts, x breaches, tail probability a.

A formula takes numbers or columns, unless its types say otherwise.
"""

from __future__ import annotations

import bisect
import math
from functools import lru_cache
from typing import Any

import numpy as np

from varcli.arrays import Floats, Ints
from varcli.validation.statistics.distributions import beta_lower_quantile, normal_sf

YELLOW_FROM = 0.95
RED_FROM = 0.9999
_AS_LIKELY = 1 + 1e-7  # keeps counts that are equally likely together despite rounding


def log_ratio(observed: Any, expected: Any) -> Any:
    """observed x log(observed / expected), with 0 log 0 = 0."""
    if isinstance(observed, int) and isinstance(expected, float):  # NumPy would take ten times as long
        return observed * math.log(observed / expected) if observed else 0.0
    none = observed == 0
    return observed * np.log((observed + none) / np.where(none, 1, expected))


def kupiec_lr(n: Any, x: Any, tail: Any) -> Any:
    """LR = 2 [x log(x / (n a)) + (n - x) log((n - x) / (n (1 - a)))]."""
    half = log_ratio(x, n * tail) + log_ratio(n - x, n * (1 - tail))
    return half + abs(half)  # rounding can take it below zero


def binomial_z(n: Any, x: Any, tail: Any) -> tuple[Any, Any]:
    """z = (x - n a) / sqrt(n a (1 - a)), and its two-sided normal p-value."""
    z = (x - n * tail) / np.sqrt(n * tail * (1 - tail))
    return z, 2 * normal_sf(abs(z))


class Binomial:
    """The number of breaches of a correct model. The last entry of an array stands for any count beyond."""

    def __init__(self, n: int, tail: float) -> None:
        # Bernstein: P(X > n a + t) <= exp(-t^2 / (2 n a + 2 t / 3)), which here is exp(-750).
        self.last = min(int(n * tail + 250 + math.sqrt(250**2 + 1500 * n * tail)), n)
        # Outwards from the mode by the ratios of neighbours, which keeps every digit whatever n is.
        k, mode = np.arange(self.last, dtype=np.float64), min(int((n + 1) * tail), n)
        ratios = (n - k) * (tail / (1 - tail)) / (k + 1)  # P(X = k + 1) / P(X = k)
        lower, upper = (1 / ratios[:mode][::-1]).cumprod()[::-1], ratios[mode:].cumprod()
        weights = np.concatenate((lower, [1.0], upper))
        below = weights.cumsum()
        self.pmf: Floats = weights / below[-1]  # P(X = x)
        self.below: Floats = below / below[-1]  # P(X <= x)


binomial = lru_cache(maxsize=256)(Binomial)


def binomial_p(n: int, x: int, tail: float) -> float:
    """The exact two-sided p-value: the total probability of the counts that are no likelier than x."""
    counts = binomial(n, tail)
    unlikely = counts.pmf <= counts.pmf[min(x, counts.last)] * _AS_LIKELY
    return 1.0 if unlikely.all() else float(counts.pmf[unlikely].sum())


def acceptance_band(n: int, tail: float, level: float = 0.05) -> tuple[float, float]:
    """The lowest and highest hit ratio that the exact binomial test does not reject."""
    mode = int(binomial(n, tail).pmf.argmax())  # p-values fall away on both sides of it
    low = bisect.bisect_left(range(mode), True, key=lambda x: binomial_p(n, x, tail) >= level)
    more = bisect.bisect_left(range(mode + 1, n + 1), True, key=lambda x: binomial_p(n, x, tail) < level)
    return low / n, (mode + more) / n


def hit_ratio_interval(n: Ints, x: Ints, level: float = 0.05) -> tuple[Floats, Floats]:
    """Clopper-Pearson: covers the true breach probability at least 1 - level of the time."""
    counts = np.array([x, n - x])
    low, high = beta_lower_quantile(level / 2, np.maximum(counts, 1), n - counts + 1) * (counts > 0)
    return low, 1 - high


def zone_probability(n: int, x: int, tail: float) -> float:
    """P(X <= x)."""
    counts = binomial(n, tail)
    return counts.below.item(min(x, counts.last))


@lru_cache(maxsize=1024)
def zone_limits(n: int, tail: float) -> tuple[int, int]:
    """The first yellow and the first red count: where P(X <= x) reaches 0.95 and 0.9999.

    A record without a breach is green, although P(X = 0) itself passes 0.95 when n a < 0.05.
    """
    below = binomial(n, tail).below.data
    yellow, red = (bisect.bisect_left(below, limit - 1e-12, lo=1) for limit in (YELLOW_FROM, RED_FROM))
    return yellow, red


def zone(n: int, x: int, tail: float) -> str:
    yellow, red = zone_limits(n, tail)
    return "red" if x >= red else "yellow" if x >= yellow else "green"
