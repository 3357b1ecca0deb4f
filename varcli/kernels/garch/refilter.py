"""Runs a fitted variance recursion over each origin's window."""

from __future__ import annotations

import math

from varcli.arrays import Floats, Ints
from varcli.kernels.garch.likelihood import Variance
from varcli.kernels.garch.window import load, restate
from varcli.kernels.garch.work import DATA, PAD, PRECISION, Orders, Z
from varcli.kernels.jit import kernel


@kernel()
def refilter(
    variance: Variance,
    orders: Orders,
    logarithmic: bool,
    data: Floats,
    ends: Ints,
    sizes: Ints,
    fits: Floats,
    levels: Floats,
    sigmas: Floats,
    residuals: Floats,
    work: Floats,
    theta: Floats,
    units: Floats,
) -> None:
    """Apply each row of `fits`, as `track` writes it, to the `sizes[f]` columns of `data` before `ends[f]`.

    A fit whose scale is NaN is taken to be in the units of the window itself. Fills, for each window:
    `levels` with its mean, its scale, its lowest sigma and its largest residual; `sigmas` with the last
    few sigmas, ending with the forecast; and `residuals`, if it has columns, with z.
    A constant window has scale 0. `work`, `theta` and `units` are scratch.
    """
    k, kept = len(theta), sigmas.shape[1]
    for f in range(len(ends)):
        n = sizes[f]
        load(data, ends[f], n, orders, logarithmic, work, units)
        centre, scale = units[0], units[1]
        levels[f, 0], levels[f, 1] = centre, scale
        if scale == 0.0:
            continue
        for i in range(k):
            theta[i] = fits[f, i]
        if not math.isnan(fits[f, k + 1]):
            restate(theta, orders, logarithmic, fits[f, k:], units)
        variance(theta, orders, work, n)
        sharpest = largest = 0.0
        for t in range(n):
            sharpest = max(sharpest, work[PRECISION, PAD + t])
            largest = max(largest, abs(work[DATA, PAD + t] - theta[0]))
        levels[f, 0] = centre + scale * theta[0]
        levels[f, 2], levels[f, 3] = scale / sharpest, scale * largest
        for lag in range(kept):
            sigmas[f, kept - 1 - lag] = scale / work[PRECISION, PAD + n - lag]
        for t in range(min(n, residuals.shape[1])):
            residuals[f, t] = work[Z, PAD + t]
