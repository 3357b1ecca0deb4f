"""One pass over a track's periods. `validation/period_sums.py` names the terms, and has the plain twin."""

from __future__ import annotations

import math

from varcli.arrays import Floats
from varcli.kernels.jit import BARE, kernel
from varcli.kernels.lanes import lane, least, load, negatives, same, store


@kernel(**BARE)
def scan(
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
    """Fill `sums` (9, columns) from column `at` on, and `hits` (8, columns) from column `found` on.

    Each 4 x `size` periods make four columns, and the last n mod 4 one each; three more are written over.
    Returns the next free column of `hits`, the least ES and the least ES - VaR.
    """
    n, start = len(var), 0
    zero, origin, least_es, least_gap = (
        same(0.0),
        same(var[4 if n > 4 else 0]),
        same(math.inf),
        same(math.inf),
    )
    while start < n:
        width = 4 if start + 4 <= n else 1
        end = min(start + 4 * size, n - n % 4) if width == 4 else start + 1
        var_sum = es_sum = losses = gaps = relative_gaps = squared_gaps = levels = squared_levels = zero
        product = same(1.0)
        for t in range(start, end, 4):
            if width == 4:
                outcome, limit, shortfall = load(returns, t), load(var, t), load(es, t)
            else:
                outcome, limit, shortfall = same(returns[t]), same(var[t]), same(es[t])
            margin, gap, level = outcome + limit, shortfall - limit, limit - origin if t >= 4 else zero
            var_sum += limit
            es_sum += shortfall
            losses += margin * same(tail) - least(margin, zero)
            gaps += gap
            relative_gaps += gap / shortfall
            squared_gaps += gap * gap
            levels += level
            squared_levels += level * level
            product *= shortfall
            least_es, least_gap = least(shortfall, least_es), least(gap, least_gap)
            breached = negatives(margin) & (15 if width == 4 else 1)
            while breached:
                lowest = breached & -breached
                day, breached = t + (lowest >> 1) - (lowest >> 3), breached - lowest
                hits[0, found], hits[1, found], hits[2, found] = day, -returns[day], es[day]
                for lag in range(5):
                    hits[3 + lag, found] = var[day + lag if day + lag < n else n - 1]
                found += 1
        terms = var_sum, es_sum, losses, gaps, relative_gaps, squared_gaps, levels, squared_levels, product
        for row in range(9):
            store(sums[row], at, terms[row])
        start, at = end, at + width
    lowest_es = lowest_gap = math.inf
    for place in range(4):
        lowest_es, lowest_gap = min(lowest_es, lane(least_es, place)), min(lowest_gap, lane(least_gap, place))
    return found, lowest_es, lowest_gap
