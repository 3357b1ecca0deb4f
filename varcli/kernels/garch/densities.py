"""Unit-variance log densities of the standardised residuals.

Each returns the sum of log f(z), fills G1, G2 and the G1 shape rows, and writes the entries of the
gradient and Hessian that involve shapes alone. The first shape is 1/df, in which the likelihood is
much closer to quadratic than in df.
"""

from __future__ import annotations

import math

from varcli.arrays import Floats
from varcli.kernels.fits.student import polygamma
from varcli.kernels.garch.work import G1, G1_DF, G2, PAD, SPARE, Z, fast, log_sum
from varcli.kernels.jit import kernel


@fast
def normal(theta: Floats, work: Floats, n: int, gradient: Floats, hessian: Floats) -> float:
    squares = 0.0
    for t in range(n):
        z = work[Z, PAD + t]
        squares += z * z
        work[G1, PAD + t] = -z
        work[G2, PAD + t] = -1.0
    return -0.5 * (squares + n * math.log(2 * math.pi))


@kernel()
def log_peak(df: float) -> tuple[float, float, float]:
    """The unit-variance t's log density at 0, and its first two derivatives in df."""
    upper, lower = polygamma((df + 1) / 2), polygamma(df / 2)
    return (
        math.lgamma((df + 1) / 2) - math.lgamma(df / 2) - 0.5 * math.log(math.pi * (df - 2)),
        0.5 * (upper[0] - lower[0]) - 0.5 / (df - 2),
        0.25 * (upper[1] - lower[1]) + 0.5 / (df - 2) ** 2,
    )


@fast
def student(theta: Floats, work: Floats, n: int, gradient: Floats, hessian: Floats) -> float:
    """log f = log_peak - (df + 1)/2 log(1 + z^2 / (df - 2))."""
    k = len(theta) - 1
    df: float = 1 / theta[k]
    m = df - 2
    shares = squares = 0.0
    for t in range(n):
        z = work[Z, PAD + t]
        inverse = 1 / (m + z * z)
        share = z * z * inverse
        shares += share
        squares += share * share
        work[SPARE, PAD + t] = 1 + z * z / m
        work[G1, PAD + t] = -(df + 1) * z * inverse
        work[G2, PAD + t] = -(df + 1) * inverse * (1 - 2 * share)
        work[G1_DF, PAD + t] = df * df * z * inverse * inverse * (z * z - 3)
    logs = log_sum(work, n, SPARE)
    peak, peak1, peak2 = log_peak(df)
    first = n * peak1 - 0.5 * logs + 0.5 * (df + 1) * shares / m
    second = n * peak2 + shares / m - 0.5 * (df + 1) * (2 * shares - squares) / (m * m)
    gradient[k] = -df * df * first
    hessian[k, k] = df**4 * second + 2 * df**3 * first
    return n * peak - 0.5 * (df + 1) * logs
