"""All that the standard tests need of a track's periods, from one pass over them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from varcli import kernels
from varcli.arrays import Floats, Ints
from varcli.kernels import tiered
from varcli.validation.track import Track

DQ_LAGS = 4
# Every fourth period is added in turn, this many at a time, before NumPy's more accurate sum takes over.
# One logarithm serves them all.
_BLOCK = 16
_LEAST_FACTOR = 1e-18  # a block's product of such values cannot underflow


class PeriodSums(NamedTuple):
    """(tracks,) each, with gap = es - var. The sums of ES are NaN for a track without it."""

    var: Floats
    es: Floats
    quantile_loss: Floats
    gap: Floats
    relative_gap: Floats  # gap / es
    squared_gap: Floats
    level: Floats  # var - var[DQ_LAGS], from that period on
    squared_level: Floats
    log_es: Floats
    least_es: Floats
    least_gap: Floats


def plain_scan(
    returns: Floats,
    var: Floats,
    es: Floats,
    tail: float,
    size: int,
    sums: Floats,
    at: int,
    hits: Floats,
    found: int,
) -> tuple[int, float, float]:
    """`kernels.statistics.periods.scan` to the last bit, for runs that are over before numba could load."""
    n, margin, gap = len(var), returns + var, es - var
    days, level = np.flatnonzero(margin < 0), np.zeros(n)
    level[DQ_LAGS:] = var[DQ_LAGS:] - var[DQ_LAGS : DQ_LAGS + 1]
    losses = margin * tail - np.minimum(margin, 0)
    terms = np.array([var, es, losses, gap, gap / es, gap * gap, level, level * level, es])
    blocks, whole = -(-(n // 4) // size), n - n % 4
    padded = np.zeros((9, blocks, size, 4))
    padded[-1] = 1.0
    padded.reshape(9, -1)[:, :whole] = terms[:, :whole]
    columns = padded[:, :, 0].copy()
    for step in range(1, size):
        columns[:-1] += padded[:-1, :, step]
        columns[-1] *= padded[-1, :, step]
    sums[:, at : at + 4 * blocks + n % 4] = np.hstack((columns.reshape(9, -1), terms[:, whole:]))
    later = var.take(days[:, None] + np.arange(DQ_LAGS + 1), mode="clip")
    hits[:, found : found + len(days)] = days, -returns[days], es[days], *later.T
    return found + len(days), es.min(), gap.min()


@np.errstate(all="ignore")
def scan_periods(tracks: Sequence[Track], n: Ints) -> tuple[PeriodSums, Ints, Floats]:
    """The sums, each track's number of breaches, and (8, breaches) their day, loss, ES and next five VaRs."""
    scan = kernels.statistics.periods.scan if tiered.is_hot() else plain_scan
    sizes = 4 * -(-(n // 4) // _BLOCK) + n % 4
    starts = sizes.cumsum() - sizes
    columns, hits = np.empty((9, sizes.sum() + 3)), np.empty((8, n.sum() // 16 + n.max()))
    found, facts = 0, []
    for track, start in zip(tracks, starts.tolist(), strict=True):
        es = np.full(len(track.var), np.nan) if track.es is None else track.es
        if found + len(es) > hits.shape[1]:  # every period could be a breach
            hits = np.hstack((hits, np.empty_like(hits)))
        facts.append(scan(track.returns, track.var, es, track.tail, _BLOCK, columns, start, hits, found))
        found = facts[-1][0]
    ends, least_es, least_gap = np.array(facts).T
    terms = columns[:, :-3]
    np.log(terms[-1], out=terms[-1])
    sums = PeriodSums._make([*np.add.reduceat(terms, starts, axis=1), least_es, least_gap])
    extreme = (least_es < _LEAST_FACTOR) | np.isinf(sums.log_es)
    for index in np.flatnonzero(extreme & (least_es > 0) & np.isfinite(sums.es)).tolist():
        sums.log_es[index] = np.log(np.asarray(tracks[index].es)).sum()
    return sums, np.diff(ends.astype(np.int64), prepend=0), hits[:, :found]
