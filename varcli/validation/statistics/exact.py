"""Exact p-values of the conditional coverage statistic.

The statistic depends on a sequence of breaches only through x (breaches), r (runs of breaches) and the two
end states. With z = r + 1 - first - last quiet runs, C(x-1, r-1) C(n-x-1, z-1) sequences share those
values, and each has probability a^x (1-a)^(n-x).
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import numpy as np

from varcli.arrays import Floats
from varcli.kernels import tiered
from varcli.kernels.statistics.markov import accepted_mass, fill_beyond

SMALLEST_P = 1e-30
_USUAL_CLASSES = 4000  # enough for some 6,000 periods at 95%


@lru_cache(maxsize=8)
def _tables(bits: int) -> tuple[Floats, Floats]:
    """k log k and log k!, from k = 0."""
    k = np.arange(2**bits)
    return k * np.log(np.maximum(k, 1)), np.fromiter(map(math.lgamma, range(1, 2**bits + 1)), np.float64)


def classes_below(n: int, tail: float, statistic: float) -> tuple[float, Floats]:
    """P(cc_lr >= statistic), and (classes, 3) half the statistic, the log mass and x of the others."""
    record = np.array([n], np.int64), np.array([tail], np.float64), np.array([statistic / 2])
    count, inside, beyond = _USUAL_CLASSES, np.empty(0), np.empty(1)
    while 3 * count > len(inside):
        inside = np.empty(3 * count)
        count = tiered.on_arrays(fill_beyond)(*record, *_tables(n.bit_length()), inside, beyond)
    return beyond.item(), inside[: 3 * count].reshape(count, 3)


def _tie_margin(n: Any) -> Any:
    """The gap within which two statistics are equal: they are sums of terms as large as n log n."""
    return 1e-14 * n * np.log(n + 1) + 1e-12


def cc_exact_p(n: Any, tail: Any, statistic: Any) -> Any:
    """P(cc_lr >= statistic) for independent breaches, never less than SMALLEST_P. Of numbers or columns."""
    n, tail, statistic = np.broadcast_arrays(n, tail, statistic)
    # There are under 4 (n + 1)^2 classes, none likelier than exp(-its statistic / 2).
    open_ = 4 * (n + 1.0) ** 2 * np.exp(-statistic / 2) >= SMALLEST_P
    p, bounds = np.zeros(n.shape), (statistic - _tie_margin(n))[open_] / 2
    tables, found = _tables(int(n.max()).bit_length()), np.empty(len(bounds))
    tiered.on_arrays(fill_beyond)(n[open_], tail[open_], bounds, *tables, np.empty(0), found)
    p[open_] = found
    return p.clip(SMALLEST_P, 1.0)


@lru_cache(maxsize=1024)
def rejection_rate(n: int, tail: float, level: float, true_rate: float) -> float:
    """P(cc_exact_p < level) when breaches are independent with probability `true_rate`."""
    bound, beyond = -2 * math.log(level) - 1, 1.0
    while beyond >= level:
        bound += 1.5
        beyond, classes = classes_below(n, tail, bound)
    quiet = math.log1p(-true_rate) - math.log1p(-tail)
    tilt, margin = (n * quiet, math.log(true_rate / tail) - quiet), float(_tie_margin(n)) / 2
    room = np.empty(classes.size)
    return max(1 - tiered.on_arrays(accepted_mass)(classes.ravel(), level - beyond, margin, *tilt, room), 0.0)
