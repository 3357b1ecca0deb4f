"""Acerbi and Szekely's Z3: the ES of the worst PITs, read off each period's forecast distribution.

With k = floor(n a), let e_t be the mean loss that period t's forecast puts at the k lowest PITs of the track.
Z3 = 1 - mean(e_t / E[e_t]). Only the tail of a forecast is known, so a PIT above a counts as a: in the
track, in the expectation and in the simulated null alike.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy.special import bdtr, ndtr

from varcli.arrays import Floats
from varcli.validation.statistics.forecast_tail import ForecastTail
from varcli.validation.statistics.simulation import Histories, NullModel, scenarios
from varcli.validation.track import Undefined


def _worst_count(n: int, tail: float) -> int:
    return int(round(n * tail, 9))


def _keep_worst(batch: Histories, k: int) -> Histories:
    owners = np.arange(len(batch.counts)).repeat(batch.counts)
    place = np.arange(len(owners)) - (batch.counts.cumsum() - batch.counts)[owners]
    kept = np.lexsort((batch.z, owners))[place < k]
    return Histories(np.minimum(batch.counts, k), batch.days[kept], batch.z[kept])


@lru_cache(maxsize=6)
def _worst_scenarios(null_model: NullModel) -> list[Histories]:
    return [
        _keep_worst(batch, _worst_count(null_model.n, null_model.tail)) for batch in scenarios(null_model)
    ]


@lru_cache(maxsize=64)
def _expected_depths(n: int, k: int, nodes: tuple[float, ...]) -> Floats:
    """How much of each segment lies above one of the k lowest scores, on average.

    That is the integral over the segment of P(score <= z). One of the k lowest of n PITs has the
    density (n / k) P(Binomial(n - 1, u) < k) at u.
    """
    z = np.linspace(nodes[-1] - 8, nodes[-1], 8001)
    u = ndtr(z)
    below = np.append(0, (np.diff(u) * n / k * bdtr(k - 1, n - 1, (u[1:] + u[:-1]) / 2)).cumsum())
    integral = np.append(0, (np.diff(z) * (below[1:] + below[:-1]) / 2).cumsum())
    depths: Floats = np.diff(np.interp(nodes[1:], z, integral), prepend=0)
    return depths


def z3_and_null(tail: ForecastTail, scores: Floats, null_model: NullModel) -> tuple[float, Floats]:
    """Z3 of the breaches' normal `scores`, and of each scenario."""
    nodes, k = tail.nodes, _worst_count(null_model.n, null_model.tail)
    if k < 1:
        raise Undefined("too few observations")
    depths = _expected_depths(null_model.n, k, tuple(nodes))
    expected = (tail.slopes * depths[:, None]).sum(axis=0) - tail.quantiles[-1]
    if expected.min() <= 0:
        raise Undefined("ES is not always finite and positive")
    # e_t is linear in the quantiles, so the periods can be averaged first, into one curve of losses.
    curve = -(tail.quantiles / expected).mean(axis=1)
    first_slope = (curve[1] - curve[0]) / (nodes[1] - nodes[0])

    def z3(worst: Histories) -> Floats:
        losses = np.interp(worst.z, nodes, curve) + first_slope * np.minimum(worst.z - nodes[0], 0)
        values: Floats = 1 - curve[-1] - worst.totals(losses - curve[-1]) / k
        return values

    observed = _keep_worst(Histories(np.array([len(scores)]), tail.track.breach_days, scores), k)
    return float(z3(observed)[0]), np.concatenate([z3(batch) for batch in _worst_scenarios(null_model)])
