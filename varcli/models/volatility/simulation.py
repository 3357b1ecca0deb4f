"""VaR and ES over several periods, from simulated GARCH paths.

Every origin uses the same random numbers, so a forecast moves only when the data do.
Memory grows with the number of paths, and not with the horizon or the number of origins.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from varcli.arrays import Floats, Ints
from varcli.models.base import Request
from varcli.models.tails.empirical import empirical_tail
from varcli.models.volatility.filtering import Filtered
from varcli.models.volatility.innovations import Innovations, Noise
from varcli.models.volatility.specification import Coefficients

KEPT_DRAWS = 2_000_000  # later periods are drawn again for each origin
# EGARCH with heavy tails has no finite moments, so a path's sigma stops at this multiple of today's.
CEILING = 100.0
MEAN_SIZE = math.sqrt(2 / math.pi)


def residual_paths(
    fit: Coefficients, row: int, logarithmic: bool, past: Floats, sigmas: Floats, shocks: Iterable[Floats]
) -> Iterator[Floats]:
    """Yield each period's (paths,) residuals, after the `past` ones and their `sigmas` (one more)."""
    omega, alpha, gamma, beta = fit.omega[row], fit.alpha[row], fit.gamma[row], fit.beta[row]
    states = 2 * np.log(sigmas) if logarithmic else sigmas**2
    ceiling = states[-1] + 2 * math.log(CEILING) if logarithmic else math.inf
    # Newest first. Entries are numbers until the simulation has reached them.
    news = deque((past / sigmas[:-1] if logarithmic else past)[::-1], maxlen=len(past))
    memory = deque(states[::-1], maxlen=len(states))
    for period, z in enumerate(shocks):
        if period:
            state = omega + sum(weight * earlier for weight, earlier in zip(beta, memory, strict=False))
            for lag, x in zip(range(len(alpha)), news, strict=False):
                if logarithmic:
                    state = state + alpha[lag] * (np.abs(x) - MEAN_SIZE) + gamma[lag] * x
                else:
                    state = state + alpha[lag] * x**2
                    if len(gamma):
                        state += gamma[lag] * np.minimum(x, 0.0) ** 2
            memory.appendleft(np.minimum(state, ceiling) if logarithmic else state)
        residual = z * (np.exp(0.5 * memory[0]) if logarithmic else np.sqrt(memory[0]))
        news.appendleft(z if logarithmic else residual)
        yield residual


def _standard_error(ordered: Floats, tails: Floats) -> Floats:
    """Of each quantile: half the distance between the ranks one binomial deviation either side."""
    paths = len(ordered)
    rank, deviation = tails * (paths - 1), np.maximum(np.sqrt(paths * tails * (1 - tails)), 1.0)
    low, high = np.floor(np.maximum(rank - deviation, 0)), np.ceil(np.minimum(rank + deviation, paths - 1))
    error: Floats = deviation * (ordered[high.astype(int)] - ordered[low.astype(int)]) / (high - low)
    return error


class Simulator:
    def __init__(self, request: Request, paths: int) -> None:
        self.request, self.paths = request, paths
        kept = min(request.horizon, KEPT_DRAWS // paths)
        self._kept = [Noise(request.seed, period, paths) for period in range(kept)]

    def _noise(self) -> Iterator[Noise]:
        yield from self._kept
        for period in range(len(self._kept), self.request.horizon):
            yield Noise(self.request.seed, period, self.paths)

    def tail(
        self, ends: Ints, fit: Coefficients, logarithmic: bool, state: Filtered, innovations: Innovations
    ) -> Floats:
        """(3, L, T): VaR, ES and the standard error of VaR."""
        request, lags = self.request, state.sigmas.shape[1] - 1
        result = np.empty((3, len(request.tails), len(ends)))
        for row, end in enumerate(ends):
            mean, total = state.mean[row], np.zeros(self.paths)
            past = request.returns[end - lags : end] - mean
            shocks = (innovations.draw(row, noise) for noise in self._noise())
            for residual in residual_paths(fit, row, logarithmic, past, state.sigmas[row], shocks):
                if request.kind == "returns":  # a price stops at zero
                    total += (1 + total) * np.maximum(request.sign * (mean + residual), -1.0)
                else:
                    total += request.sign * (mean + residual)
            total *= request.sign
            total.sort()
            result[:2, :, row] = empirical_tail(total, request.tails)
            result[2, :, row] = _standard_error(total, request.tails)
        return result
