"""The sums over a track's periods that the standard tests need, from one pass over them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from varcli import kernels
from varcli.arrays import Floats, Ints
from varcli.kernels import tiered
from varcli.validation.track import Track

DQ_LAGS = 4
_FACTORS = 16  # so many values of ES are multiplied before one logarithm is taken
_LEAST_FACTOR = 1e-18  # a product of such values cannot underflow


class PeriodSums(NamedTuple):
    """Sums over the periods, (tracks,) each, with gap = es - var. Without ES, its sums are NaN."""

    var: Floats
    es: Floats
    quantile_loss: Floats
    gap: Floats
    relative_gap: Floats  # gap / es
    squared_gap: Floats
    level: Floats  # var - var[DQ_LAGS], from that period on
    squared_level: Floats
    least_es: Floats
    least_gap: Floats
    log_es: Floats


def plain_scan(
    returns: Floats, var: Floats, es: Floats, tail: float, sums: Floats, hits: Floats, found: int
) -> int:
    """`kernels.statistics.periods.scan` to the last bit, for runs that are over before numba could load."""
    margin, gap = returns + var, es - var
    days, level = np.flatnonzero(margin < 0), np.zeros(len(var))
    level[DQ_LAGS:] = var[DQ_LAGS:] - var[DQ_LAGS : DQ_LAGS + 1]
    losses = margin * tail - np.minimum(margin, 0)
    terms = np.array([var, es, losses, gap, gap / es, gap * gap, level, level * level])
    # Unlike `sum`, `cumsum` adds in the kernel's order.
    products = np.multiply.reduceat(es, np.arange(0, len(es), _FACTORS)).tolist()
    logs = [math.log(product) if product > 0 else math.nan for product in products]
    sums[:] = *terms.cumsum(axis=1)[:, -1], es.min(), gap.min(), np.cumsum(logs)[-1]
    later = var.take(days[:, None] + np.arange(DQ_LAGS + 1), mode="clip")
    hits[:, found : found + len(days)] = days, -returns[days], es[days], *later.T
    return found + len(days)


@np.errstate(all="ignore")
def scan_periods(tracks: Sequence[Track], n: Ints) -> tuple[PeriodSums, Ints, Floats]:
    """The sums, each track's number of breaches, and (8, breaches) their day, loss, ES and next five VaRs."""
    scan = kernels.statistics.periods.scan if tiered.is_hot() else plain_scan
    table = np.empty((len(tracks), len(PeriodSums._fields)))
    hits, ends = np.empty((DQ_LAGS + 4, n.sum() // 16 + n.max())), [0]
    for track, sums in zip(tracks, table, strict=True):
        es = np.full(len(track.var), np.nan) if track.es is None else track.es
        if ends[-1] + len(es) > hits.shape[1]:  # every period could be a breach
            hits = np.hstack((hits, np.empty_like(hits)))
        ends.append(scan(track.returns, track.var, es, track.tail, sums, hits, ends[-1]))
    found = PeriodSums._make(table.T.copy())
    extreme = (found.least_es < _LEAST_FACTOR) | ~np.isfinite(found.log_es)  # a product may be out of range
    for index in np.flatnonzero(extreme & np.isfinite(found.es)).tolist():
        found.log_es[index] = np.log(np.asarray(tracks[index].es)).sum()
    return found, np.diff(ends), hits[:, : ends[-1]]
