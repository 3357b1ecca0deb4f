"""Walks each window from its worst return upwards, for methods that need more than order statistics."""

from __future__ import annotations

import numpy as np

from varcli.arrays import Floats, Ints
from varcli.kernels.fits.pareto import fit_pareto
from varcli.kernels.jit import kernel


@kernel()
def _worst_first(returns: Floats, start: int, origin: int) -> tuple[Ints, int]:
    """Rows from `start`, worst first, and the last origin they serve.

    The sort runs past the origin so that many windows share it; each skips the rows outside itself.
    """
    stop = min(returns.size, origin + max((origin - start) // 2, 64))
    return np.argsort(returns[start:stop], kind="mergesort") + start, stop


@kernel()
def age_weighted_windows(
    returns: Floats, origins: Ints, sizes: Ints, tails: Floats, weights: Floats, totals: Floats
) -> tuple[Floats, Floats]:
    """VaR and ES, each (L, T), for ascending tails. `weights` is by age; `totals` (T,) is their sum."""
    var, es = np.empty((tails.size, origins.size)), np.empty((tails.size, origins.size))
    order, served = np.empty(0, np.int64), -1
    for t in range(origins.size):
        origin, start = origins[t], origins[t] - sizes[t]
        if origin > served:
            order, served = _worst_first(returns, start, origin)
        level, mass, total = 0, 0.0, 0.0
        for row in order:
            if row < start or row >= origin:
                continue
            weight, loss = weights[origin - 1 - row] / totals[t], -returns[row]
            while level < tails.size and mass + weight >= tails[level] * (1 - 1e-9):
                var[level, t] = loss
                es[level, t] = loss + max(total - mass * loss, 0.0) / tails[level]
                level += 1
            if level == tails.size:
                break
            mass += weight
            total += weight * loss
    return var, es


@kernel()
def fit_pareto_windows(returns: Floats, origins: Ints, sizes: Ints, counts: Ints) -> Floats:
    """(5, T) threshold, scale, shape, share and mean excess, from the `counts` worst of each window."""
    fits = np.empty((5, origins.size))
    order, served = np.empty(0, np.int64), -1
    losses = np.full(sizes[-1] + 1, np.nan)
    shape, scale, used, total = np.nan, np.nan, 0, 0.0
    for t in range(origins.size):
        origin, start, k = origins[t], origins[t] - sizes[t], counts[t]
        if origin > served:
            order, served = _worst_first(returns, start, origin)
        found, changed = 0, t == 0 or k != counts[t - 1]
        for row in order:
            if start <= row < origin:
                changed = changed or losses[found] != -returns[row]
                losses[found] = -returns[row]
                found += 1
                if found > k:
                    break
        if changed:  # on most dates the tail is yesterday's
            excesses = losses[:k] - losses[k]
            shape, scale, used = fit_pareto(excesses)
            total = excesses.sum()
        fits[0, t], fits[1, t], fits[2, t] = losses[k], scale, shape
        fits[3, t], fits[4, t] = used / sizes[t], total / max(used, 1)
    return fits
