"""One pass over a track's periods. `validation/period_sums.py` names the terms, and has the NumPy twin."""

from __future__ import annotations

import math

from varcli.arrays import Floats
from varcli.kernels.jit import kernel


@kernel()
def scan(
    returns: Floats, var: Floats, es: Floats, tail: float, sums: Floats, hits: Floats, found: int
) -> int:
    """Fill `sums`, and a column of `hits` for each breach, from `found` on. Returns the next free column."""
    n, lags = len(var), len(hits) - 4
    var_sum = es_sum = losses = gaps = relative_gaps = squared_gaps = levels = squared_levels = 0.0
    least_es = least_gap = math.inf
    log_es, product = 0.0, 1.0
    origin = var[min(lags, n - 1)]
    for t in range(n):
        margin, gap, level = returns[t] + var[t], es[t] - var[t], var[t] - origin if t >= lags else 0.0
        var_sum += var[t]
        es_sum += es[t]
        gaps += gap
        relative_gaps += gap / es[t]
        squared_gaps += gap * gap
        levels += level
        squared_levels += level * level
        least_es, least_gap = min(least_es, es[t]), min(least_gap, gap)
        product *= es[t]
        if t % 16 == 15 or t == n - 1:  # one logarithm serves 16 periods
            log_es, product = log_es + math.log(product), 1.0
        if margin < 0:
            losses += margin * tail - margin
            hits[0, found], hits[1, found], hits[2, found] = t, -returns[t], es[t]
            for lag in range(lags + 1):
                hits[3 + lag, found] = var[min(t + lag, n - 1)]
            found += 1
        else:
            losses += margin * tail
    sums[0], sums[1], sums[2], sums[3], sums[4] = var_sum, es_sum, losses, gaps, relative_gaps
    sums[5], sums[6], sums[7], sums[8], sums[9] = squared_gaps, levels, squared_levels, least_es, least_gap
    sums[10] = log_es
    return found
