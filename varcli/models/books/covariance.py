"""Covariance estimators. None is inverted or Cholesky-factored, so a singular matrix is fine."""

from __future__ import annotations

from typing import Annotated, Literal, TypeAlias

import numpy as np
from pydantic import Field

from varcli.arrays import Floats

Estimator: TypeAlias = Annotated[
    Literal["sample", "ewma", "shrunk"], Field(description="estimator of the assets' covariance")
]
DEFAULT_DECAY = 0.94
Decay: TypeAlias = Annotated[float, Field(gt=0, le=1, description="decay of `covariance: ewma`")]


def check_decay(estimator: Estimator, decay: float) -> None:
    if estimator != "ewma" and decay != DEFAULT_DECAY:
        raise ValueError("decay applies to the EWMA covariance. Add covariance: ewma")


def covariance(moves: Floats, estimator: Estimator, decay: float) -> Floats:
    """(k, k) from (w, k) moves, oldest first."""
    if estimator == "ewma":
        weights = decay ** np.arange(len(moves) - 1, -1, -1)
        scaled = moves * np.sqrt(weights / weights.sum())[:, None]
        return np.asarray(scaled.T @ scaled)
    centred = _centred(moves)
    matrix: Floats = centred.T @ centred / (len(moves) - 1)
    if estimator == "sample":
        return matrix
    scale = np.sqrt(np.diag(matrix))
    intensity, common = _shrinkage(centred, scale)
    shrunk: Floats = (1 - intensity) * matrix + intensity * common * np.outer(scale, scale)
    np.fill_diagonal(shrunk, np.diag(matrix))
    return shrunk


def shrunk_variance(moves: Floats, exposures: Floats) -> float:
    """e'Ce for the `shrunk` C, without forming it: the target's part is a function of two sums."""
    centred = _centred(moves)
    scale = np.sqrt(np.einsum("wk,wk->k", centred, centred) / (len(moves) - 1))
    intensity, common = _shrinkage(centred, scale)
    pnl, risks = centred @ exposures, exposures * scale
    target = common * risks.sum() ** 2 + (1 - common) * (risks @ risks)
    return float((1 - intensity) * (pnl @ pnl) / (len(moves) - 1) + intensity * target)


def _centred(moves: Floats) -> Floats:
    # Taking off the first row first makes a constant column exactly zero.
    centred: Floats = moves - moves[0]
    centred -= centred.mean(axis=0)
    return centred


def _shrinkage(centred: Floats, scale: Floats) -> tuple[float, float]:
    """Ledoit and Wolf's (2004) intensity, and the common correlation that is its target.

    Both are estimated on standardised returns, so that no asset's unit or volatility decides them. Each sum
    over pairs of assets is taken as a sum over periods, or over pairs of them.
    """
    w, k = len(centred), int(np.count_nonzero(scale))
    if k <= 2:
        return 0.0, 0.0
    z = centred * np.divide(np.sqrt(w / (w - 1)), scale, out=np.zeros_like(scale), where=scale > 0)
    squares, sums, gram = z * z, z.sum(axis=1), z @ z.T if w < k else z.T @ z
    # Over all pairs: the correlations, and their squares.
    total, total_squares = sums @ sums / w, np.vdot(gram, gram) / w**2
    common = float(total - k) / (k * (k - 1))
    distance = total_squares - k - k * (k - 1) * common**2
    if distance <= 0:
        return 0.0, common
    noise = (squares.sum(axis=1) ** 2).mean() - total_squares
    own_noise = np.vdot(squares, squares) / w - k
    comovement = np.einsum("wk,wk->w", squares, z) @ sums / w - total
    shared = own_noise + common * (comovement - own_noise)
    return min(max(float((noise - shared) / distance) / w, 0.0), 1.0), common


def matrix_root(matrix: Floats) -> Floats:
    """R with R'R = matrix, from the correlations' symmetric root, which changes smoothly over time."""
    scale = np.sqrt(np.diag(matrix))
    divisor = np.where(scale > 0, scale, 1.0)
    values, vectors = np.linalg.eigh(matrix / np.outer(divisor, divisor))
    return np.asarray((vectors * np.sqrt(np.maximum(values, 0.0))) @ vectors.T * scale)
