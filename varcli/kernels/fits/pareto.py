"""Maximum likelihood for the generalised Pareto distribution.

With theta = shape / scale, the likelihood is greatest at shape = mean log(1 + theta y), which leaves one
unknown (Grimshaw). The excesses are divided by their maximum, so theta > -1, and the search runs over
s = log(1 + theta). A scan brackets each local maximum and Newton's method closes in on it.
"""

from __future__ import annotations

import math

import numpy as np

from varcli.arrays import Floats
from varcli.kernels.jit import kernel

MIN_EXCESSES = 5
# Below -1 the likelihood is unbounded. Above this, the fit is chasing near-ties at the threshold.
MAX_SHAPE = 3.0
# An excess this small beside the largest is a tie with the threshold, blurred by rounding.
TIE = 1e-10
SCAN_START, SCAN_STEP, SCAN_POINTS = -9.3, 0.6, 60


@kernel()
def _rising(y: Floats, s: float) -> tuple[bool, float]:
    """Whether the profile likelihood rises at s, and the shape there."""
    theta = math.expm1(s)
    logs, inverses, product = 0.0, 0.0, 1.0
    for i in range(y.size):
        term = 1.0 + theta * y[i]
        inverses += 1.0 / term
        product *= term
        if i & 15 == 15:  # one logarithm serves 16 terms
            logs += math.log(product)
            product = 1.0
    shape = (logs + math.log(product)) / y.size
    return (1.0 + shape) * inverses > y.size, shape


@kernel()
def _profile(y: Floats, s: float) -> tuple[float, float, float]:
    """The scale at s, and the first two derivatives of the mean profile log-likelihood."""
    theta = math.expm1(s)
    g, g1, g2 = 0.0, 0.0, 0.0
    for value in y:
        x = theta * value
        # log(1 + x) / x and its derivatives; the closed forms cancel near the exponential.
        if abs(x) < 2e-3:
            f = 1 - x * (1 / 2 - x * (1 / 3 - x * (1 / 4 - x / 5)))
            f1 = -1 / 2 + x * (2 / 3 - x * (3 / 4 - x * (4 / 5 - x * 5 / 6)))
            f2 = 2 / 3 - x * (3 / 2 - x * 12 / 5)
        else:
            inverse = 1 / (1 + x)
            f = math.log1p(x) / x
            f1 = (inverse - f) / x
            f2 = -(inverse * inverse + 2 * f1) / x
        g += value * f
        g1 += value * value * f1
        g2 += value * value * value * f2
    g, g1, g2 = g / y.size, g1 / y.size, g2 / y.size
    slope = -g1 / g - g - theta * g1
    curve = (g1 / g) ** 2 - g2 / g - 2 * g1 - theta * g2
    return g, slope * (1 + theta), (curve * (1 + theta) + slope) * (1 + theta)


@kernel()
def _peak(y: Floats, low: float, high: float) -> tuple[float, float]:
    """Shape and scale at the maximum between low and high."""
    s = (low + high) / 2
    scale = math.nan
    for attempt in range(60):
        scale, slope, curve = _profile(y, s)
        step = -slope / curve
        if (curve < 0 and abs(step) < 1e-11) or high - low < 1e-11:
            break
        if slope > 0:
            low = s
        else:
            high = s
        trusted = curve < 0 and low < s + step < high and attempt < 15
        s = s + step if trusted else (low + high) / 2
    return math.expm1(s) * scale, scale


@kernel()
def fit_pareto(excesses: Floats) -> tuple[float, float, int]:
    """(shape, scale, count) of greatest likelihood, with shape in -1 .. MAX_SHAPE.

    `excesses` is contiguous and in any order.
    Ties with the threshold are left out, because they make the likelihood unbounded: `count` is the
    number of excesses used, so the fitted tail holds count / window of the probability.
    Shape and scale are NaN where there is no fit: under MIN_EXCESSES, all equal, or past MAX_SHAPE.
    """
    top = 0.0
    for value in excesses:
        top = max(top, value)
    kept = np.empty(excesses.size)
    count, least = 0, 1.0
    for value in excesses:
        if value > TIE * top:
            kept[count] = value / top
            least = min(least, kept[count])
            count += 1
    if count < MIN_EXCESSES or least > 1 - TIE:
        return math.nan, math.nan, count
    y = kept[:count]

    # The uniform, shape -1, is the maximum on the boundary. Its log-likelihood in these units is 0.
    best, best_shape, best_scale = 0.0, -1.0, 1.0
    rose = False
    for point in range(SCAN_POINTS):
        s = SCAN_START + point * SCAN_STEP
        rising, shape_here = _rising(y, s)
        if rose and not rising:
            peak_shape, peak_scale = _peak(y, s - SCAN_STEP, s)
            value = -math.log(peak_scale) - peak_shape - 1
            if peak_shape > -1 and value > best:
                best, best_shape, best_scale = value, peak_shape, peak_scale
        rose = rising
        if shape_here > MAX_SHAPE:
            if rising and -math.log(shape_here / math.expm1(s)) - shape_here - 1 > best:
                best_shape = math.inf
            break
    if best_shape > MAX_SHAPE:
        return math.nan, math.nan, count
    return best_shape, best_scale * top, count
