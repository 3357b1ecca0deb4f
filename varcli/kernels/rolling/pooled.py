"""The two loops of `pooled`: weighted means over a window, and the feedback from past breaches."""

from __future__ import annotations

import math

import numpy as np

from varcli.arrays import Floats
from varcli.kernels.jit import kernel

MAX_LEVEL = 4.0  # the bounds of the two factors are these and their inverses
MAX_SHAPE = 1.25


@kernel()
def decayed_means(x: Floats, window: int, decay: float, out: Floats) -> None:
    """out[u] = the mean of x[u], x[u - 1], ... with weights 1, decay, ..., over at most `window` terms.

    A window is the end of one block and the start of the next. So nothing is subtracted, and an outlier
    leaves no residue.
    """
    span = min(window, x.size)
    powers, scales = np.empty(span + 1), np.empty(span)
    powers[0], weight = 1.0, 0.0
    for i in range(span):
        # Stopped short of the subnormal numbers, which are slow.
        powers[i + 1] = powers[i] * decay if powers[i] > 1e-100 else 0.0
        weight += powers[i]
        scales[i] = 1.0 / weight
    older = np.empty(span)  # the weighted sum of the last block's rows after each one
    for i in range(span):
        older[i] = 0.0
    for start in range(0, x.size, span):
        block, means, newer = x[start : start + span], out[start : start + span], 0.0
        for i in range(block.size):
            newer = decay * newer + block[i]
            means[i] = (newer + powers[i + 1] * older[i]) * scales[span - 1 if start else i]
        total = 0.0
        for i in range(block.size - 1):
            total += powers[i] * block[block.size - 1 - i]
            older[block.size - 2 - i] = total


@kernel()
def steer(var99: Floats, var95: Floats, outcomes: Floats, level: Floats, shape: Floats) -> None:
    """Fill `level` and `shape`, each (T + 1,), with the factors after each number of the T outcomes.

    The 99% VaR is multiplied by `level`, and the 95% VaR by both.
    """
    level[0] = shape[0] = 1.0
    log_level = log_shape = 0.0
    for t in range(outcomes.size):
        # No factor could have saved a VaR of zero, so its breaches say nothing about the factor.
        if var99[t] > 0:
            # Steps are larger while little is known, and where the series has proved unlike the others.
            step = max(30 / (1000 + t), 0.01)
            log_level += step * (1 + 10 * abs(log_level)) * ((outcomes[t] < -level[t] * var99[t]) - 0.01)
            log_shape += step * ((outcomes[t] < -level[t] * shape[t] * var95[t]) - 0.05)
            log_level = min(max(log_level, -math.log(MAX_LEVEL)), math.log(MAX_LEVEL))
            log_shape = min(max(log_shape, -math.log(MAX_SHAPE)), math.log(MAX_SHAPE))
        level[t + 1], shape[t + 1] = math.exp(log_level), math.exp(log_shape)
