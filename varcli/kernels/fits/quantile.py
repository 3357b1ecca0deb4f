"""Linear quantile regression, solved exactly by the simplex method.

The optimum passes through as many rows as there are coefficients: the basis. Each step frees one of them
and slides to the best point on that edge (Barrodale and Roberts). The previous window's basis is usually
still optimal, or one step away. In a basis, -1 - j stands for "coefficient j is zero".
"""

from __future__ import annotations

import math

import numpy as np

from varcli.arrays import Bools, Floats, Ints
from varcli.kernels.jit import kernel

# Tied losses would stall the simplex, so the basis is chosen on losses moved by this share of their size.
JITTER = 1e-9
# Where several solutions are equally good, a slightly smaller tail picks the same one from any start.
NUDGE = 1 - 1e-7


@kernel()
def _invert(x: Floats, basis: Ints, inverse: Floats) -> bool:
    """Fills the inverse of the basis rows, by Gauss-Jordan elimination; False if they are singular."""
    p = basis.size
    work = np.zeros((p, 2 * p))
    for i in range(p):
        work[i, p + i] = 1.0
        for j in range(p):
            work[i, j] = x[j, basis[i]] if basis[i] >= 0 else 1.0 * (j == -1 - basis[i])
    for column in range(p):
        best = column
        for i in range(column, p):
            if abs(work[i, column]) > abs(work[best, column]):
                best = i
        pivot = work[best, column]
        if not abs(pivot) > 0:
            return False
        for j in range(2 * p):
            scaled = work[best, j] / pivot
            work[best, j] = work[column, j]
            work[column, j] = scaled
        for i in range(p):
            factor = 0.0 if i == column else work[i, column]
            for j in range(2 * p):
                work[i, j] -= factor * work[column, j]
    for i in range(p):
        for j in range(p):
            inverse[i, j] = work[i, p + j]
    return True


@kernel()
def _turning_point(steps: Floats, gains: Floats, rows: Ints, needed: float) -> int:
    """The position of the smallest step by which the gains add up to `needed`. A weighted quickselect."""
    low, high, found = 0, steps.size, -1
    while low < high:
        pivot = (low + high) // 2
        limit, gained, split = steps[pivot], 0.0, low
        for i in range(low, high):
            if steps[i] <= limit:
                gained += gains[i]
                if i == pivot:
                    pivot = split
                steps[i], steps[split] = steps[split], steps[i]
                gains[i], gains[split] = gains[split], gains[i]
                rows[i], rows[split] = rows[split], rows[i]
                split += 1
        last = split - 1
        steps[pivot], steps[last] = steps[last], steps[pivot]
        gains[pivot], gains[last] = gains[last], gains[pivot]
        rows[pivot], rows[last] = rows[last], rows[pivot]
        if gained >= needed:
            found, high = last, last
        else:
            low, needed = split, needed - gained
    return found


@kernel(fastmath={"reassoc", "contract"})
def _combine(x: Floats, start: int, weights: Floats, out: Floats) -> None:
    """out = weights @ x[:, start : start + out.size]"""
    out[:] = 0.0
    for j in range(weights.size):
        column, weight = x[j, start : start + out.size], weights[j]
        for i in range(out.size):
            out[i] += weight * column[i]


@kernel(fastmath={"reassoc", "contract"})
def _pull(column: Floats, residuals: Floats, tail: float) -> float:
    """How fast the check loss of the rows outside the basis falls as this column's coefficient rises."""
    total = 0.0
    for i in range(residuals.size):
        total += column[i] * ((1 - tail) * (residuals[i] > 0) - tail * (residuals[i] < 0))
    return total


@kernel()
def solve_quantile(
    x: Floats, y: Floats, noise: Floats, start: int, stop: int, tail: float, signed: bool, basis: Ints
) -> tuple[Floats, float]:
    """Regresses the (1 - tail)-quantile of y[start:stop] on x (p, n), moving `basis` to the optimum.

    `noise` (n,) breaks ties. Unless `signed`, no coefficient may be negative. Returns the coefficients
    and their mean check loss; all NaN if the columns are collinear.
    """
    p, n = basis.size, stop - start
    losses, shifts, a = y[start:stop], noise[start:stop], tail * NUDGE
    inverse, beta, pulls, edge = np.empty((p, p)), np.empty(p), np.empty(p), np.empty(p)
    residuals, moves, steps, gains = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    rows = np.empty(n, np.int64)
    jitter = 0.0
    for i in range(n):
        jitter += abs(losses[i])
    jitter *= JITTER / n

    for iteration in range(200 + 50 * p):
        usable = _invert(x, basis, inverse)
        for j in range(p):
            beta[j] = 0.0
            for k in range(p):
                if basis[k] >= 0:
                    beta[j] += inverse[j, k] * (y[basis[k]] + jitter * noise[basis[k]])
        for k in range(p):
            if basis[k] < 0:
                beta[-1 - basis[k]] = 0.0
        if iteration == 0 and not (usable and (signed or beta.min() >= 0)):
            for k in range(p):
                basis[k] = -1 - k
            continue
        if not usable:
            break
        _combine(x, start, beta, residuals)
        for i in range(n):
            residuals[i] = losses[i] + jitter * shifts[i] - residuals[i]
        for k in range(p):
            if start <= basis[k] < stop:
                residuals[basis[k] - start] = 0.0
        for j in range(p):
            pulls[j] = _pull(x[j, start:stop], residuals, a)

        # Free the row whose edge descends fastest; before that, any row that is not in the window.
        leaving, sign, descent = -1, 1.0, 1e-11
        for k in range(p):
            pull, noise_floor = 0.0, 0.0
            for j in range(p):
                pull += pulls[j] * inverse[j, k]
                noise_floor += 1e-12 * abs(pulls[j] * inverse[j, k])
            if start <= basis[k] < stop:
                gain = max(pull - a, -pull - (1 - a))
                if gain > max(descent, noise_floor):
                    leaving, sign, descent = k, math.copysign(1.0, pull), gain
            elif signed or basis[k] >= 0 or pull > noise_floor:
                leaving, sign, descent = k, math.copysign(1.0, pull), abs(pull)
                break
        if leaving < 0:
            for j in range(p):
                for k in range(p):
                    if basis[k] >= 0:
                        beta[j] -= inverse[j, k] * jitter * noise[basis[k]]
            _combine(x, start, beta, moves)
            loss = 0.0
            for i in range(n):
                loss += max((1 - tail) * (losses[i] - moves[i]), tail * (moves[i] - losses[i]))
            return beta, loss / n

        smallest = 0.0  # a move below this is rounding: its row would make the basis singular
        for j in range(p):
            edge[j] = sign * inverse[j, leaving]
            smallest += 1e-10 * abs(edge[j]) * max(abs(x[j, start]), abs(x[j, stop - 1]))
        _combine(x, start, edge, moves)
        count = 0
        for i in range(n):
            if residuals[i] * moves[i] > 0 and abs(moves[i]) > smallest:
                steps[count], gains[count], rows[count] = residuals[i] / moves[i], abs(moves[i]), i
                count += 1
        at = _turning_point(steps[:count], gains[:count], rows[:count], descent)
        length, entering = (steps[at], start + rows[at]) if at >= 0 else (math.inf, 0)
        if not signed:
            for j in range(p):
                held = False
                for k in range(p):
                    held = held or basis[k] == -1 - j
                if edge[j] < 0 and not held and -beta[j] / edge[j] < length:
                    length, entering = -beta[j] / edge[j], -1 - j
        if length == math.inf:
            break
        basis[leaving] = entering

    for k in range(p):
        basis[k], beta[k] = -1 - k, math.nan
    return beta, math.nan


@kernel()
def regress_windows(
    x: Floats,
    losses: Floats,
    noise: Floats,
    starts: Ints,
    origins: Ints,
    fresh: Bools,
    tail: float,
    signed: bool,
) -> Floats:
    """(p, T) the coefficients on rows starts[t] .. origins[t] - 1; NaN where the start is negative.

    A `fresh` window starts cold.
    """
    fits = np.full((len(x), origins.size), np.nan)
    basis = -1 - np.arange(len(x))
    for t in range(origins.size):
        for j in range(len(x) if fresh[t] else 0):
            basis[j] = -1 - j
        if starts[t] >= 0:
            beta, _ = solve_quantile(x, losses, noise, starts[t], origins[t], tail, signed, basis)
            for j in range(len(x)):
                fits[j, t] = beta[j]
    return fits
