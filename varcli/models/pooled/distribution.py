"""From the 99% and the 95% VaR to one distribution: past breaches correct both, and a tail joins them."""

from __future__ import annotations

import functools
from statistics import NormalDist

import numpy as np

from varcli import kernels
from varcli.arrays import Floats
from varcli.models.distributions.location_scale import Shape
from varcli.models.pooled.terms import quotient
from varcli.models.tails.student import plain_student_tail

ANCHOR_TAILS = np.array([0.01, 0.05])
HEAVY_DF = 2.5


def steering_factors(var: Floats, outcomes: Floats) -> Floats:
    """(2, T + 1) the level and shape factors after each number of the T outcomes; `var` is (2, T or more)."""
    factors = np.empty((2, len(outcomes) + 1))
    var99, var95 = np.array(var, order="C")
    kernels.rolling.pooled.steer(var99, var95, np.array(outcomes), factors[0], factors[1])
    return factors


@functools.lru_cache(maxsize=256)
def _shapes(tail: float) -> tuple[Floats, Floats]:
    """VaR and ES of the normal, and those of the t, each in units of its own 99% VaR."""
    tails, normal = np.array([tail, 0.01]), NormalDist()
    quantile = normal.inv_cdf(tail)
    var, es = plain_student_tail(tails, np.array([HEAVY_DF]))
    thin = np.array([-quantile, normal.pdf(quantile) / tail]) / -normal.inv_cdf(0.01)
    return thin, np.array([var[0, 0], es[0, 0]]) / var[1, 0]


class TailThrough(Shape):
    """A tail in units of its 99% VaR, whose 95% VaR is as nearly as can be `var95` / `var99`.

    It is a weighted mean of two quantile functions. That is a quantile function too, and its ES is the same
    mean of theirs.
    """

    def __init__(self, var99: Floats, var95: Floats) -> None:
        thin, heavy = _shapes(0.05)
        self.t_share = np.clip((thin[0] - quotient(var95, var99)) / (thin[0] - heavy[0]), 0.0, 1.0)  # (T,)

    def tail(self, tails: Floats) -> tuple[Floats, Floats]:
        thin, heavy = np.transpose([_shapes(float(tail)) for tail in tails], (1, 2, 0))[..., None]
        var, es = thin * (1 - self.t_share) + heavy * self.t_share
        return var, es
