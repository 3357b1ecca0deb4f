"""Binomial probabilities, for `tiered`."""

from __future__ import annotations

from varcli.arrays import Floats

_LEAST = 1e-305
_AS_LIKELY = 1 + 1e-7  # keeps counts that are equally likely together despite rounding


def fill_distribution(n: int, p: float, pmf: Floats, below: Floats) -> None:
    """P(X = k) and P(X <= k). `pmf` is zeros, which stay where a float is too small."""
    odds, mode = p / (1 - p), min(int((n + 1) * p), n)
    k, weight = mode, 1.0
    while k >= 0 and weight > _LEAST:
        pmf[k] = weight
        weight *= k / ((n - k + 1) * odds)
        k -= 1
    k, weight = mode, 1.0
    while k < len(pmf) and weight > _LEAST:
        pmf[k] = weight
        weight *= (n - k) * odds / (k + 1)
        k += 1
    total = 0.0
    for k in range(len(pmf)):
        total += pmf[k]
        below[k] = total
    for k in range(len(pmf)):
        pmf[k] /= total
        below[k] /= total


def no_likelier(pmf: Floats, x: int) -> float:
    """The total probability of the counts that are no likelier than x. They lie at the two ends."""
    bound, low, high, total = pmf[x] * _AS_LIKELY, 0, len(pmf) - 1, 0.0
    while low <= high and pmf[low] <= bound:
        total += pmf[low]
        low += 1
    while low <= high and pmf[high] <= bound:
        total += pmf[high]
        high -= 1
    return total if low <= high else 1.0
