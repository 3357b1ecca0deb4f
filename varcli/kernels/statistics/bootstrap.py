"""The loops that compare losses. `statistics/comparison.py` has their NumPy twins, equal to the last bit."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from varcli.arrays import Floats, Ints
from varcli.kernels.jit import kernel

_at = np.uint64  # an unsigned index spares the test for a negative one


@kernel()
def running_sums(losses: Floats, means: Floats, best: int, running: Floats, squares: Floats) -> None:
    """Fill `running` (k, n + block), whose entry t sums the first t demeaned losses, wrapping round.

    `squares` (k,) gets the sum of each rival's squared moving sums, less the best's.
    """
    (k, n), block = losses.shape, running.shape[1] - losses.shape[1]
    for i in range(k):
        running[i, 0] = total = 0.0
        for t in range(n):
            total += losses[i, t] - means[i]
            running[i, t + 1] = total
        for t in range(1, block):
            running[i, n + t] = total + running[i, t]
    for i in range(k):
        own, leader, total = running[i], running[best], 0.0
        for t in range(1, n + block if i != best else 0):
            end, start = _at(min(t, n)), _at(max(t - block, 0))
            moving = (own[end] - leader[end]) - (own[start] - leader[start])
            total += moving * moving
        squares[i] = total


@kernel()
def resampled_sums(running: Floats, starts: NDArray[np.int32], table: Floats, totals: Floats) -> None:
    """Fill k rows of `totals` with the sum of each resample. `table` (4 n,) is scratch.

    Rivals go four at a time, with their sums over a block side by side, so one look-up serves all four.
    """
    k, n = len(running), len(table) // 4
    block = running.shape[1] - n
    whole, rest = divmod(n, block)
    for first in range(0, k, 4):
        for place in range(4):
            own = running[min(first + place, k - 1)]
            for t in range(n):
                table[_at(4 * t + place)] = own[_at(t + block)] - own[t]
        for draw in range(starts.shape[1]):
            a = b = c = d = 0.0
            for index in range(whole):
                at = 4 * starts[index, draw]
                a += table[_at(at)]
                b += table[_at(at + 1)]
                c += table[_at(at + 2)]
                d += table[_at(at + 3)]
            start = starts[-1, draw]
            for i in range(first, min(first + 4, k)):
                totals[i, draw] = (a, b, c, d)[i - first] + (running[i, start + rest] - running[i, start])


@kernel()
def _root_mean_square(one: Floats, other: Floats) -> float:
    """The root mean square of the differences."""
    total = 0.0
    for draw in range(len(one)):
        total += (one[draw] - other[draw]) * (one[draw] - other[draw])
    return math.sqrt(total / len(one))


@kernel()
def confidence_set(
    totals: Floats, n: int, gaps: Floats, least_error: float, errors: Floats, exits: Ints, p: Floats
) -> None:
    """Fill `p` (k,) from `resampled_sums`. The last row of `totals`, `errors` and `exits` are scratch."""
    k, draws = len(p), totals.shape[1]
    largest, statistics = totals[k], errors[k]
    for i in range(k):
        exits[i], errors[i, i] = i, least_error
        for draw in range(draws):
            totals[i, draw] /= n
        for j in range(i):
            errors[i, j] = errors[j, i] = max(_root_mean_square(totals[i], totals[j]), least_error)
    for step in range(k):  # those still in the set are exits[step:], in their order
        worst, statistics[step] = step, -math.inf
        for place in range(step, k):
            for later in range(step, k):
                pair = exits[place], exits[later]
                if gaps[pair] / errors[pair] >= statistics[step]:
                    worst, statistics[step] = place, gaps[pair] / errors[pair]
        for place in range(worst, step, -1):
            exits[place - 1], exits[place] = exits[place], exits[place - 1]
    for draw in range(draws):
        largest[draw] = 0.0
    p[exits[k - 1]] = 1.0
    for step in range(k - 2, -1, -1):
        own, count = totals[exits[step]], 0
        for later in range(step + 1, k):
            other, error = totals[exits[later]], errors[exits[step], exits[later]]
            for draw in range(draws):
                t = abs(own[draw] - other[draw]) / error
                largest[draw] = t if t > largest[draw] else largest[draw]
        for draw in range(draws):
            count += largest[draw] >= statistics[step]
        p[exits[step]] = count / draws
    for step in range(1, k):
        p[exits[step]] = max(p[exits[step]], p[exits[step - 1]])
