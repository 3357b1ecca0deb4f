"""Maximum likelihood along a run of windows.

A GARCH likelihood often has several local maxima, and they overtake each other as the window moves.
So every maximum found is carried to the next window, where it is a Newton step or two away,
and cold starts keep looking for new ones.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from varcli.arrays import Bools, Floats, Ints
from varcli.kernels.garch.likelihood import Density, Derivatives, Variance, assemble, weigh
from varcli.kernels.garch.newton import advance, direction, reach
from varcli.kernels.garch.window import load, restate
from varcli.kernels.garch.work import PRECISION, Orders, log_sum
from varcli.kernels.jit import kernel

MAX_STEPS = 150
CONVERGED = 1e-6  # of gradient . step; the last step is still taken, which about squares the error
SAME = 0.1  # squared distance, in standard errors, within which a climb has joined a known maximum
CARRIED = 6  # maxima
HOPELESS = 10.0  # log-likelihood below the best at which a maximum is no longer carried
JOLT = 0.3  # gradient . step at yesterday's best which shows that the surface has changed shape


@kernel()
def _joins(theta: Floats, step: Floats, hessian: Floats, known: Floats) -> bool:
    """Whether theta + step is at one of the known maxima."""
    k = len(theta)
    for m in range(len(known)):
        distance = apart = 0.0
        for i in range(k):
            gap = theta[i] + step[i] - known[m, i]
            apart = max(apart, abs(gap))
            for j in range(k):
                distance -= gap * hessian[i, j] * (theta[j] + step[j] - known[m, j])
        if abs(distance) < SAME and apart < 0.02:
            return True
    return False


@kernel()
def climb(
    variance: Variance,
    derivatives: Derivatives,
    density: Density,
    orders: Orders,
    limits: Floats,
    work: Floats,
    n: int,
    theta: Floats,
    known: Floats,
    space: Floats,
) -> tuple[float, float]:
    """Move theta to a local maximum. Returns its log-likelihood, and gradient . step at the start.

    The log-likelihood is NaN if the climb fails, and -inf if it joins a row of `known`.
    `space` is (3k + 5, k) scratch.
    """
    k = len(theta)
    gradient, step, trial, hessian, scratch = space[0], space[1], space[2], space[3 : 3 + k], space[3 + k :]
    for i in range(k):
        gradient[i] = step[i] = 0.0
    advance(theta, step, 0.0, limits, trial)
    skip = 1 - orders[3]
    value, rise, length, first_rise = -math.inf, 0.0, 0.0, math.inf
    for attempt in range(MAX_STEPS):
        for i in range(k):
            for j in range(k):
                hessian[i, j] = 0.0
        variance(trial, orders, work, n)
        tried = density(trial, work, n, gradient, hessian) + log_sum(work, n, PRECISION)
        if not tried >= value + 1e-4 * length * rise - 1e-9:
            if attempt == 0:
                break
            if length * rise > 0.1 * CONVERGED:
                shrink = 0.5 * length * rise / (length * rise + value - tried)  # the top of a parabola
                length *= shrink if shrink > 0.2 else 0.2
            elif skip == 0:
                skip, length = 1, 0.0  # EGARCH has a kink wherever mu equals a return: hold mu there
            else:
                return (value if rise < 1e-3 else math.nan), first_rise
            advance(theta, step, length, limits, trial)
            continue
        value = tried
        for i in range(k):
            theta[i] = trial[i]
        weigh(orders, work, n)
        derivatives(theta, orders, work, n, hessian)
        assemble(orders, work, n, gradient, hessian)
        rise, concave = direction(theta, gradient, hessian, limits, skip, scratch, step)
        if not rise < math.inf:
            break
        if attempt == 0:
            first_rise = rise
        length = min(1.0, reach(theta, step, limits))
        if concave and rise < 1.0 and length == 1.0 and _joins(theta, step, hessian, known):
            return -math.inf, first_rise
        if rise < CONVERGED:
            advance(theta, step, length if concave else 0.0, limits, theta)
            return value + (rise * length * (1 - length / 2) if concave else 0.0), first_rise
        advance(theta, step, length, limits, trial)
    return math.nan, first_rise


@kernel()
def _admit(peaks: Floats, heights: Floats, count: int, theta: Floats, height: float) -> int:
    """Insert a maximum into the list, highest first. Returns the new count."""
    if not math.isfinite(height):
        return count
    for m in range(count):
        if abs(heights[m] - height) < 1e-7:
            return count
    at = count
    while at > 0 and heights[at - 1] < height:
        heights[at] = heights[at - 1]
        for i in range(len(theta)):
            peaks[at, i] = peaks[at - 1, i]
        at -= 1
    heights[at] = height
    for i in range(len(theta)):
        peaks[at, i] = theta[i]
    count = min(count + 1, CARRIED)
    while heights[count - 1] < heights[0] - HOPELESS:
        count -= 1
    return count


def track_space(k: int) -> tuple[Floats, Floats]:
    """The `space` and `heights` that `track` needs, for k parameters."""
    return np.zeros((2 * CARRIED + 3 * k + 8, k)), np.zeros(CARRIED + 1)


@kernel()
def track(
    climb: Callable[..., tuple[float, float]],
    variance: Variance,
    derivatives: Derivatives,
    density: Density,
    orders: Orders,
    logarithmic: bool,
    limits: Floats,
    starts: Floats,
    usual: int,
    data: Floats,
    ends: Ints,
    sizes: Ints,
    fresh: Bools,
    probes: Ints,
    fits: Floats,
    work: Floats,
    space: Floats,
    heights: Floats,
) -> None:
    """Fit the window of `sizes[f]` columns of `data` before each `ends[f]`.

    A `fresh` window forgets the earlier ones and climbs from the first `usual` rows of `starts`. So does,
    without forgetting, a window that jolts or loses the best maximum. Any other tries the one start
    `probes[f]`, if that is not negative. The remaining starts are the retry when nothing converges.

    Each row of `fits` becomes theta, then the window's units, then the log-likelihood of the
    standardised window, which is NaN where the fit failed.

    `climb` is the function above. As a pointer it is compiled apart, and not optimised a second time here.
    """
    k = starts.shape[1]
    theta, peaks, earlier = space[0], space[1 : CARRIED + 2], space[CARRIED + 2 : 2 * CARRIED + 3]
    scratch = space[2 * CARRIED + 3 :]
    count = 0
    for f in range(len(ends)):
        n, units = sizes[f], fits[f, k:]
        load(data, ends[f], n, orders, logarithmic, work, units)
        carried = 0 if fresh[f] else count
        peaks, earlier, count = earlier, peaks, 0
        search = carried == 0
        for m in range(carried + len(starts) if units[1] > 0.0 else 0):
            start = m - carried
            if start >= usual and count > 0:
                break
            if start >= 0 and not search and start != probes[f]:
                continue
            for i in range(k):
                theta[i] = earlier[m, i] if start < 0 else starts[start, i]
            if start < 0:
                restate(theta, orders, logarithmic, fits[f - 1, k:], units)
                # Regressors often leave omega on its floor. Restated a hair above, it would pass for a jolt.
                if orders[5] and earlier[m, 1] <= limits[0, 1]:
                    theta[1] = limits[0, 1]
            height, rise = climb(
                variance, derivatives, density, orders, limits, work, n, theta, peaks[:count], scratch
            )
            if m == 0 and (rise > JOLT or math.isnan(height)):
                search = True
            count = _admit(peaks, heights, count, theta, height)
        for i in range(k):
            fits[f, i] = peaks[0, i] if count else math.nan
        fits[f, -1] = heights[0] if count else math.nan
