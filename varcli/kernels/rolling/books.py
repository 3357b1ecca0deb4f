"""Sums over the window before each origin, for many risk factors at once. No matrix of covariances is made.

A window has the oldest period first. Where it reaches back before the data, those periods count as zero.
"""

from __future__ import annotations

import numpy as np

from varcli.arrays import Floats, Ints
from varcli.kernels.jit import kernel


@kernel()
def weighted_squares(moves: Floats, origins: Ints, weights: Floats) -> Floats:
    """(T, F) each factor's sum of weight x move^2, for moves (n, F) and weights (T, W)."""
    span = weights.shape[1]
    out = np.zeros((origins.size, moves.shape[1]))
    for t in range(origins.size):
        total = out[t]
        for k in range(max(span - origins[t], 0), span):
            row, weight = moves[origins[t] - span + k], weights[t, k]
            for factor in range(row.size):
                total[factor] += weight * row[factor] * row[factor]
    return out


@kernel()
def past_pnl(by_factor: Floats, origins: Ints, amounts: Floats, span: int) -> Floats:
    """(T, W) each period's sum of amount x move, for moves (F, n) and amounts (T, F)."""
    out = np.zeros((origins.size, span))
    for t in range(origins.size):
        known = min(origins[t], span)
        total = out[t, span - known :]
        for factor in range(by_factor.shape[0]):
            moves, amount = by_factor[factor, origins[t] - known : origins[t]], amounts[t, factor]
            if amount != 0:
                for k in range(known):
                    total[k] += amount * moves[k]
    return out
