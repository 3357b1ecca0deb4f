"""The chi-square tail, for `tiered`. `log_gamma` is log Gamma(df / 2)."""

from __future__ import annotations

import math

from varcli.arrays import Floats

_PRECISION = 1e-15


def chi2_tail(statistic: float, df: float, log_gamma: float) -> float:
    """The upper incomplete gamma ratio Q(df / 2, statistic / 2)."""
    s, x = df / 2, statistic / 2
    if x <= 0:
        return 1.0
    if df == 1:
        return math.erfc(math.sqrt(x))
    if df == 2:
        return math.exp(-x)
    # Both series start at their largest term, so neither overflows nor cancels.
    term, total = math.exp((s - 1) * math.log(x) - x - log_gamma), 0.0
    if x < s:
        while term > _PRECISION * total:
            term *= x / s
            total += term
            s += 1
        return 1 - total
    while s >= 1 and term > _PRECISION * total:
        total += term
        s -= 1
        term *= s / x
    return total + (math.erfc(math.sqrt(x)) if int(df) & 1 else 0.0)


def fill_tails(statistics: Floats, df: Floats, log_gamma: Floats, out: Floats) -> None:
    for row in range(len(out)):
        known = not math.isnan(statistics[row])
        out[row] = chi2_tail(statistics[row], df[row], log_gamma[row]) if known else math.nan
