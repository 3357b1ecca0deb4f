"""Newton steps inside a box with one more constraint, `weights . theta <= 1` (the persistence).

`limits` is (3, k): the lower bounds, the upper bounds and the weights.
"""

from __future__ import annotations

import math

from varcli.arrays import Floats
from varcli.kernels.jit import kernel

TOUCHING = 1e-12


@kernel()
def _solve(curvature: Floats, slope: Floats, free: Floats, factor: Floats, step: Floats) -> bool:
    """Solve curvature . step = slope in the free coordinates, by LDL'.

    A pivot that is not positive is made so, which keeps the step uphill. True if none had to be.
    """
    k, concave = len(step), True
    for i in range(k):
        step[i] = 0.0
        if not free[i]:
            continue
        pivot, right = curvature[i, i], slope[i]
        for j in range(i):
            if free[j]:
                entry = curvature[i, j]
                for m in range(j):
                    if free[m]:
                        entry -= factor[i, m] * factor[j, m] * factor[m, m]
                factor[i, j] = entry / factor[j, j]
                pivot -= entry * factor[i, j]
                right -= factor[i, j] * step[j]
        floor = 1e-11 * abs(curvature[i, i]) + 1e-9
        concave = concave and pivot > -floor
        factor[i, i] = max(abs(pivot), floor)
        step[i] = right
    for i in range(k - 1, -1, -1):
        if free[i]:
            step[i] /= factor[i, i]
            for j in range(i + 1, k):
                if free[j]:
                    step[i] -= factor[j, i] * step[j]
    return concave


@kernel()
def _slack(theta: Floats, limits: Floats) -> float:
    slack = 1.0
    for i in range(len(theta)):
        slack -= limits[2, i] * theta[i]
    return slack


@kernel()
def direction(
    theta: Floats, gradient: Floats, hessian: Floats, limits: Floats, skip: int, scratch: Floats, step: Floats
) -> tuple[float, bool]:
    """Write a feasible uphill Newton step that leaves the first `skip` parameters alone.

    Returns gradient . step, twice the gain expected, and whether the likelihood is concave there.
    `scratch` is (2k + 2, k).
    """
    k = len(theta)
    curvature, factor, slope, free = scratch[:k], scratch[k : 2 * k], scratch[2 * k], scratch[2 * k + 1]
    # Where the persistence is at its cap, it replaces its largest term as a coordinate: a box again.
    swap = -1
    if _slack(theta, limits) < TOUCHING:
        swap = 0
        for i in range(k):
            if limits[2, i] * theta[i] > limits[2, swap] * theta[swap]:
                swap = i
    for i in range(k):
        a = limits[2, i] / limits[2, swap] if swap >= 0 and i != swap else 0.0
        slope[i] = gradient[i] - a * gradient[swap]
        for j in range(i + 1):
            b = limits[2, j] / limits[2, swap] if swap >= 0 and j != swap else 0.0
            curvature[i, j] = a * hessian[swap, j] + b * hessian[i, swap] - a * b * hessian[swap, swap]
            curvature[i, j] -= hessian[i, j]
        free[i] = i >= skip
        step[i] = slope[i]
    # Hold what the gradient pushes against its bound, then what the Newton step does.
    concave, solved = True, False
    while True:
        changed = False
        for i in range(k):
            at_floor = theta[i] <= limits[0, i] and step[i] < 0
            at_ceiling = (theta[i] >= limits[1, i] or i == swap) and step[i] > 0
            if free[i] and (at_floor or at_ceiling):
                free[i], changed = 0.0, True
        if solved and not changed:
            break
        concave, solved = _solve(curvature, slope, free, factor, step), True
    rise = 0.0
    for i in range(k):
        rise += slope[i] * step[i]
    for i in range(k):
        if swap >= 0 and i != swap:
            step[swap] -= limits[2, i] / limits[2, swap] * step[i]
    return rise, concave


@kernel()
def reach(theta: Floats, step: Floats, limits: Floats) -> float:
    """The multiple of the step that meets the first constraint."""
    length, growth = math.inf, 0.0
    for i in range(len(theta)):
        growth += limits[2, i] * step[i]
        if step[i] != 0.0:
            length = min(length, (limits[1 if step[i] > 0 else 0, i] - theta[i]) / step[i])
    slack = _slack(theta, limits)
    if slack >= TOUCHING and growth > 0.0:
        length = min(length, slack / growth)
    return length


@kernel()
def advance(theta: Floats, step: Floats, length: float, limits: Floats, moved: Floats) -> None:
    """moved = theta + length x step, landing exactly on a bound that is within rounding."""
    for i in range(len(theta)):
        value = theta[i] + length * step[i]
        if value < limits[0, i] + TOUCHING:
            value = limits[0, i]
        elif value > limits[1, i] - TOUCHING:
            value = limits[1, i]
        moved[i] = value
