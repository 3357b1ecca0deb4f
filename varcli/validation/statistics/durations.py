"""Tests on the waits between breaches, which are geometric with mean 1/a under a correct model."""

from __future__ import annotations

import numpy as np

from varcli import kernels
from varcli.arrays import Ints
from varcli.validation.statistics.coverage import kupiec_lr
from varcli.validation.track import Undefined

# Equal waits would send the Weibull shape to infinity. rugarch stops at the same value.
LARGEST_SHAPE = 10.0


def first_failure_lr(days: Ints, tail: float) -> float:
    """Kupiec's time until first failure. For a wait d, LR(d) is his statistic for 1 breach in d periods."""
    if not len(days):
        raise Undefined("no breach")
    return kupiec_lr(int(days[0]) + 1, 1, tail)


def between_failures_lr(days: Ints, tail: float) -> float:
    """Haas: the sum of LR(d) = 2 [(d-1) log((d-1) / (1-a)) - d log d - log a] over the waits for a breach."""

    if not len(days):
        raise Undefined("no breach")
    return max(kernels.breaches.waiting_lr(days, tail), 0.0)


def weibull_duration(days: Ints, n: int) -> tuple[float, float]:
    """Christoffersen-Pelletier: the LR of Weibull against exponential waits, and the Weibull shape b.

    The waits before the first breach and after the last are censored. With m complete waits the profile
    log likelihood is l(b) = m log b + (b - 1) (sum of log d, complete) - m log (sum of d^b, all).
    """

    complete = len(days) - 1
    if complete < 1:
        raise Undefined("only one breach" if len(days) else "no breach")
    first = int(days[0])
    before, after = first + 1 if first else 0, n - 1 - int(days[-1])
    if (waits := complete + bool(before) + bool(after)) < 2:
        raise Undefined("only one wait")
    lr, shape = kernels.breaches.weibull_fit(days, before, after, LARGEST_SHAPE, np.empty(waits))
    return max(lr, 0.0), shape
