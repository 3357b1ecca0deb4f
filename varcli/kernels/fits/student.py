"""Maximum likelihood for Student's t in each window, by Newton's method from the previous optimum.

The unknowns are location, log scale and 1 / df: in 1 / df the likelihood stays curved near the normal.
"""

from __future__ import annotations

import math

import numpy as np

from varcli.arrays import Bools, Floats, Ints
from varcli.kernels.jit import kernel

MIN_DF, MAX_DF = 1.1, 500.0
COLD_DF = 5.0
# Short windows can have several maxima, and a warm start would make the answer depend on the path.
MIN_WARM_SIZE = 100


@kernel()
def polygamma(x: float) -> tuple[float, float]:
    """Digamma and trigamma. SciPy's cannot be called from a cached kernel."""
    psi, psi1 = 0.0, 0.0
    while x < 16:
        psi -= 1 / x
        psi1 += 1 / (x * x)
        x += 1
    u = 1 / (x * x)
    psi += math.log(x) - 0.5 / x - u * (1 / 12 - u * (1 / 120 - u * (1 / 252 - u * (1 / 240 - u / 132))))
    psi1 += (1 + 0.5 / x + u * (1 / 6 - u * (1 / 30 - u * (1 / 42 - u * (1 / 30 - u * 5 / 66))))) / x
    return psi, psi1


@kernel(fastmath={"reassoc", "contract"})
def _likelihood(x: Floats, point: Floats, gradient: Floats, hessian: Floats) -> float:
    """The mean log-likelihood. Fills its derivatives, with the location in units of the scale."""
    location, inverse_scale, nu = point[0], math.exp(-point[1]), 1 / point[2]
    logs, w1, w2, wz, w2z = 0.0, 0.0, 0.0, 0.0, 0.0
    for start in range(0, x.size, 16):
        block = x[start : start + 16]
        product = 1.0  # one logarithm serves the block
        for i in range(block.size):
            z = (block[i] - location) * inverse_scale
            term = 1 + z * z * point[2]
            w = 1 / term
            product *= term
            w1 += w
            w2 += w * w
            wz += w * z
            w2z += w * w * z
        logs += math.log(product)
    n = x.size
    logs, w1, w2, wz, w2z = logs / n, w1 / n, w2 / n, wz / n, w2z / n
    upper, upper1 = polygamma((nu + 1) / 2)
    lower, lower1 = polygamma(nu / 2)
    k = (nu + 1) / nu
    by_df = (upper - lower - 1 / nu - logs + k * (1 - w1)) / 2
    by_df2 = (upper1 - lower1) / 4 + (w1 / nu**2 + (1 - w1) / nu - k * (w1 - w2) / nu) / 2

    gradient[0] = k * wz
    gradient[1] = (nu + 1) * (1 - w1) - 1
    gradient[2] = -(nu**2) * by_df
    hessian[0, 0] = -k * (2 * w2 - w1)
    hessian[1, 1] = -2 * (nu + 1) * (w1 - w2)
    hessian[2, 2] = nu**4 * by_df2 + 2 * nu**3 * by_df
    hessian[0, 1] = -2 * k * w2z
    hessian[0, 2] = wz - (nu + 1) * (wz - w2z)
    hessian[1, 2] = -(nu**2) * ((1 - w1) - k * (w1 - w2))
    constant = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(nu * math.pi) / 2
    return float(constant - point[1] - (nu + 1) / 2 * logs)


@kernel()
def _direction(g: Floats, h: Floats, free_location: bool, free_df: bool) -> tuple[float, float, float]:
    """Newton's step by elimination, scale first. Pivots are kept negative, so the step goes uphill."""
    pivot1 = min(h[1, 1], -1e-8)
    step0, step2 = 0.0, 0.0
    g0, g2 = g[0] - h[0, 1] / pivot1 * g[1], g[2] - h[1, 2] / pivot1 * g[1]
    pivot0 = -max(abs(h[0, 0] - h[0, 1] ** 2 / pivot1), 1e-8)
    pivot2 = h[2, 2] - h[1, 2] ** 2 / pivot1
    cross = h[0, 2] - h[0, 1] * h[1, 2] / pivot1
    if free_location:
        g2 -= cross / pivot0 * g0
        pivot2 -= cross**2 / pivot0
    if free_df:
        step2 = g2 / max(abs(pivot2), 1e-8)
    if free_location:
        step0 = -(g0 + cross * step2) / pivot0
    return step0, -(g[1] + h[0, 1] * step0 + h[1, 2] * step2) / pivot1, step2


@kernel()
def _climb(x: Floats, point: Floats, free_location: bool, free_df: bool) -> bool:
    """Moves `point` to the maximum; False if it does not get there."""
    gradient, hessian, trial = np.empty(3), np.empty((3, 3)), np.empty(3)
    low, high = 1 / MAX_DF, 1 / MIN_DF
    value = _likelihood(x, point, gradient, hessian)
    for _ in range(100):
        if not math.isfinite(value):
            return False
        d0, d1, d2 = _direction(gradient, hessian, free_location, free_df)
        if (point[2] <= low and d2 < 0) or (point[2] >= high and d2 > 0):
            d0, d1, d2 = _direction(gradient, hessian, free_location, free_df and d2 == 0)
        size = max(abs(d0), abs(d1), 4 * abs(d2))
        length = min(1.0, 1 / size)
        if d2 != 0:  # stop on the bound, not short of it
            length = min(length, ((high if d2 > 0 else low) - point[2]) / d2 * (1 + 1e-12) + 1e-15)
        for _ in range(30):
            trial[0] = point[0] + length * d0 * math.exp(point[1])
            trial[1] = point[1] + length * d1
            trial[2] = min(max(point[2] + length * d2, low), high)
            if size < 1e-7:  # convergence is quadratic: this step leaves an error near 1e-14
                point[0], point[1], point[2] = trial[0], trial[1], trial[2]
                return True
            reached = _likelihood(x, trial, gradient, hessian)
            if reached > value - 1e-11:
                break
            length /= 2
        else:
            return False
        point[0], point[1], point[2], value = trial[0], trial[1], trial[2], reached
    return False


@kernel()
def fit_student_windows(
    returns: Floats, origins: Ints, sizes: Ints, skip: Bools, fresh: Bools, free_location: bool, df: float
) -> Floats:
    """(3, T) location, scale and df; NaN where skipped or failed. `df` is fixed, or NaN to fit it.

    A `fresh` window starts cold.
    """
    fits = np.full((3, origins.size), np.nan)
    point = np.empty(3)
    free_df, warm = math.isnan(df), False
    for t in range(origins.size):
        warm = warm and not fresh[t]
        if skip[t]:
            continue
        x = returns[origins[t] - sizes[t] : origins[t]]
        warm = warm and x.size >= MIN_WARM_SIZE and _climb(x, point, free_location, free_df)
        if not warm:
            point[0] = x.mean() if free_location else 0.0
            spread = 0.0
            for value in x:
                spread += abs(value - point[0])
            point[1] = math.log(spread / x.size)
            point[2] = 1 / (COLD_DF if free_df else df)
            warm = _climb(x, point, free_location, free_df)
        if warm:
            fits[0, t], fits[1, t], fits[2, t] = point[0], math.exp(point[1]), 1 / point[2]
    return fits
