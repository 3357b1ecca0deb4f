"""The loops of a contest between losses. `statistics/comparison.py` has their twins, equal to the last bit.

Rivals go four at a time, so a row of `running` or `table` holds four values for each period.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from varcli.arrays import Floats, Ints
from varcli.kernels.jit import BARE, kernel
from varcli.kernels.lanes import lane, lanes, load, same, store


@kernel(**BARE)
def _accumulate(losses: Floats, means: Floats, first: int, block: int, running: Floats) -> None:
    """Period t of `running` sums the first t demeaned losses, wrapping round."""
    last, n = len(means) - 1, losses.shape[1]
    a, b, c, d = first, min(first + 1, last), min(first + 2, last), min(first + 3, last)
    total, mean = same(0.0), lanes(means[a], means[b], means[c], means[d])
    one, two, three, four = losses[a], losses[b], losses[c], losses[d]
    store(running, 0, total)
    for t in range(n):
        total += lanes(one[t], two[t], three[t], four[t]) - mean
        store(running, 4 * t + 4, total)
    for t in range(1, block):
        store(running, 4 * (n + t), total + load(running, 4 * t))


@kernel(**BARE)
def _part_block(running: Floats, start: int, length: int) -> Any:
    return load(running, 4 * (start + length)) - load(running, 4 * start)


@kernel(**BARE)
def contest_sums(
    losses: Floats,
    means: Floats,
    best: int,
    block: int,
    starts: NDArray[np.int32],
    running: Floats,
    table: Floats,
    squares: Floats,
    totals: Floats,
) -> None:
    """Fill `squares` (k,) and k rows of `totals` (k + 1, B), where 4 divides B.

    `running` (groups, 4 (n + block)) and `table` (4 n + 3,) are room to work in.
    """
    table = table[-np.int64(table.ctypes.data) // 8 % 4 :]  # so that no look-up straddles two cache lines
    n, draws = losses.shape[1], starts.shape[1]
    whole, rest = n // block, n % block
    for group in range(len(running)):
        _accumulate(losses, means, 4 * group, block, running[group])
    leader = running[best // 4, best % 4 :]
    for group in range(len(running)):
        own, total = running[group], same(0.0)
        for t in range(1, n + block):
            end, start = 4 * min(t, n), 4 * max(t - block, 0)
            moving = load(own, end) - same(leader[np.uint64(end)])
            moving -= load(own, start) - same(leader[np.uint64(start)])
            total += moving * moving
        for place in range(min(4, len(squares) - 4 * group)):
            squares[4 * group + place] = lane(total, place)

        for t in range(n):
            store(table, 4 * t, load(own, 4 * (t + block)) - load(own, 4 * t))
        # Four draws at once, so that no addition waits for the one before.
        for draw in range(0, draws, 4):
            a = b = c = d = same(0.0)
            for index in range(whole):
                row, at = starts[index], np.uint64(draw)
                a += load(table, 4 * row[at])
                b += load(table, 4 * row[at + np.uint64(1)])
                c += load(table, 4 * row[at + np.uint64(2)])
                d += load(table, 4 * row[at + np.uint64(3)])
            if rest:
                row = starts[whole]
                a += _part_block(own, row[draw], rest)
                b += _part_block(own, row[draw + 1], rest)
                c += _part_block(own, row[draw + 2], rest)
                d += _part_block(own, row[draw + 3], rest)
            for place in range(min(4, len(squares) - 4 * group)):
                four = lanes(lane(a, place), lane(b, place), lane(c, place), lane(d, place))
                store(totals[4 * group + place], draw, four)


@kernel(**BARE)
def _spread(one: Floats, other: Floats) -> float:
    """The root of the mean squared difference."""
    total = same(0.0)
    for draw in range(0, len(one), 4):
        difference = load(one, draw) - load(other, draw)
        total += difference * difference
    return math.sqrt((lane(total, 0) + lane(total, 1) + lane(total, 2) + lane(total, 3)) / len(one))


@kernel(**BARE)
def confidence_set(
    totals: Floats, n: int, gaps: Floats, least_error: float, errors: Floats, exits: Ints, p: Floats
) -> None:
    """Fill `p` (k,) from `contest_sums`' totals. `errors` (k + 1, k) and `exits` are room to work in."""
    k, draws = len(p), totals.shape[1]
    largest, statistics = totals[k], errors[k]
    for i in range(k):
        exits[i], errors[i, i] = i, least_error
        for draw in range(draws):
            totals[i, draw] /= n
        for j in range(i):
            errors[i, j] = errors[j, i] = max(_spread(totals[i], totals[j]), least_error)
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
