"""The simulated null distribution of each statistic that `tests: full` gives a p-value."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Literal, TypeAlias

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from varcli.arrays import Floats, Ints
from varcli.validation.panel import Breaches, Panel
from varcli.validation.period_sums import DQ_LAGS
from varcli.validation.statistics import density, durations, independence
from varcli.validation.statistics.coverage import kupiec_lr
from varcli.validation.statistics.distributions import chi2_sf
from varcli.validation.statistics.es_tests import BreachSums, TailSums, breach_terms
from varcli.validation.statistics.forecast_tail import Scores
from varcli.validation.statistics.losses import given_es
from varcli.validation.statistics.simulation import Histories, NullModel, batch_sizes, scenarios
from varcli.validation.track import Track, generator

# The excess over VaR on some days, at their normal scores.
Sampler: TypeAlias = Callable[[Ints, Floats], Floats]


def _breaches(batch: Histories, null_model: NullModel) -> Breaches:
    return Breaches(batch.days, batch.counts, np.full(len(batch.counts), null_model.n))


@lru_cache(maxsize=128)
def waits(null_model: NullModel) -> Floats:
    """(3, scenarios) the p-values of Haas's independence and mixed tests, and the Weibull LR.

    The degrees of freedom of Haas's statistics vary with the breaches, so only p-values order the scenarios.
    """
    parts = []
    for batch in scenarios(null_model):
        x = batch.counts
        haas, weibull, _ = durations.wait_statistics(
            _breaches(batch, null_model), np.full(len(x), null_model.tail)
        )
        mixed = haas + kupiec_lr(null_model.n, x, null_model.tail)
        parts.append([chi2_sf(haas, np.maximum(x, 1)), chi2_sf(mixed, x + 1), weibull])
    return np.concatenate(parts, axis=1)


def de_unconditional(days: Ints, z: Floats, n: int, tail: float) -> float:
    return density.de_unconditional(ndtr(z), n, tail)


def de_conditional(days: Ints, z: Floats, n: int, tail: float) -> float:
    return density.de_conditional(ndtr(z), days, n, tail)


def berkowitz(days: Ints, z: Floats, n: int, tail: float) -> float:
    return density.berkowitz_lr(Scores(z, np.zeros(len(z), dtype=bool)), n, tail)


def z2_normal(days: Ints, z: Floats, n: int, tail: float) -> float:
    """Z2 when returns are normal with mean zero, whose ES is phi(z_a) / a."""
    return 1 + float(z.sum()) * math.sqrt(2 * math.pi) / (n * math.exp(-(ndtri(tail) ** 2) / 2))


@lru_cache(maxsize=8)
def _t3_losses(tail: float) -> tuple[Floats, Floats]:
    """Normal scores, and the loss over ES at each for Student's t with 3 degrees of freedom."""
    z = np.linspace(-8.5, ndtri(tail), 4000)
    losses = -stdtrit(3, ndtr(z))
    es = 3 * math.sqrt(3) / (math.pi * tail * (3 + losses[-1] ** 2))
    return z, losses / es


def z2_t3(days: Ints, z: Floats, n: int, tail: float) -> float:
    return 1 - float(np.interp(z, *_t3_losses(tail)).sum()) / (n * tail)


def dynamic_quantile(track: Track, null_model: NullModel) -> Floats:
    """DQ with the track's own VaR path and independent breaches."""
    parts = []
    centre, squares = independence.centred_var(Panel([track]))
    for batch in scenarios(null_model):
        breaches = _breaches(batch, null_model)
        levels = track.var.take(batch.days + np.arange(DQ_LAGS + 1)[:, None], mode="clip") - centre
        parts.append(
            independence.dynamic_quantile(breaches, levels, squares, null_model.tail, simulated=True)[0]
        )
    return np.concatenate(parts)


def reference_sampler(track: Track, shape: Literal["normal", "t3"]) -> Sampler:
    """A reference tail for forecasts without a distribution, stretched to each period's VaR and ES."""
    gap, edge = np.maximum(given_es(track) - track.var, 0), float(ndtri(track.tail))
    if shape == "t3":
        nodes, losses = _t3_losses(track.tail)
        excess = (losses - losses[-1]) / (1 - losses[-1])
        return lambda days, z: gap.take(days) * np.interp(z, nodes, excess)
    mean_excess = math.exp(-edge * edge / 2) / (math.sqrt(2 * math.pi) * track.tail) + edge
    return lambda days, z: gap.take(days) * (edge - z) / mean_excess


def tail_sums(observed: TailSums, track: Track, sampler: Sampler, seed: int) -> TailSums:
    """The sums behind the ES statistics in each scenario, with the losses that `sampler` draws."""
    var, es = track.var, given_es(track)
    parts = []
    for batch in scenarios(NullModel(observed.n, observed.tail, seed)):
        terms = breach_terms(sampler(batch.days, batch.z), var.take(batch.days), es.take(batch.days))
        parts.append([batch.counts, *map(batch.totals, terms)])
    return replace(observed, breaches=BreachSums(*np.concatenate(parts, axis=1)))


def residual_bootstrap(residuals: Floats, seed: int) -> Floats:
    """The t statistic of each resample of the residuals, once they are moved to mean zero."""
    count = len(residuals)
    centred = residuals - residuals.sum() / count
    rng, least, parts = generator(seed, "residuals", count), 1e-12 * np.abs(centred).max(), []
    for size in batch_sizes(count):
        resamples = centred.take(rng.integers(count, size=(size, count)))
        # A resample of one repeated value has an unbounded t, of the sign of that value.
        errors = np.maximum(resamples.std(axis=1, ddof=1), least) / math.sqrt(count)
        parts.append(resamples.mean(axis=1) / errors)
    return np.concatenate(parts)
