"""The few distribution functions that the standard tests need. Importing SciPy costs more than the tests."""

from __future__ import annotations

import math

import numpy as np

from varcli.arrays import Floats
from varcli.kernels.beta import beta_area, beta_point
from varcli.kernels.binomial import fill_weights
from varcli.kernels.gamma import gamma_series
from varcli.kernels.tiered import fastest, on_arrays


def normal_sf(z: float) -> float:
    """P(Z > z)."""
    return 0.5 * math.erfc(z / math.sqrt(2))


def chi2_sf(statistic: float, df: int) -> float:
    """P(chi-square > statistic): the upper incomplete gamma ratio Q(df/2, statistic/2)."""
    s, x = df / 2, statistic / 2
    if x <= 0:
        return 1.0
    if df == 1:
        return math.erfc(math.sqrt(x))
    if df == 2:
        return math.exp(-x)
    # Both series start at their largest term, so neither overflows nor cancels.
    term = math.exp((s - 1) * math.log(x) - x - math.lgamma(s))
    total = fastest(gamma_series)(term, float(s), float(x))
    if x < s:
        return 1 - total
    return total + (math.erfc(math.sqrt(x)) if df % 2 else 0.0)


def _log_beta(a: float, b: float) -> float:
    return math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)


def beta_cdf(x: float, a: float, b: float) -> float:
    """The incomplete beta ratio I_x(a, b)."""
    return fastest(beta_area)(float(x), float(a), float(b), _log_beta(a, b))


def beta_lower_quantile(p: float, a: float, b: float) -> float:
    """The x with I_x(a, b) = p, for p <= 1/2 and a, b >= 1."""
    z = math.sqrt(-2 * math.log(p)) - 0.8  # roughly the normal score; a good start halves the work
    start = a / (a + b) * math.exp(-z * math.sqrt(b / (a * (a + b + 1))))
    return fastest(beta_point)(float(p), float(a), float(b), _log_beta(a, b), start)


def student_sf(t: float, df: float) -> float:
    """P(T > t)."""
    tail = 0.5 * beta_cdf(df / (df + t * t), df / 2, 0.5)
    return tail if t > 0 else 1 - tail


def binomial_pmf(n: int, p: float) -> Floats:
    """P(X = k) from k = 0 up to n, or to where it is too small for a float."""
    # Bernstein: P(X > n p + t) <= exp(-t^2 / (2 n p + 2 t / 3)), which here is exp(-750).
    size = min(int(n * p + 250 + math.sqrt(250**2 + 1500 * n * p)), n) + 1
    pmf = np.zeros(size)
    on_arrays(fill_weights)(n, p, pmf)
    pmf /= pmf.sum()
    return pmf
