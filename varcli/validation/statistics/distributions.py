"""The few distribution functions that the standard tests need. Importing SciPy costs more than the tests.

Each takes numbers or columns.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from varcli.arrays import Floats
from varcli.kernels import tiered
from varcli.kernels.statistics import beta, gamma


def _mapped(function: Callable[[float], float], values: Any) -> Floats:
    values = np.asarray(values)
    return np.fromiter(map(function, values.ravel().tolist()), np.float64, values.size).reshape(values.shape)


def normal_sf(z: Any) -> Any:
    """P(Z > z)."""
    return 0.5 * _mapped(math.erfc, z / math.sqrt(2))


def chi2_sf(statistic: Any, df: Any) -> Any:
    """P(chi-square > statistic), for whole df >= 1."""
    return tiered.down(gamma.fill_tails, statistic, df, _mapped(math.lgamma, df / 2))


def _log_beta(a: Any, b: Any) -> Floats:
    return _mapped(math.lgamma, a) + _mapped(math.lgamma, b) - _mapped(math.lgamma, a + b)


def beta_lower_quantile(p: float, a: Any, b: Any) -> Any:
    """The x at which the incomplete beta ratio I_x(a, b) is p, for p <= 1/2 and a, b >= 1."""
    return tiered.down(beta.fill_points, p, a, b, _log_beta(a, b))


def student_sf(t: Any, df: Any) -> Any:
    """P(T > t), for df > 0."""
    tail = 0.5 * tiered.down(beta.fill_areas, df / (df + t * t), df / 2, 0.5, _log_beta(df / 2, 0.5))
    return np.where(t > 0, tail, 1 - tail)
