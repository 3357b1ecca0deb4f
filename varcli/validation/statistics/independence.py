"""Does a breach make the next one likelier? Christoffersen's Markov test and the dynamic quantile test."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from varcli.arrays import Bools, Floats, Ints
from varcli.kernels import tiered
from varcli.kernels.statistics.lags import cross_products
from varcli.validation.panel import Breaches, Panel
from varcli.validation.period_sums import DQ_LAGS
from varcli.validation.statistics.coverage import log_ratio

DQ_SHORTEST = 3 * DQ_LAGS


class Transitions(NamedTuple):
    """Counts of consecutive pairs: n01 is a quiet period followed by a breach. Numbers, or columns."""

    n00: Any
    n01: Any
    n10: Any
    n11: Any

    @property
    def clustered(self) -> Any:
        """A breach is likelier after a breach than after a quiet period."""
        return self.n11 * self.n00 > self.n01 * self.n10


def pair_counts(breaches: Breaches) -> Transitions:
    days, n = breaches.days, breaches.periods
    n11 = breaches.count(np.diff(breaches.places) == 1)
    n01 = breaches.counts - n11 - breaches.count(days == 0)
    n10 = breaches.counts - n11 - breaches.count(days == (n - 1).repeat(breaches.counts))
    return Transitions(n - 1 - n01 - n10 - n11, n01, n10, n11)


def transitions(hits: Bools) -> Transitions:
    columns = pair_counts(Breaches.of([np.flatnonzero(hits)], [len(hits)]))
    return Transitions(*(column.item() for column in columns))


def independence_lr(pairs: Transitions) -> Any:
    """LR = 2 sum of n_ij log(n_ij / e_ij), with e_ij = row total x column total / all pairs."""
    n00, n01, n10, n11 = pairs
    total = np.maximum(sum(pairs), 1)
    half = (
        log_ratio(n00, (n00 + n01) * (n00 + n10) / total)
        + log_ratio(n01, (n00 + n01) * (n01 + n11) / total)
        + log_ratio(n10, (n10 + n11) * (n00 + n10) / total)
        + log_ratio(n11, (n10 + n11) * (n01 + n11) / total)
    )
    return half + abs(half)  # rounding can take it below zero


def centred_var(panel: Panel) -> tuple[Floats, Floats]:
    """The mean of each track's VaR in the rows of the DQ regression, and the sum of squares about it."""
    origin = np.array([track.var[min(DQ_LAGS, len(track.var) - 1)] for track in panel.tracks])
    shift = panel.sums.level / np.maximum(panel.n - DQ_LAGS, 1)
    squares = panel.sums.squared_level - shift * panel.sums.level
    # Rounding noise on a constant VaR is no regressor.
    return origin + shift, np.where(squares > 1e-22 * panel.n * origin**2, squares, 0.0)


def dynamic_quantile(
    breaches: Breaches, levels: Floats, squares: Floats | float, tail: Floats | float, simulated: bool = False
) -> tuple[Floats, Ints]:
    """Engle-Manganelli: DQ = h'X (X'X)^-1 X'h / (a (1 - a)) for each record, and its degrees of freedom.

    h_t = breach_t - a, and X holds a constant, the last four breaches and var_t. `levels` (5, breaches) is
    the centred VaR on each breach and the four periods after it, and `squares` its whole sum of squares.
    `simulated` records come by the thousand, which plain Python is too slow for.
    """
    size, count, rows = DQ_LAGS + 2, len(breaches.counts), np.maximum(breaches.periods - DQ_LAGS, 1)
    moments = np.zeros((size, size, count))
    fill = tiered.compiled(cross_products) if simulated else tiered.on_arrays(cross_products)
    fill(breaches.days, breaches.counts, breaches.periods, levels, moments)
    counts = moments.diagonal().T[:-1].copy()
    moments[:-1, :-1] -= counts[:, None] * counts / rows
    moments[-1, -1] = squares

    # Regressors are eliminated one by one, and one that adds nothing is dropped.
    surplus = counts[0] - rows * tail
    explained, df = surplus * surplus / rows, np.ones(count, np.int64)
    for k in range(size - 1, 0, -1):
        kept = moments[k, k] > 1e-10 * (counts[k] if k <= DQ_LAGS else squares)
        pivot, row = np.where(kept, moments[k, k], np.inf), moments[k, :k]
        explained += row[0] * row[0] / pivot
        df += kept
        moments[:k, :k] -= row[:, None] * row / pivot
    return explained / (tail * (1 - tail)), df
