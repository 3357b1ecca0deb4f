"""Exact p-values of the conditional coverage statistic.

The statistic depends on a sequence of breaches only through x (breaches), r (runs of breaches) and the two
end states. With z = r + 1 - first - last quiet runs, C(x-1, r-1) C(n-x-1, z-1) sequences share those
values, and each has probability a^x (1-a)^(n-x).
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from varcli.arrays import Floats
from varcli.kernels import tiered
from varcli.kernels.markov import mass_beyond

SMALLEST_P = 1e-30
_NO_ROOM = np.empty(0)
_USUAL_CLASSES = 4000  # enough for some 6,000 periods at 95%


@lru_cache(maxsize=8)
def _tables(bits: int) -> tuple[Floats, Floats]:
    """k log k and log k!, from k = 0."""
    k = np.arange(2**bits)
    return k * np.log(np.maximum(k, 1)), np.fromiter(map(math.lgamma, range(1, 2**bits + 1)), np.float64)


def _beyond(n: int, tail: float, statistic: float, inside: Floats = _NO_ROOM) -> tuple[float, int]:
    k_log_k, factorial = _tables(n.bit_length())
    return tiered.on_arrays(mass_beyond)(n, tail, statistic / 2, k_log_k, factorial, inside)


def classes_below(n: int, tail: float, statistic: float) -> tuple[float, Floats]:
    """P(cc_lr >= statistic), and (3, classes) the statistic, log mass and breaches of the others."""
    inside = np.empty((_USUAL_CLASSES, 3))
    beyond, count = _beyond(n, tail, statistic, inside.ravel())
    if count > len(inside):
        inside = np.empty((count, 3))
        _beyond(n, tail, statistic, inside.ravel())
    inside[:count, 0] *= 2
    return beyond, inside[:count].T


def _tie_margin(n: int) -> float:
    """Statistics this close are equal: they are sums of terms as large as n log n."""
    return 1e-14 * n * math.log(n + 1) + 1e-12


def cc_exact_p(n: int, tail: float, statistic: float) -> float:
    """P(cc_lr >= statistic) for independent breaches; never less than SMALLEST_P."""
    # There are under 4 (n + 1)^2 classes, none likelier than exp(-its statistic / 2).
    if 4 * (n + 1) ** 2 * math.exp(-statistic / 2) < SMALLEST_P:
        return SMALLEST_P
    p, smaller = _beyond(n, tail, statistic - _tie_margin(n))
    return min(max(p, SMALLEST_P), 1.0) if smaller else 1.0


@lru_cache(maxsize=1024)
def rejection_rate(n: int, tail: float, level: float, true_rate: float) -> float:
    """P(cc_exact_p < level) when breaches are independent with probability `true_rate`."""
    bound, beyond = -2 * math.log(level) - 1, 1.0
    while beyond >= level:
        bound += 1.5
        beyond, (statistics, log_masses, x) = classes_below(n, tail, bound)
    # The critical value is the largest statistic whose p-value is at least `level`.
    for floor in (bound - 1, -math.inf):  # it is usually near the bound, and sorting is slow
        near = np.flatnonzero(statistics > floor)
        falling = near[statistics[near].argsort()[::-1]]
        short = int(np.count_nonzero(beyond + np.exp(log_masses[falling]).cumsum() < level))
        if short < len(falling):
            break
    critical = statistics[falling[min(short, len(falling) - 1)]]
    tilt = x * math.log(true_rate / tail) + (n - x) * (math.log1p(-true_rate) - math.log1p(-tail))
    accepted = statistics <= critical + _tie_margin(n)
    return max(1 - float(np.exp((log_masses + tilt)[accepted]).sum()), 0.0)
