"""Hansen's skewed t, as a density in the sense of `densities`. The shapes are 1/df and skew.

log f = log(b c) - (df + 1)/2 log(1 + v^2), where v = (b z + a) / ((1 -+ skew) sqrt(df - 2)),
c is the t's density at 0, a = 4 skew c (df - 2)/(df - 1) and b^2 = 1 + 3 skew^2 - a^2.
"""

from __future__ import annotations

import math
from typing import TypeAlias

from varcli.arrays import Floats
from varcli.kernels.garch.densities import log_peak
from varcli.kernels.garch.work import G1, G1_DF, G1_SKEW, G2, PAD, SPARE, Z, fast, log_sum
from varcli.kernels.jit import kernel

# A value with its derivatives in: df, skew, df twice, df and skew, skew twice.
Jet: TypeAlias = tuple[float, float, float, float, float, float]


@kernel()
def _times(f: Jet, g: Jet) -> Jet:
    return (
        f[0] * g[0],
        f[1] * g[0] + f[0] * g[1],
        f[2] * g[0] + f[0] * g[2],
        f[3] * g[0] + 2 * f[1] * g[1] + f[0] * g[3],
        f[4] * g[0] + f[1] * g[2] + f[2] * g[1] + f[0] * g[4],
        f[5] * g[0] + 2 * f[2] * g[2] + f[0] * g[5],
    )


@kernel()
def _through(f: Jet, value: float, slope: float, bend: float) -> Jet:
    """The chain rule, for a function with this value, slope and bend at f."""
    return (
        value,
        slope * f[1],
        slope * f[2],
        slope * f[3] + bend * f[1] * f[1],
        slope * f[4] + bend * f[1] * f[2],
        slope * f[5] + bend * f[2] * f[2],
    )


@kernel()
def _constants(df: float, skew: float) -> tuple[Jet, Jet, Jet, Jet, Jet]:
    """log(b c), then the slope and intercept of v in z: left of the mode, and right of it."""
    peak, peak1, peak2 = log_peak(df)
    c = math.exp(peak)
    c_jet = _through((peak, peak1, 0.0, peak2, 0.0, 0.0), c, c, c)
    ratio = ((df - 2) / (df - 1), 1 / (df - 1) ** 2, 0.0, -2 / (df - 1) ** 3, 0.0, 0.0)
    a = _times(_times(c_jet, ratio), (4 * skew, 0.0, 4.0, 0.0, 0.0, 0.0))
    aa = _times(a, a)
    bb = (1 + 3 * skew * skew - aa[0], -aa[1], 6 * skew - aa[2], -aa[3], -aa[4], 6 - aa[5])
    root = math.sqrt(bb[0])
    b = _through(bb, root, 0.5 / root, -0.25 / root**3)
    bc = _times(b, c_jet)
    r = 1 / math.sqrt(df - 2)
    spread = (r, -0.5 * r**3, 0.0, 0.75 * r**5, 0.0, 0.0)
    down, up = 1 / (1 - skew), 1 / (1 + skew)
    left = _times(spread, (down, 0.0, down**2, 0.0, 0.0, 2 * down**3))
    right = _times(spread, (up, 0.0, -(up**2), 0.0, 0.0, 2 * up**3))
    height = _through(bc, math.log(bc[0]), 1 / bc[0], -1 / bc[0] ** 2)
    return height, _times(b, left), _times(a, left), _times(b, right), _times(a, right)


@fast
def skew_t(theta: Floats, work: Floats, n: int, gradient: Floats, hessian: Floats) -> float:
    k = len(theta) - 2
    df: float = 1 / theta[k]
    power = (df + 1) / 2
    height, left_slope, left_shift, right_slope, right_shift = _constants(df, theta[k + 1])
    mode = -left_shift[0] / left_slope[0]
    by_df = by_skew = by_df2 = by_both = by_skew2 = 0.0  # derivatives of the sum of log(1 + v^2)
    for t in range(n):
        z = work[Z, PAD + t]
        s = left_slope if z < mode else right_slope
        c = left_shift if z < mode else right_shift
        v, v_df, v_skew = s[0] * z + c[0], s[1] * z + c[1], s[2] * z + c[2]
        inverse = 1 / (1 + v * v)
        first, second = 2 * v * inverse, 2 * (1 - v * v) * inverse * inverse
        by_df += first * v_df
        by_skew += first * v_skew
        by_df2 += second * v_df * v_df + first * (s[3] * z + c[3])
        by_both += second * v_df * v_skew + first * (s[4] * z + c[4])
        by_skew2 += second * v_skew * v_skew + first * (s[5] * z + c[5])
        work[SPARE, PAD + t] = 1 + v * v
        work[G1, PAD + t] = -power * first * s[0]
        work[G2, PAD + t] = -power * second * s[0] * s[0]
        work[G1_DF, PAD + t] = df * df * (0.5 * first * s[0] + power * (second * v_df * s[0] + first * s[1]))
        work[G1_SKEW, PAD + t] = -power * (second * v_skew * s[0] + first * s[2])
    logs = log_sum(work, n, SPARE)
    in_df = n * height[1] - 0.5 * logs - power * by_df
    gradient[k] = -df * df * in_df
    gradient[k + 1] = n * height[2] - power * by_skew
    hessian[k, k] = df**4 * (n * height[3] - by_df - power * by_df2) + 2 * df**3 * in_df
    hessian[k, k + 1] = hessian[k + 1, k] = -df * df * (n * height[4] - 0.5 * by_skew - power * by_both)
    hessian[k + 1, k + 1] = n * height[5] - power * by_skew2
    return n * height[0] - power * logs
