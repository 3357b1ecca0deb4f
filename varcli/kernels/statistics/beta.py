"""The incomplete beta ratio and its inverse, for `tiered`. `log_beta` is log B(a, b)."""

from __future__ import annotations

import math

from varcli.arrays import Floats

_PRECISION = 1e-15


def beta_area(x: float, a: float, b: float, log_beta: float) -> float:
    """I_x(a, b), from its continued fraction."""
    if not 0 < x < 1:
        return 1.0 if x >= 1 else 0.0
    mirrored = x > (a + 1) / (a + b + 2)  # the fraction converges quickly only below this point
    if mirrored:
        x, a, b = 1 - x, b, a
    upper, lower = 1.0, 1 / (1 - (a + b) * x / (a + 1))
    fraction, m = lower, 1.0
    while m < 10_000:
        k = a + 2 * m
        even = m * (b - m) * x / ((k - 1) * k)
        upper, lower = 1 + even / upper, 1 / (1 + even * lower)
        fraction *= upper * lower
        odd = -(a + m) * (a + b + m) * x / (k * (k + 1))
        upper, lower = 1 + odd / upper, 1 / (1 + odd * lower)
        fraction *= upper * lower
        if -_PRECISION < upper * lower - 1 < _PRECISION:
            break
        m += 1
    area = math.exp(a * math.log(x) + b * math.log1p(-x) - log_beta) * fraction / a
    return 1 - area if mirrored else area


def beta_point(p: float, a: float, b: float, log_beta: float) -> float:
    """Where I(a, b) is p: Newton's method on log I against log x.

    That curve is concave, so it converges from anywhere.
    """
    z = math.sqrt(-2 * math.log(p)) - 0.8  # roughly the normal score; a good start halves the work
    x = a / (a + b) * math.exp(-z * math.sqrt(b / (a * (a + b + 1))))
    for _ in range(100):
        area = beta_area(x, a, b, log_beta)
        slope = math.exp(a * math.log(x) + (b - 1) * math.log1p(-x) - log_beta) / area
        step = math.log(p / area) / slope
        moved, halfway = x * math.exp(step), (1 + x) / 2
        x = moved if moved < halfway else halfway
        if abs(step) < 1e-8 * (1 - x) + _PRECISION:
            break
    return x


def fill_areas(x: Floats, a: Floats, b: Floats, log_beta: Floats, out: Floats) -> None:
    for row in range(len(out)):
        out[row] = beta_area(x[row], a[row], b[row], log_beta[row])


def fill_points(p: Floats, a: Floats, b: Floats, log_beta: Floats, out: Floats) -> None:
    for row in range(len(out)):
        out[row] = beta_point(p[row], a[row], b[row], log_beta[row])
