"""The loops of the tests on waits, which run once for each of thousands of tracks.

`days` holds the positions of the breaches, ascending. The formulas are given where `validation` calls these.
"""

from __future__ import annotations

import math

from varcli.arrays import Floats, Ints
from varcli.kernels.jit import BARE, kernel

SHORT_WAITS = 64


@kernel(**BARE)
def waiting_lr(days: Ints, tail: float) -> float:
    total, previous, log_tail, log_quiet = 0.0, -1, math.log(tail), math.log1p(-tail)
    for day in days:
        wait = day - previous
        total -= log_tail + wait * math.log(wait)
        if wait > 1:
            total += (wait - 1) * (math.log(wait - 1) - log_quiet)
        previous = day
    return 2 * total


@kernel(**BARE)
def weibull_fit(
    days: Ints, before: int, after: int, largest_shape: float, work: Floats
) -> tuple[float, float]:
    """The LR against shape 1, and the shape. The waits `before` and `after` are censored, or else 0.

    `work` is zeros, (2, SHORT_WAITS + breaches + 1). Short waits repeat, so each is taken once, with its count.
    """
    waits, weights, size, complete = work[0], work[1], SHORT_WAITS, len(days) - 1
    for i in range(complete):
        wait = days[i + 1] - days[i]
        place = wait if wait < SHORT_WAITS else size
        waits[place] = wait
        weights[place] += 1
        size += wait >= SHORT_WAITS
    logs, distinct, centre = waits, 0, 0.0
    for place in range(size):
        if weights[place]:
            logs[distinct], weights[distinct] = math.log(waits[place]), weights[place]
            centre += weights[distinct] * logs[distinct] / complete
            distinct += 1
    for wait in (before, after):
        if wait:
            logs[distinct], weights[distinct] = math.log(wait), 1.0
            distinct += 1

    # The profile is concave: Newton's method, kept within a factor of two of the last point.
    shape, profile, exponential = 1.0, 0.0, 0.0
    for iteration in range(100):
        total = first = second = 0.0
        for i in range(distinct):
            log = logs[i] - centre  # which makes the likelihood's middle term zero
            power = weights[i] * math.exp(shape * log)
            total += power
            first += power * log
            second += power * log * log
        profile = math.log(shape / total)
        if iteration == 0:
            exponential = profile
        mean = first / total
        step = (1 / shape - mean) / (1 / (shape * shape) + second / total - mean * mean)
        moved = min(max(shape + step, shape / 2), 2 * shape, largest_shape)
        if abs(moved - shape) < 1e-8:
            break
        shape = moved
    return 2 * complete * (profile - exponential), shape
