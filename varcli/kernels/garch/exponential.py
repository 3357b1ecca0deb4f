"""EGARCH: y[t] = omega + sum alpha_i (|z[t-i]| - sqrt(2/pi)) + sum gamma_i z[t-i] + sum beta_j y[t-j].

y is the log variance, and regressors add sum delta_k X_k[t-1]. Before the sample |z| is 1 and has no sign.
"""

from __future__ import annotations

import math

from varcli.arrays import Floats
from varcli.kernels.garch.work import (
    ADJOINT,
    DATA,
    DOWN,
    LINK,
    PAD,
    PRECISION,
    SIGN,
    SLOPES,
    SPARE,
    SPARE2,
    STATE,
    UP,
    W1,
    W2,
    W_MEAN,
    Orders,
    Z,
    add_pair,
    dot,
    fused,
    intercepts,
    multiply,
)

MEAN_SIZE = math.sqrt(2 / math.pi)
RUNAWAY = 60.0  # a log variance beyond this makes the whole path NaN, which the optimiser backs away from


@fused
def variance(theta: Floats, orders: Orders, work: Floats, n: int) -> None:
    """Fill STATE, PRECISION and Z; the first two also for the period after the window."""
    p, _, q, _, _, _ = orders
    mu = theta[0]
    for t in range(PAD):
        work[STATE, t] = math.log1p(mu * mu)
        work[UP, t] = 1.0 - MEAN_SIZE
        work[DOWN, t] = 0.0
    intercepts(theta, orders, work, n)
    for t in range(PAD, PAD + n + 1):
        y = work[STATE, t]
        for j in range(q):
            y += theta[2 + 2 * p + j] * work[STATE, t - 1 - j]
        for i in range(p):
            y += theta[2 + i] * work[UP, t - 1 - i] + theta[2 + p + i] * work[DOWN, t - 1 - i]
        precision = math.exp(-0.5 * y) if abs(y) < RUNAWAY else math.nan
        z = (work[DATA, t] - mu) * precision
        work[STATE, t] = y
        work[PRECISION, t] = precision
        work[Z, t] = work[DOWN, t] = z
        work[UP, t] = abs(z) - MEAN_SIZE


@fused
def _slopes(theta: Floats, orders: Orders, work: Floats, n: int) -> None:
    p, _, q, has_mean, _, m = orders
    betas = 2 + 2 * p
    rows = range(SLOPES + 1 - has_mean, SLOPES + betas + q + m)
    for t in range(PAD):
        work[SLOPES, t] = 2 * theta[0] / (1 + theta[0] ** 2)
    for t in range(PAD, PAD + n):
        work[SLOPES, t] = 0.0
        work[SLOPES + 1, t] = 1.0
        for i in range(p):
            work[SLOPES + 2 + i, t] = work[UP, t - 1 - i]
            work[SLOPES + 2 + p + i, t] = work[DOWN, t - 1 - i]
        for j in range(q):
            work[SLOPES + betas + j, t] = work[STATE, t - 1 - j]
        for j in range(m):
            work[SLOPES + betas + q + j, t] = work[len(work) - m + j, t - 1]
        for i in range(max(p, q)):
            s = t - 1 - i
            carry = theta[betas + i] if i < q else 0.0
            if i < p and s >= PAD:
                response = theta[2 + i] * math.copysign(1.0, work[Z, s]) + theta[2 + p + i]
                carry -= 0.5 * response * work[Z, s]
                work[SLOPES, t] -= response * work[PRECISION, s]
            for row in rows:
                work[row, t] += carry * work[row, s]


@fused
def derivatives(theta: Floats, orders: Orders, work: Floats, n: int, hessian: Floats) -> None:
    """Fill SLOPES with dy / dtheta, and add the recursion's own curvature, found by its adjoint."""
    p, _, q, has_mean, _, m = orders
    betas = 2 + 2 * p
    _slopes(theta, orders, work, n)
    for t in range(PAD + n - 1, PAD - 1, -1):
        z, left = work[Z, t], PAD + n - 1 - t
        work[SIGN, t] = sign = math.copysign(1.0, z)
        through_z = through_y = 0.0
        for i in range(min(p, left)):
            through_z += (theta[2 + i] * sign + theta[2 + p + i]) * work[ADJOINT, t + 1 + i]
        for j in range(min(q, left)):
            through_y += theta[betas + j] * work[ADJOINT, t + 1 + j]
        work[ADJOINT, t] = work[W1, t] + through_y - 0.5 * z * through_z
        work[W2, t] += 0.25 * z * through_z
        work[W_MEAN, t] += 0.5 * work[PRECISION, t] * through_z
        work[LINK, t] = 1.0
    for t in range(PAD):
        work[SPARE, t] = work[SPARE2, t] = 0.0
    for k in range(1 - has_mean, betas + q + m):
        for j in range(q):
            add_pair(hessian, betas + j, k, dot(work, n, ADJOINT, SLOPES + k, 1 + j))
        multiply(work, n, Z, SLOPES + k, SPARE)  # -2 dz / dtheta
        for t in range(PAD, PAD + n * (k == 0)):
            work[SPARE, t] += 2 * work[PRECISION, t]
        for i in range(p):
            add_pair(hessian, 2 + p + i, k, -0.5 * dot(work, n, ADJOINT, SPARE, 1 + i))
        multiply(work, n, SPARE, SIGN, SPARE2)
        for i in range(p):
            add_pair(hessian, 2 + i, k, -0.5 * dot(work, n, ADJOINT, SPARE2, 1 + i))
    bend = 2 * (1 - theta[0] ** 2) / (1 + theta[0] ** 2) ** 2  # of the pre-sample log variance in mu
    for j in range(q * has_mean):
        for t in range(j + 1):
            hessian[0, 0] += bend * theta[betas + j] * work[ADJOINT, PAD + t]
