"""Standardises a window, and restates parameters that were fitted on another.

A window's `units` are the centre and scale of its returns, then those of each regressor.
"""

from __future__ import annotations

import math

from varcli.arrays import Floats
from varcli.kernels.garch.work import DATA, PAD, Orders, fast
from varcli.kernels.jit import kernel


@fast
def load(
    data: Floats, end: int, n: int, orders: Orders, logarithmic: bool, work: Floats, units: Floats
) -> None:
    """Standardise the n columns of `data` before `end`: returns, then regressors. Fills `units`.

    Returns get a mean square of 1, about their mean if mu is free; if they are constant their scale is 0.
    A regressor gets a mean of 1, or in a logarithmic model a mean of 0 and a variance of 1. Before the
    window it is at its mean.
    """
    m = orders[5]
    for j in range(1 + m):
        row, window = len(work) - m + j - 1 if j else DATA, data[j, end - n : end]
        total = spread = squares = 0.0
        for t in range(n):
            total += window[t]
            spread += abs(window[t] - window[0])
        centre = total / n if (logarithmic if j else orders[3] > 0) else 0.0
        for t in range(n):
            squares += (window[t] - centre) * (window[t] - centre)
        scale = total / n if j and not logarithmic else math.sqrt(squares / n)
        if spread == 0.0 and not j:
            units[0], units[1] = window[0], 0.0
            return
        units[2 * j], units[2 * j + 1] = centre, scale
        work[row, PAD - 1] = 0.0 if logarithmic else 1.0
        for t in range(n):
            work[row, PAD + t] = (window[t] - centre) / scale


@kernel()
def restate(theta: Floats, orders: Orders, logarithmic: bool, old: Floats, new: Floats) -> None:
    """Express mu, omega and the regressors' terms in the `new` units instead of the `old`."""
    p, o, q, _, _, m = orders
    theta[0] = (theta[0] * old[1] + (old[0] - new[0])) / new[1]
    ratio = 1.0 if logarithmic else (old[1] / new[1]) * (old[1] / new[1])
    theta[1] *= ratio
    if logarithmic:
        memory = 0.0
        for j in range(q):
            memory += theta[2 + p + o + j]
        theta[1] += 2 * (1 - memory) * math.log(old[1] / new[1])
    for j in range(m):
        slope = theta[2 + p + o + q + j] * ratio / old[3 + 2 * j]
        theta[1] += slope * (new[2 + 2 * j] - old[2 + 2 * j])
        theta[2 + p + o + q + j] = slope * new[3 + 2 * j]
