"""Histories under a correct model, and p-values read from them. Only the breaches are drawn."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import ndtri

from varcli.arrays import Floats, Ints
from varcli.validation.panel import totals
from varcli.validation.track import Undefined, generator

SCENARIOS = 999
_BATCH = 50_000  # draws handled at a time, so that temporaries stay small however long the track


class NullModel(NamedTuple):
    """A correct model to simulate: its number of periods, its tail probability and the seed."""

    n: int
    tail: float
    seed: int


class Histories(NamedTuple):
    """The breaches of some scenarios, one scenario after another."""

    counts: Ints  # (S,) breaches in each scenario
    days: Ints  # (M,) ascending within a scenario
    z: Floats  # (M,) the normal score of a uniform draw below the tail probability

    def totals(self, values: Floats) -> Floats:
        """(S,) the sum of (M,) values in each scenario."""
        return totals(values, self.counts)


def batch_sizes(draws_each: float) -> list[int]:
    """SCENARIOS, split into batches of about _BATCH draws."""
    size = max(int(_BATCH / max(draws_each, 1)), 1)
    return [min(size, SCENARIOS - done) for done in range(0, SCENARIOS, size)]


@lru_cache(maxsize=6)
def scenarios(null_model: NullModel) -> list[Histories]:
    n, tail, seed = null_model
    rng, batches = generator(seed, "scenarios", n), []
    for size in batch_sizes(n * tail):
        # Breaches fall along the scenarios laid end to end: a binomial number, at distinct random places.
        places = np.sort(rng.choice(size * n, rng.binomial(size * n, tail), replace=False, shuffle=False))
        owners, days = np.divmod(places, n)
        z = ndtri(tail * (1 - rng.random(len(days))))
        batches.append(Histories(np.bincount(owners, minlength=size), days, z))
    return batches


def each_scenario(null_model: NullModel) -> Iterator[tuple[Ints, Floats]]:
    """The days and normal scores of the breaches in each scenario."""
    for batch in scenarios(null_model):
        for count, end in zip(batch.counts.tolist(), batch.counts.cumsum().tolist(), strict=True):
            yield batch.days[end - count : end], batch.z[end - count : end]


# A statistic of the breach days and their normal scores alone, so that one null serves every model.
PivotalStatistic: TypeAlias = Callable[[Ints, Floats, int, float], float]


@lru_cache(maxsize=512)
def pivot_null(statistic: PivotalStatistic, null_model: NullModel) -> Floats:
    """The statistic in each scenario that has one."""
    values = []
    for days, z in each_scenario(null_model):
        with contextlib.suppress(Undefined):
            values.append(statistic(days, z, null_model.n, null_model.tail))
    return np.array(values)


def upper_p(observed: float, null: Floats, unit: float = 1.0) -> float:
    """The simulated p-value (1 + scenarios at least as large) / (1 + scenarios), which keeps its level.

    NaN marks a scenario without the statistic. `unit` is the statistic's scale, for telling ties.
    """
    null = null[~np.isnan(null)]
    if len(null) < 19:  # no p-value could reach 5%
        raise Undefined("too few simulated breaches")
    return (1 + int(np.count_nonzero(null >= observed - 1e-10 * (unit + abs(observed))))) / (1 + len(null))
