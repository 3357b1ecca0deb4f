"""The loops of the tests on waits, over the breaches of many records.

`days` holds the positions of the breaches, ascending. The formulas are given where `validation` calls these.
"""

from __future__ import annotations

import math

from varcli.arrays import Floats, Ints
from varcli.kernels.jit import kernel


@kernel()
def _waiting_lr(days: Ints, tail: float) -> float:
    total, previous, log_tail, log_quiet = 0.0, -1, math.log(tail), math.log1p(-tail)
    for day in days:
        wait = day - previous
        total -= log_tail + wait * math.log(wait)
        if wait > 1:
            total += (wait - 1) * (math.log(wait - 1) - log_quiet)
        previous = day
    return 2 * total


@kernel()
def _weibull_fit(
    days: Ints, before: int, after: int, largest_shape: float, logs: Floats
) -> tuple[float, float]:
    """The LR against shape 1, and the shape. `logs` has room for the log of each wait.

    The waits `before` the first breach and `after` the last are censored, or else 0.
    """
    complete, centre = len(days) - 1, 0.0
    for i in range(complete):
        logs[i] = math.log(days[i + 1] - days[i])
        centre += logs[i] / complete
    if before:
        logs[complete] = math.log(before)
    if after:
        logs[-1] = math.log(after)

    # The profile is concave: Newton's method, kept within a factor of two of the last point.
    shape, profile, exponential = 1.0, 0.0, 0.0
    for iteration in range(100):
        total = first = second = 0.0
        for log in logs:
            # Centring makes the likelihood's middle term zero.
            power = math.exp(shape * (log - centre))
            total += power
            first += power * (log - centre)
            second += power * (log - centre) * (log - centre)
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


@kernel()
def fill_waits(
    days: Ints, counts: Ints, periods: Ints, tails: Floats, largest_shape: float, room: Floats, out: Floats
) -> None:
    """The rows of `out` (3, records) get Haas's LR, and the Weibull LR and shape, wherever they exist.

    `room` holds one more than the most breaches of a record.
    """
    end = 0
    for record in range(len(counts)):
        count = counts[record]
        own, end = days[end : end + count], end + count
        if count:
            out[0, record] = _waiting_lr(own, tails[record])
            before, after = own[0] + 1 if own[0] else 0, periods[record] - 1 - own[count - 1]
            waits = count - 1 + (before > 0) + (after > 0)
            if count > 1 and waits > 1:
                out[1, record], out[2, record] = _weibull_fit(own, before, after, largest_shape, room[:waits])
