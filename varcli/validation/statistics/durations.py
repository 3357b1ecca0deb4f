"""Tests on the waits between breaches, which are geometric with mean 1/a under a correct model."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from varcli import kernels
from varcli.arrays import Floats
from varcli.validation.panel import Breaches
from varcli.validation.statistics.coverage import kupiec_lr

# Equal waits would send the Weibull shape to infinity. rugarch stops at the same value.
LARGEST_SHAPE = 10.0


def first_failure_lr(breaches: Breaches, tail: Floats) -> Floats:
    """Kupiec's time until first failure. For a wait d, LR(d) is his statistic for 1 breach in d periods."""
    lr, some = np.full(len(tail), np.nan), breaches.counts > 0
    lr[some] = kupiec_lr(breaches.days[breaches.starts[some]] + 1, 1, tail[some])
    return lr


class Waits(NamedTuple):
    """The statistics of the waits, (records,) each. Haas's needs a breach, and Weibull's two and two waits.

    Haas: the sum of LR(d) = 2 [(d-1) log((d-1) / (1-a)) - d log d - log a] over the waits for a breach.

    Christoffersen-Pelletier: the LR of Weibull against exponential waits, and the Weibull shape b.
    The waits before the first breach and after the last are censored. With m complete waits the profile
    log likelihood is l(b) = m log b + (b - 1) (sum of log d, complete) - m log (sum of d^b, all).
    """

    haas_lr: Floats
    weibull_lr: Floats
    weibull_shape: Floats


def wait_statistics(breaches: Breaches, tail: Floats) -> Waits:
    out, room = np.full((3, len(tail)), np.nan), np.empty(breaches.counts.max() + 1)
    kernels.statistics.breaches.fill_waits(
        breaches.days, breaches.counts, breaches.periods, tail, LARGEST_SHAPE, room, out
    )
    return Waits(*np.maximum(out, 0.0))
