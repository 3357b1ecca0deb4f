"""The tail of simulated normal draws, in memory that does not grow with their number.

Draws are counted into narrow bins and taken as evenly spread within each. That moves a quantile by far
less than its standard error. Every date uses the same draws, so VaR does not flicker from day to day.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from varcli.arrays import Floats

REACH, BINS = 8.0, 4096
WIDTH = 2 * REACH / BINS
DRAWS_AT_ONCE = 1 << 18
DATES_AT_ONCE = 256


@functools.lru_cache(maxsize=4)
def _histogram(paths: int, seed: int) -> tuple[Floats, Floats]:
    """The left edge and the probability of each bin that is not empty."""
    generator = np.random.default_rng(seed)
    counts = np.zeros(BINS, dtype=np.int64)
    for done in range(0, paths, DRAWS_AT_ONCE):
        draws = generator.standard_normal(min(DRAWS_AT_ONCE, paths - done))
        counts += np.bincount(np.clip((draws + REACH) / WIDTH, 0, BINS - 1).astype(np.int64), minlength=BINS)
    filled = np.flatnonzero(counts)
    return filled * WIDTH - REACH, counts[filled] / paths


def simulated_normal_tail(
    tails: Floats, drift: Floats, scale: Floats, compound: bool, paths: int, seed: int, sign: int = 1
) -> tuple[Floats, Floats, Floats]:
    """(L, T) each: VaR, ES and VaR's standard error, of x = drift + scale Z or, if `compound`, exp(x) - 1.

    A `sign` of -1 gives those of its opposite, a short.
    The standard error is that of a sample quantile: sqrt(a (1 - a) / paths) / density.
    """
    edges, mass = _histogram(paths, seed)
    before = np.concatenate(([0.0], np.cumsum(mass[:-1])))
    last = np.searchsorted(before, tails) - 1  # the bin that each quantile falls in
    part = tails - before[last]
    quantile = edges[last] + WIDTH * part / mass[last]
    used = slice(0, last.max() + 1)

    def loss(z: Floats, dates: slice) -> Floats:
        x = drift[dates] + sign * scale[dates] * z[:, None]
        return -sign * (np.expm1(x) if compound else x)

    var, es = np.empty((2, len(tails), len(drift)))
    for start in range(0, len(drift), DATES_AT_ONCE):
        dates = slice(start, start + DATES_AT_ONCE)
        weighted = mass[used, None] * loss(edges[used] + WIDTH / 2, dates)
        whole_bins = np.cumsum(weighted, axis=0)[last] - weighted[last]
        var[:, dates] = loss(quantile, dates)
        es[:, dates] = (whole_bins + part[:, None] * loss((edges[last] + quantile) / 2, dates)) / tails[
            :, None
        ]

    density = np.exp(-(quantile**2) / 2) / math.sqrt(2 * math.pi)
    error = np.outer(np.sqrt(tails * (1 - tails) / paths) / density, scale)
    return var, np.maximum(es, var), error * (1 - sign * var) if compound else error
