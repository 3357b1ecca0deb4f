"""GARCH and GJR.

    h[t] = omega + sum up_i U[t-i] + sum down_i D[t-i] + sum beta_j h[t-j] + sum delta_k X_k[t-1].

In GARCH U is the squared residual and there is no D. In GJR U holds the squared gains and D the squared
losses, so up = alpha and down = alpha + gamma, and both are simply bounded below by 0.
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
    SLOPES,
    SPARE,
    SPARE2,
    STATE,
    UP,
    W1,
    W2,
    Orders,
    Z,
    add_pair,
    dot,
    fast,
    fused,
    intercepts,
)
from varcli.kernels.jit import kernel


@fused
def _recursion(theta: Floats, orders: Orders, work: Floats, n: int) -> None:
    """STATE arrives holding omega and the regressors' terms."""
    p, o, q, _, _, _ = orders
    if p == 1 and q == 1:  # the usual case keeps its state in a register
        up, down, beta = theta[2], theta[3] if o else 0.0, theta[3 + o]
        h = work[STATE, PAD - 1]
        for t in range(n + 1):
            news = work[STATE, PAD + t] + up * work[UP, PAD - 1 + t] + down * work[DOWN, PAD - 1 + t]
            h = news + beta * h
            work[STATE, PAD + t] = h
        return
    for t in range(PAD, PAD + n + 1):
        h = work[STATE, t]
        for i in range(p):
            h += theta[2 + i] * work[UP, t - 1 - i]
        for i in range(o):
            h += theta[2 + p + i] * work[DOWN, t - 1 - i]
        for j in range(q):
            h += theta[2 + p + o + j] * work[STATE, t - 1 - j]
        work[STATE, t] = h


@fast
def variance(theta: Floats, orders: Orders, work: Floats, n: int) -> None:
    """Fill STATE, PRECISION and Z; the first two also for the period after the window."""
    mu, split = theta[0], orders[1] > 0
    start = 1.0 + mu * mu  # the mean squared residual, since DATA is centred whenever mu is free
    for t in range(PAD):
        work[STATE, t] = start
        work[UP, t] = start / 2 if split else start
        work[DOWN, t] = start / 2 if split else 0.0
    for t in range(n):
        e = work[DATA, PAD + t] - mu
        loss = e * e if split & (e < 0.0) else 0.0
        work[DOWN, PAD + t] = loss
        work[UP, PAD + t] = 0.0 if loss > 0.0 else e * e
    intercepts(theta, orders, work, n)
    _recursion(theta, orders, work, n)
    for t in range(n + 1):
        precision = 1.0 / math.sqrt(work[STATE, PAD + t])
        work[PRECISION, PAD + t] = precision
        work[Z, PAD + t] = (work[DATA, PAD + t] - mu) * precision


@fused
def _slopes_first_order(theta: Floats, orders: Orders, work: Floats, n: int) -> None:
    """Five independent recursions in one loop cost little more than one."""
    o, m = orders[1], orders[5]
    beta = theta[3 + o]
    omega = up = down = lagged = adjoint = 0.0
    down_row = SLOPES + 3 if o else SPARE
    for t in range(n):
        omega = 1.0 + beta * omega
        up = work[UP, PAD - 1 + t] + beta * up
        down = work[DOWN, PAD - 1 + t] + beta * down
        lagged = work[STATE, PAD - 1 + t] + beta * lagged
        work[SLOPES + 1, PAD + t] = omega
        work[SLOPES + 2, PAD + t] = up
        work[down_row, PAD + t] = down
        work[SLOPES + 3 + o, PAD + t] = lagged
        adjoint = work[W1, PAD + n - 1 - t] + beta * adjoint
        work[ADJOINT, PAD + n - 1 - t] = adjoint
    for j in range(m):
        delta, source, row = 0.0, len(work) - m + j, SLOPES + 4 + o + j
        for t in range(n):
            delta = work[source, PAD - 1 + t] + beta * delta
            work[row, PAD + t] = delta


@fused
def _slopes(theta: Floats, orders: Orders, work: Floats, n: int) -> None:
    p, o, q, _, _, m = orders
    betas = 2 + p + o
    for t in range(PAD, PAD + n):
        work[SLOPES + 1, t] = 1.0
        for i in range(p):
            work[SLOPES + 2 + i, t] = work[UP, t - 1 - i]
        for i in range(o):
            work[SLOPES + 2 + p + i, t] = work[DOWN, t - 1 - i]
        for j in range(q):
            work[SLOPES + betas + j, t] = work[STATE, t - 1 - j]
        for j in range(m):
            work[SLOPES + betas + q + j, t] = work[len(work) - m + j, t - 1]
        back = 2 * PAD + n - 1 - t
        work[ADJOINT, back] = work[W1, back]
        for j in range(min(q, t - PAD)):
            work[ADJOINT, back] += theta[betas + j] * work[ADJOINT, back + 1 + j]
            for row in range(SLOPES + 1, SLOPES + betas + q + m):
                work[row, t] += theta[betas + j] * work[row, t - 1 - j]


@fused
def _mean_terms(theta: Floats, orders: Orders, work: Floats, n: int, hessian: Floats) -> None:
    """mu moves every residual, and the pre-sample variance 1 + mu^2 too."""
    p, o, q, _, _, _ = orders
    mu, betas = theta[0], 2 + p + o
    for t in range(PAD):
        work[SLOPES, t] = 2 * mu
        work[SPARE, t] = mu if o else 2 * mu
        work[SPARE2, t] = mu if o else 0.0
    for t in range(PAD, PAD + n):
        e = work[DATA, t] - mu
        work[SPARE, t] = -2 * (max(e, 0.0) if o else e)
        work[SPARE2, t] = -2 * min(e, 0.0)
    curvature = 0.0
    for t in range(PAD, PAD + n):
        slope = bend = 0.0
        for i in range(p):
            up = theta[2 + i]
            down = theta[2 + p + i] if o else up
            s = t - 1 - i
            slope += up * work[SPARE, s] + (down * work[SPARE2, s] if o else 0.0)
            bend += up + down if s < PAD else 2 * (down if work[DATA, s] < mu else up)
        for j in range(q):
            slope += theta[betas + j] * work[SLOPES, t - 1 - j]
            bend += 2 * theta[betas + j] if t - 1 - j < PAD else 0.0
        work[SLOPES, t] = slope
        curvature += work[ADJOINT, t] * bend
    hessian[0, 0] += curvature
    for i in range(p + o):
        cross = dot(work, n, ADJOINT, SPARE if i < p else SPARE2, 1 + i % p)
        hessian[0, 2 + i] += cross
        hessian[2 + i, 0] += cross


@fast
def _from_logs(work: Floats, n: int) -> None:
    """From derivatives in log h to derivatives in h."""
    for t in range(n):
        inverse = work[PRECISION, PAD + t] * work[PRECISION, PAD + t]
        work[W2, PAD + t] = (work[W2, PAD + t] - work[W1, PAD + t]) * inverse * inverse
        work[W1, PAD + t] *= inverse
        work[LINK, PAD + t] = inverse


@kernel()
def _curvature(orders: Orders, work: Floats, n: int, hessian: Floats) -> None:
    """The sum of W1 x d2h.

    Running the recursion backwards over W1 (the adjoint) gives it without ever forming d2h.
    """
    p, o, q, has_mean, _, m = orders
    betas = 2 + p + o
    for j in range(q):
        for i in range(1 - has_mean, betas + q + m):
            add_pair(hessian, betas + j, i, dot(work, n, ADJOINT, SLOPES + i, 1 + j))


@kernel()
def usual_derivatives(theta: Floats, orders: Orders, work: Floats, n: int, hessian: Floats) -> None:
    """`derivatives` for p = q = 1 without a mean, which is half as much to compile."""
    _from_logs(work, n)
    _slopes_first_order(theta, orders, work, n)
    _curvature(orders, work, n, hessian)


@kernel()
def derivatives(theta: Floats, orders: Orders, work: Floats, n: int, hessian: Floats) -> None:
    """Fill SLOPES with dh / dtheta, and add the recursion's own curvature to the Hessian."""
    p, _, q, has_mean, _, _ = orders
    _from_logs(work, n)
    if p == 1 and q == 1:
        _slopes_first_order(theta, orders, work, n)
    else:
        _slopes(theta, orders, work, n)
    if has_mean:
        _mean_terms(theta, orders, work, n, hessian)
    _curvature(orders, work, n, hessian)
