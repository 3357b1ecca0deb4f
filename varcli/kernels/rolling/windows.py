"""The compiled twins of `moments`, equal to the last bit."""

from __future__ import annotations

import numpy as np

from varcli.arrays import Floats
from varcli.kernels.jit import kernel

_at = np.uint64


@kernel()
def block_moments(x: Floats, window: int, mean: Floats, m2: Floats) -> None:
    """Fill the entries from `window` on. Each first takes the sums over the end of its block."""
    for start in range(0, len(x) - window + 1, window):
        centre, origin = x[start + window - 1], start + window
        count, first, second = min(window, len(x) + 1 - origin), 0.0, 0.0
        for lag in range(window - 1, -1, -1):
            deviation = x[_at(start + lag)] - centre
            first += deviation
            second += deviation * deviation
            if lag < count:
                mean[_at(origin + lag)], m2[_at(origin + lag)] = first, second
        first = second = 0.0
        for t in range(origin + 1, origin + count):
            deviation = x[_at(t - 1)] - centre
            first += deviation
            second += deviation * deviation
            mean[_at(t)] += first
            m2[_at(t)] += second
        for t in range(origin, origin + count):
            offset = mean[_at(t)] / window
            squares = m2[_at(t)] - mean[_at(t)] * offset
            mean[_at(t)], m2[_at(t)] = centre + offset, 0.0 if squares < 0 else squares


@kernel()
def doubling_sums(doubled: Floats, spare: Floats, window: int, factors: Floats, total: Floats) -> None:
    """Add to `total`. `factors` (digits, 2) holds the decay over the terms covered, and over the span."""
    span, covered = 1, 0
    for digit in range(len(factors)):
        if window & span:
            factor = factors[digit, 0]
            for t in range(covered, len(total)):
                total[_at(t)] += factor * doubled[_at(t - covered)]
            covered += span
        if digit + 1 < len(factors):
            factor = factors[digit, 1]
            for t in range(min(span, len(total))):
                spare[t] = doubled[t]
            for t in range(span, len(total)):
                spare[_at(t)] = doubled[_at(t)] + factor * doubled[_at(t - span)]
            doubled, spare, span = spare, doubled, 2 * span
