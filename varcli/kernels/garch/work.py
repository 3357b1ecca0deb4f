"""The scratch array that the GARCH kernels share, and sums along its rows.

`work[row, PAD + t]` belongs to observation `t`; the columns before `PAD` hold pre-sample values.
The parameters, for a window scaled to a mean squared residual of 1, are
`theta = [mu, omega, p shock terms, o asymmetry terms, q variance terms, m regressor terms, shapes]`,
and `orders = (p, o, q, has_mean, shapes, m)`. The last m rows of `work` hold the regressors.
"""

from __future__ import annotations

import math
from typing import TypeAlias

import numpy as np

from varcli.arrays import Floats
from varcli.kernels.jit import kernel

Orders: TypeAlias = tuple[int, int, int, int, int, int]

PAD = 8
fused = kernel(fastmath={"contract"})
# Lets sums vectorise, while NaN and infinity keep their meaning.
fast = kernel(fastmath={"reassoc", "contract", "nsz", "arcp"})

(
    DATA,
    STATE,  # what the recursion carries: the variance or its logarithm
    PRECISION,  # 1 / sigma
    Z,
    UP,  # the inputs of the shock and asymmetry terms
    DOWN,
    G1,  # first and second derivative of the log density in z
    G2,
    G1_DF,  # derivative of G1 in each shape
    G1_SKEW,
    W1,  # first and second derivative of the log-likelihood in the state
    W2,
    W_MEAN,  # cross derivative of the log-likelihood in mu and log variance
    LINK,  # derivative of the log variance in the state
    ADJOINT,
    SIGN,  # of z
    SPARE,
    SPARE2,
    SLOPES,  # from here on: derivative of the state in each parameter
) = range(19)


def allocate(parameters: int, regressors: int, longest: int) -> Floats:
    # An odd number of cache lines per row keeps the rows from evicting each other.
    rows, width = SLOPES + parameters + regressors, ((longest + 3 * PAD) // 8 | 1) * 8
    # They begin on a line too. NumPy promises 16 bytes, and vectors that straddle lines cost a fifth.
    spare = np.zeros(rows * width + 8)
    return spare[-spare.ctypes.data % 64 // 8 :][: rows * width].reshape(rows, width)


@fast
def dot(work: Floats, n: int, a: int, b: int, lag: int) -> float:
    """Sum over t of a[t] b[t - lag]."""
    total = 0.0
    start = max(PAD - lag, 0)
    for t in range(n):
        total += work[a, PAD + t] * work[b, np.uint64(start + t)]
    return total


@fast
def multiply(work: Floats, n: int, a: int, b: int, product: int) -> None:
    for t in range(n):
        work[product, PAD + t] = work[a, PAD + t] * work[b, PAD + t]


@fast
def log_sum(work: Floats, n: int, row: int) -> float:
    """Sum of the logarithms of positive numbers, with one `log` per block.

    Binary exponents are added and mantissas multiplied, so no product overflows.
    NaN if any number is negative or not finite.
    """
    total = 0.0
    for start in range(0, n, 1000):
        exponent, mantissa, invalid = 0, 1.0, False
        for t in range(min(1000, n - start)):
            bits = np.float64(work[row, np.uint64(PAD + start + t)]).view(np.int64)
            exponent += int(bits >> 52) - 1023
            invalid |= bool((bits < 0) | (bits >> 52 == 2047))
            mantissa *= float(np.int64(bits & (2**52 - 1) | 1023 << 52).view(np.float64))
        total += math.nan if invalid else math.log(mantissa) + exponent * math.log(2.0)
    return total


@kernel()
def add_pair(hessian: Floats, i: int, j: int, value: float) -> None:
    """Add a product-rule term, which counts twice on the diagonal."""
    hessian[i, j] += value
    hessian[j, i] += value


@fast
def intercepts(theta: Floats, orders: Orders, work: Floats, n: int) -> None:
    """Fill STATE with omega + sum delta_k X_k[t-1], for the window and the period after it."""
    p, o, q, _, _, m = orders
    omega = theta[1]
    for t in range(n + 1):
        work[STATE, PAD + t] = omega
    for j in range(m):
        delta, row = theta[2 + p + o + q + j], len(work) - m + j
        for t in range(n + 1):
            work[STATE, PAD + t] += delta * work[row, PAD - 1 + t]
