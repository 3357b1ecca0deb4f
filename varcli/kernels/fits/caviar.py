"""CAViaR: v[u + 1] = persistence v[u] + beta @ news[:, u].

For a given persistence, v is linear in beta, so beta is an exact quantile regression. What is left is a
search in one dimension: a grid, then finer grids about its best points. No random starts are needed.
"""

from __future__ import annotations

import math

import numpy as np

from varcli.arrays import Floats, Ints
from varcli.kernels.fits.quantile import solve_quantile
from varcli.kernels.jit import kernel

MAX_PERSISTENCE = 0.99
GRID = 64  # points, even in log(1 - persistence)
VALLEYS = 3  # local minima of the grid that are refined
HALVINGS = 8


@kernel()
def _profile(
    news: Floats, losses: Floats, noise: Floats, first: float, tail: float, position: float, basis: Ints
) -> tuple[float, Floats]:
    """The least mean check loss at a position on the grid, and the beta and persistence that attain it."""
    p, n = basis.size, losses.size
    persistence = 1 - (1 - MAX_PERSISTENCE) ** (position / (GRID - 1))
    x, y = np.zeros((p, n)), np.empty(n)
    for u in range(1, n):
        for j in range(p):
            x[j, u] = persistence * x[j, u - 1] + news[j, u - 1]
    memory = first
    for u in range(n):
        y[u] = losses[u] - memory
        memory = memory * persistence if abs(memory) > 1e-200 else 0.0  # subnormal numbers are slow
    # Start 0 and signed False, as expressions: literals would compile a second copy of the solver.
    beta, loss = solve_quantile(x, y, noise, n - n, n, tail, p < 0, basis)
    fit = np.full(p + 1, persistence)
    for j in range(p):
        fit[j] = max(beta[j], 0.0)
    return (math.inf if math.isnan(loss) else loss), fit


@kernel()
def _fit(news: Floats, losses: Floats, noise: Floats, first: float, tail: float) -> Floats:
    basis = -1 - np.arange(len(news))
    values = np.full(GRID + 2, np.inf)  # padded, so that the ends can be valleys
    least, best = math.inf, np.full(len(news) + 1, np.nan)
    for point in range(GRID):
        values[point + 1], fit = _profile(news, losses, noise, first, tail, float(point), basis)
        if values[point + 1] < least * (1 - 1e-12):
            least, best = values[point + 1], fit
    valleys = np.full(GRID, np.inf)
    for point in range(GRID):
        if values[point + 1] <= min(values[point], values[point + 2]):
            valleys[point] = values[point + 1]
    for _ in range(VALLEYS):
        point = int(np.argmin(valleys))
        centre, floor, width = float(point), valleys[point], 0.5
        if floor == math.inf:
            break
        valleys[point] = math.inf
        for _ in range(HALVINGS):
            for position in (centre - width, centre + width):
                if 0 <= position <= GRID - 1:
                    value, fit = _profile(news, losses, noise, first, tail, position, basis)
                    if value < least * (1 - 1e-12):
                        least, best = value, fit
                    if value < floor * (1 - 1e-12):
                        centre, floor = position, value
                        break
            width /= 2
    return best


@kernel()
def caviar_windows(
    news: Floats, losses: Floats, noise: Floats, starts: Ints, refits: Ints, origins: Ints, tail: float
) -> Floats:
    """(p + 2, T) beta, the persistence and the forecast.

    Origin t uses the fit on rows starts[t] .. refits[t] - 1; NaN where the start is negative.
    """
    p = len(news)
    fits = np.full((p + 2, origins.size), np.nan)
    fit, fitted_at, row, var = np.empty(p + 1), -1, 0, math.nan
    for t in range(origins.size):
        start, stop = starts[t], refits[t]
        if start < 0:
            continue
        if stop != fitted_at:
            var = _opening_var(losses[start:stop], tail)
            window = np.ascontiguousarray(news[:, start:stop])
            fit, fitted_at, row = _fit(window, losses[start:stop], noise, var, tail), stop, start
        while row < origins[t]:
            var *= fit[p]
            for j in range(p):
                var += fit[j] * news[j, row]
            row += 1
        for j in range(p + 1):
            fits[j, t] = fit[j]
        fits[p + 1, t] = var
    return fits


@kernel()
def _opening_var(losses: Floats, tail: float) -> float:
    """Where the recursion starts: the empirical quantile of the first 300 rows."""
    left = losses[:300].copy()
    for _ in range(math.ceil(tail * left.size - 1e-9) - 1):
        left[np.argmax(left)] = -math.inf
    return float(left[np.argmax(left)])
