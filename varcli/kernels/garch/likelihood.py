"""The log-likelihood, sum of log f(z) - log sigma, of any variance model with any density."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from varcli.arrays import Floats
from varcli.kernels.garch.work import (
    G1,
    G1_DF,
    G2,
    LINK,
    PAD,
    PRECISION,
    SLOPES,
    SPARE,
    SPARE2,
    W1,
    W2,
    W_MEAN,
    Orders,
    Z,
    add_pair,
    dot,
    fast,
    multiply,
)
from varcli.kernels.jit import kernel

Variance: TypeAlias = Callable[[Floats, Orders, Floats, int], None]
Derivatives: TypeAlias = Callable[[Floats, Orders, Floats, int, Floats], None]
Density: TypeAlias = Callable[[Floats, Floats, int, Floats, Floats], float]


@fast
def weigh(orders: Orders, work: Floats, n: int) -> None:
    """From the density's derivatives in z to the log-likelihood's in the log variance."""
    for t in range(n):
        z, g1 = work[Z, PAD + t], work[G1, PAD + t]
        work[W2, PAD + t] = 0.25 * z * (z * work[G2, PAD + t] + g1)
        work[W1, PAD + t] = -0.5 * (z * g1 + 1.0)
    for t in range(n * orders[3]):
        bend = work[Z, PAD + t] * work[G2, PAD + t] + work[G1, PAD + t]
        work[W_MEAN, PAD + t] = 0.5 * bend * work[PRECISION, PAD + t]


@kernel()
def assemble(orders: Orders, work: Floats, n: int, gradient: Floats, hessian: Floats) -> None:
    """The chain rule through the state, once the model has filled SLOPES."""
    p, o, q, has_mean, shapes, m = orders
    first, last = 1 - has_mean, 2 + p + o + q + m
    for i in range(first, last):
        gradient[i] = dot(work, n, W1, SLOPES + i, 0)
        multiply(work, n, W2, SLOPES + i, SPARE)
        for j in range(first, i + 1):
            add_pair(hessian, i, j, dot(work, n, SPARE, SLOPES + j, 0) * (0.5 if i == j else 1.0))
    for s in range(shapes):
        multiply(work, n, Z, G1_DF + s, SPARE2)
        multiply(work, n, SPARE2, LINK, SPARE)
        for i in range(first, last):
            add_pair(hessian, last + s, i, -0.5 * dot(work, n, SPARE, SLOPES + i, 0))
    if has_mean:  # mu also enters each residual directly
        gradient[0] -= dot(work, n, G1, PRECISION, 0)
        multiply(work, n, G2, PRECISION, SPARE)
        hessian[0, 0] += dot(work, n, SPARE, PRECISION, 0)
        multiply(work, n, W_MEAN, LINK, SPARE)
        for i in range(last):
            add_pair(hessian, first, i, dot(work, n, SPARE, SLOPES + i, 0))
        for s in range(shapes):
            add_pair(hessian, first, last + s, -dot(work, n, G1_DF + s, PRECISION, 0))
