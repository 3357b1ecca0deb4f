"""The loops of a contest between losses. `comparison.plain_sums` is their twin, equal to the last bit.

Rivals go four at a time, so a row of `running` or `table` holds four values for each period.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from varcli.arrays import Floats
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
def _unpack(values: Any, out: Floats, first: int) -> None:
    for place in range(min(4, len(out) - first)):
        out[first + place] = lane(values, place)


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
    """Fill `squares` (k,) and `totals` (k, B), where 4 divides B.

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
        _unpack(total, squares, 4 * group)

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
            for place, total in enumerate((a, b, c, d)):
                if rest:
                    start = 4 * starts[whole, draw + place]
                    total += load(own, start + 4 * rest) - load(own, start)
                _unpack(total, totals[:, draw + place], 4 * group)
