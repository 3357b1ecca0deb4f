"""The distribution functions of the standard tests. Each takes numbers or columns."""

from __future__ import annotations

from typing import Any

import numpy as np

from varcli.startup import special


def normal_sf(z: Any) -> Any:
    """P(Z > z)."""
    return special.ndtr(-z)


def chi2_sf(statistic: Any, df: Any) -> Any:
    """P(chi-square > statistic). Rounding can take a statistic below zero."""
    return special.chdtrc(df, np.maximum(statistic, 0.0))


def beta_lower_quantile(p: float, a: Any, b: Any) -> Any:
    """The x at which the incomplete beta ratio I_x(a, b) is p."""
    return special.betaincinv(a, b, p)


def student_sf(t: Any, df: Any) -> Any:
    """P(T > t)."""
    return special.stdtr(df, -t)
