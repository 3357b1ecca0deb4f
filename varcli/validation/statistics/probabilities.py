"""Are the forecast probabilities of the outcomes (PITs) uniform? A small PIT `u` is a large loss."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtri

from varcli.arrays import Floats
from varcli.validation.track import Undefined

MULTINOMIAL_CELLS = 4


def spectral_z(pits: Floats, tail: float) -> float:
    """Gordy-McNeil with the uniform kernel: z = sqrt(n) (mean W - a) / sqrt(5a/6 - a^2).

    W = clip((3a/2 - u) / a, 0, 1) is the share of the levels from a/2 to 3a/2 that were breached.
    """
    if 1.5 * tail > 1:
        raise Undefined("the level is too low")
    breached = np.clip((1.5 * tail - pits) / tail, 0, 1)
    return math.sqrt(len(pits)) * (float(breached.mean()) - tail) / math.sqrt(5 * tail / 6 - tail * tail)


def multinomial_statistic(pits: Floats, tail: float) -> float:
    """Kratz-Lok-McNeil: Pearson's statistic for four equal cells below a, and one above."""
    edges = np.linspace(0, tail, MULTINOMIAL_CELLS + 1).round(12)
    counts = np.bincount(edges[1:].searchsorted(pits, side="right"), minlength=MULTINOMIAL_CELLS + 1)
    expected = len(pits) * np.diff(edges, append=1)
    return float(((counts - expected) ** 2 / expected).sum())


def end_margin(pits: Floats) -> float:
    """How far from 0 or 1 a PIT that is written as 0 or 1 may be: as near as any other comes, or 1/n."""
    inner = pits[(pits > 0) & (pits < 1)]
    return float(np.minimum(inner, 1 - inner).min(initial=1 / (len(pits) + 1)))


def berkowitz_whole_lr(pits: Floats) -> float:
    """The LR of a normal AR(1) against independent N(0, 1) for the normal scores, by the exact likelihood.

    At each correlation the best mean and variance have closed forms, which leaves a search in one variable.
    """
    margin = end_margin(pits)
    z = np.where(pits < 0.5, 1, -1) * ndtri(np.maximum(np.minimum(pits, 1 - pits), margin))
    n = len(z)
    if n < 10 or not np.ptp(z):
        raise Undefined("too few observations" if n < 10 else "too little variation")

    def deviance(rho: float) -> float:
        """-2 log likelihood, less n log(2 pi)."""
        first = math.sqrt(1 - rho * rho)
        values = np.append(first * z[0], z[1:] - rho * z[:-1])
        weights = np.append(first, np.full(n - 1, 1 - rho))
        residuals = values - weights * (weights * values).sum() / (weights * weights).sum()
        return n * (1 + math.log((residuals * residuals).sum() / n)) - 2 * math.log(first)

    best = minimize_scalar(deviance, bounds=(-0.9999, 0.9999), method="bounded", options={"xatol": 1e-9})
    return max(float((z * z).sum() - best.fun), 0.0)
