"""Binomial probabilities, for `tiered`."""

from __future__ import annotations

from varcli.arrays import Floats

_LEAST = 1e-305


def fill_weights(n: int, p: float, out: Floats) -> None:
    """P(X = k) over that of the likeliest count. `out` is zeros, which stay where a float is too small."""
    odds, mode = p / (1 - p), int((n + 1) * p)
    k, weight = mode if mode < n else n, 1.0
    while k >= 0 and weight > _LEAST:
        out[k] = weight
        weight *= k / ((n - k + 1) * odds)
        k -= 1
    k, weight = mode if mode < n else n, 1.0
    while k < len(out) and weight > _LEAST:
        out[k] = weight
        weight *= (n - k) * odds / (k + 1)
        k += 1
