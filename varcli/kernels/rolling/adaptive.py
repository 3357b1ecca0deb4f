"""The feedback loop of adaptive calibration."""

from __future__ import annotations

import math

import numpy as np

from varcli.arrays import Floats
from varcli.kernels.jit import kernel

MAX_FACTOR = 4.0  # and its inverse is the least


@kernel()
def replay_factors(var: Floats, outcomes: Floats, tails: Floats, rate: float) -> Floats:
    """(L, T + 1) the factor after each number of outcomes, for raw VaR (L, T) and descending tails."""
    factors = np.ones((tails.size, outcomes.size + 1))
    for t in range(outcomes.size):
        calibrated = -math.inf
        for level in range(tails.size):
            factor, raw = factors[level, t], var[level, t]
            calibrated = max(calibrated, factor * raw if raw > 0 else raw)
            # No factor could have saved a VaR of zero, so its breaches say nothing about the factor.
            if raw > 0:
                factor *= math.exp(rate * ((outcomes[t] < -calibrated) - tails[level]))
            factors[level, t + 1] = min(max(factor, 1 / MAX_FACTOR), MAX_FACTOR)
    return factors
