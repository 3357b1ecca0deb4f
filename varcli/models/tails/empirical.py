"""The empirical tail of a sample, or of every window of a series."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Annotated, Literal, TypeAlias

import numpy as np
from pydantic import Field

from varcli import kernels
from varcli.arrays import Floats, Ints, plain_floats
from varcli.words import level_name

Interpolation: TypeAlias = Annotated[
    Literal["linear", "lower", "higher", "inverted_cdf"], Field(description="quantile rule, as in NumPy")
]


def positions(tails: Floats, sizes: Ints, interpolation: Interpolation) -> tuple[Ints, Floats, Floats]:
    """(L, S) each: the rank at or below the quantile, the weight on the next rank, and k = a w."""
    # Rounded, because 100 * (1 - 0.99) is not 1 and the error would pick the wrong rank.
    mass = np.maximum(np.round(np.outer(tails, sizes), 9), 1e-9)
    position = np.round(np.outer(tails, sizes - 1), 9)
    if interpolation == "inverted_cdf":
        position = np.ceil(mass) - 1
    elif interpolation != "linear":
        position = np.floor(position) if interpolation == "lower" else np.ceil(position)
    below = position.astype(np.int64)
    return below, position - below, mass


@lru_cache(maxsize=32)
def _rolling_positions(
    tails: tuple[float, ...], window: int, interpolation: Interpolation
) -> tuple[Ints, Floats, Floats]:
    return positions(np.array(tails), np.array([window]), interpolation)


def empirical_tail(
    sample: Floats, tails: Floats, interpolation: Interpolation = "linear"
) -> tuple[Floats, Floats]:
    """(L,) each: VaR = -quantile; ES = -(the floor(k) worst + frac(k) x the next) / k, at least VaR."""
    ordered = np.sort(sample)
    last = len(ordered) - 1
    ranks, weights, masses = positions(tails, np.array([last + 1]), interpolation)
    below, weight, mass = ranks[:, 0], weights[:, 0], masses[:, 0]
    quantile = ordered[below] + weight * (ordered[np.minimum(below + 1, last)] - ordered[below])
    whole = mass.astype(np.int64)
    sums = np.concatenate(([0.0], np.cumsum(ordered[: whole.max()])))
    mean = (sums[whole] + (mass - whole) * ordered[np.minimum(whole, last)]) / mass
    return 0.0 - quantile, 0.0 - np.minimum(mean, quantile)


def empirical_cdf(ordered: Floats, x: float, interpolation: Interpolation = "linear") -> float:
    """The highest level whose quantile, in a sorted sample, is at most x: 0 below it all, and 1 above."""
    count, size = int(ordered.searchsorted(x, side="right")), len(ordered)
    if interpolation == "inverted_cdf" or count in (0, size):
        return count / size
    between = (x - ordered[count - 1]) / (ordered[count] - ordered[count - 1])
    return float(count - 1 + {"linear": between, "lower": 1, "higher": 0}[interpolation]) / (size - 1)


def sliding_empirical_tail(
    x: Floats, origins: Ints, window: int | None, tails: Floats, interpolation: Interpolation = "linear"
) -> tuple[Floats, Floats]:
    """(L, T) each: `empirical_tail` of the window before each origin."""
    first, last = int(origins[0]), int(origins[-1])
    if first == last:
        # One sort is quicker than loading the compiler.
        var, es = empirical_tail(x[first - (window or first) : first], tails, interpolation)
        return var[:, None], es[:, None]

    if window is None:
        ranks = positions(tails, np.arange(first, last + 1), interpolation)
    else:
        ranks = _rolling_positions(tuple(tails.tolist()), window, interpolation)
    var, es = np.empty((2, len(tails), last - first + 1))
    kernels.rolling.order.sliding_tail(plain_floats(x), window or 0, first, *ranks, var, es)
    if len(origins) < var.shape[1]:
        return var[:, origins - first], es[:, origins - first]
    return var, es


def thin_tail_note(tail: float, window: int) -> str:
    """A sample says nothing about losses rarer than its own worst."""
    needed = math.ceil(round(1 / tail, 6))
    if window >= needed:
        return ""
    return (
        f"a window of {window:,} cannot support {level_name(1 - tail)} (that needs {needed:,}):"
        " VaR is about the worst loss in the window"
    )
