"""Sliding sums. Until `tiered` is hot they use plain NumPy, so the simplest methods start without a compiler.

Nothing here subtracts a departing value from a running total, so an outlier leaves no residue.
Results have shape (n + 1,) and are indexed by origin: entry t describes the window that ends at x[t - 1].
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from varcli import kernels
from varcli.arrays import Floats, plain_floats
from varcli.kernels import tiered


def window_moments(x: Floats, window: int | None) -> tuple[Floats, Floats]:
    """The mean and the sum of squared deviations; NaN until the window is full."""
    n = len(x)
    mean, m2 = np.full((2, n + 1), np.nan)
    if n < (window or 1):
        return mean, m2
    if window and tiered.is_hot():
        kernels.rolling.windows.block_moments(plain_floats(x), window, mean, m2)
        return mean, m2
    # Sums are taken about a member of the window, which keeps them small when the mean dwarfs the spread.
    if window is None:
        size: int | Floats = np.arange(1.0, n + 1)
        centre, deviation = x[:1], x - x[0]
        first, second = np.cumsum(deviation), np.cumsum(deviation * deviation)
    else:
        size = window
        centre, first, second = _block_sums(x, window)
    offset = first / size
    mean[window or 1 :] = centre + offset
    m2[window or 1 :] = np.maximum(second - first * offset, 0.0)
    return mean, m2


def _block_sums(x: Floats, window: int) -> tuple[Floats, Floats, Floats]:
    """Cut x into blocks of one window: every window is the end of one block and the start of the next."""
    count = len(x) - window + 1
    blocks = np.zeros((len(x) // window + 1, window))
    blocks.ravel()[: len(x)] = x
    centre = blocks[:-1, -1:]
    ends, starts = blocks[:-1, ::-1] - centre, blocks[1:, :-1] - centre

    def join(ends: Floats, starts: Floats) -> Floats:
        total = np.cumsum(ends, axis=1)[:, ::-1].copy()
        total[:, 1:] += np.cumsum(starts, axis=1)
        return total.ravel()[:count]

    return np.repeat(centre, window)[:count], join(ends, starts), join(ends * ends, starts * starts)


def decayed_sums(x: Floats, window: int | None, decay: float) -> Floats:
    """Entry t is the sum of decay^i x[t - 1 - i] over the window, or over what there is of it.

    Sums over 1, 2, 4, ... terms are built by doubling and combined by the window's binary digits.
    """
    n = len(x)
    terms = 1 << n.bit_length() if window is None or window > n else window
    total, doubled, factors = np.zeros(n + 1), np.concatenate(([0.0], x)), _factors(terms, decay)
    if tiered.is_hot():
        kernels.rolling.windows.doubling_sums(doubled, np.empty(n + 1), terms, factors, total)
        return total
    for digit, (over_covered, over_span) in enumerate(factors):
        span, covered = 1 << digit, terms % (1 << digit)
        if terms & span:
            total[covered:] += over_covered * doubled[: n + 1 - covered]
        if 2 * span <= terms:
            doubled[span:] += over_span * doubled[:-span]
    return total


@lru_cache(maxsize=64)
def _factors(terms: int, decay: float) -> Floats:
    """For each binary digit of `terms`: the decay over the digits below it, and over its own span."""
    spans = [1 << digit for digit in range(int(terms).bit_length())]
    return np.array([(decay ** (terms % span), decay**span) for span in spans], np.float64).reshape(-1, 2)
