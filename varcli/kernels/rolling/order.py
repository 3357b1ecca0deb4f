"""Sliding order statistics: every level's VaR and ES in one pass.

Only the window's lower tail is kept sorted. Most steps neither add to it nor take from it, and so cost two
comparisons. Indices are cast to unsigned, which spares the test for a negative one.
"""

from __future__ import annotations

import numpy as np

from varcli.arrays import Floats, Ints
from varcli.kernels.jit import kernel

_at = np.uint64


def sliding_tail(
    x: Floats, window: int, first: int, below: Ints, weight: Floats, mass: Floats, var: Floats, es: Floats
) -> None:
    """Fill var and es (L, T) for origins first .. first + T - 1; window 0 is expanding.

    With s the sorted window, the quantile is s[below] + weight (s[below + 1] - s[below]) and ES averages
    the `mass` worst. These three are (L, 1) for a rolling window and (L, T) for an expanding one.
    """
    needed = max(max(below[:, -1].tolist()) + 2, int(max(mass[:, -1].tolist())) + 1)
    # The slack lets several tail values leave before the window must be scanned again.
    capacity = 3 * needed // 2 + 12 if window else needed
    _slide(
        x, window, first, below, weight, mass, var, es, needed, np.empty(capacity + 1), np.zeros(capacity + 2)
    )


@kernel()
def _slide(
    x: Floats,
    window: int,
    first: int,
    below: Ints,
    weight: Floats,
    mass: Floats,
    var: Floats,
    es: Floats,
    needed: int,
    tail: Floats,
    sums: Floats,
) -> None:
    (levels, count), capacity = var.shape, len(tail) - 1
    step = held = 0  # tail[:held] are the smallest values of the window

    while step < count:
        origin = first + step
        size = window if window else origin
        changed = capacity  # the lowest rank whose value moved
        start, seen = origin - 1, size - 1
        if step and window and x[_at(origin - window - 1)] <= tail[_at(held - 1)]:
            changed = held = held - 1
            leaving, carried = x[_at(origin - window - 1)], tail[_at(held)]
            while changed and carried > leaving:
                changed -= 1
                carried, tail[_at(changed)] = tail[_at(changed)], carried
        if step == 0 or held < min(needed, seen):
            start, seen, held = origin - size, 0, 0
        for index in range(start, origin):
            value = x[_at(index)]
            if (held == seen and held < capacity) or value < tail[_at(held - 1)]:
                rank = held
                while rank and tail[_at(rank - 1)] > value:
                    tail[_at(rank)] = tail[_at(rank - 1)]
                    rank -= 1
                tail[_at(rank)] = value
                held = min(held + 1, capacity)
                changed = min(changed, rank)
            seen += 1
        total = sums[_at(changed)]
        for rank in range(changed, min(needed, held)):
            total += tail[_at(rank)]
            sums[_at(rank + 1)] = total

        end, edge = step + 1, tail[_at(held - 1)]
        while window and end < count:
            if (x[_at(first + end - window - 1)] <= edge) | (x[_at(first + end - 1)] < edge):
                break
            end += 1
        column = _at(0 if window else step)
        for level in range(levels):
            rank = below[level, column]
            lower, upper = tail[_at(rank)], tail[_at(min(rank + 1, size - 1))]
            quantile = lower + weight[level, column] * (upper - lower)
            worst = mass[level, column]
            whole = int(worst)
            mean = (sums[_at(whole)] + (worst - whole) * tail[_at(min(whole, size - 1))]) / worst
            for unchanged in range(step, end):
                var[level, _at(unchanged)] = 0.0 - quantile
                es[level, _at(unchanged)] = 0.0 - min(mean, quantile)
        step = end
