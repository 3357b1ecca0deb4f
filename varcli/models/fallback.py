"""Windows that cannot support a fit, and the historical simulation that stands in for it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from varcli.arrays import Bools, Floats, Ints
from varcli.models.distributions.base import Adjusted, Distribution
from varcli.models.notes import dated_note
from varcli.models.request import Forecast, Request
from varcli.models.tails.empirical import sliding_empirical_tail


def window_count(marks: Bools, origins: Ints, sizes: Ints) -> Ints:
    """(T,) how many of the `sizes` rows before each origin are marked."""
    running = np.concatenate(([0], np.cumsum(marks)))
    counts: Ints = running[origins] - running[origins - sizes]
    return counts


def constant_windows(request: Request) -> Bools:
    moved = np.diff(request.returns, prepend=np.nan) != 0
    return np.equal(window_count(moved, request.origins, request.sizes - 1), 0)


def stale_windows(request: Request, zero_share: float = 0.5) -> Bools:
    """(T,) True where the window is constant, or more than `zero_share` of it is exactly zero."""
    zeros = window_count(request.returns == 0, request.origins, request.sizes)
    return constant_windows(request) | (zeros > zero_share * request.sizes)


def historical(request: Request) -> tuple[Floats, Floats]:
    return sliding_empirical_tail(request.returns, request.origins, request.window, request.tails)


def substitute(
    forecast: Forecast, failed: Bools, figures: Iterable[Floats], kind: str, words: str
) -> Forecast:
    """Other figures where `failed`, (T,) or (L, T). They are VaR and ES, on the dates that have a failure."""
    failed = np.broadcast_to(failed, forecast.var.shape)
    dates, whole = np.asarray(failed.any(axis=0)), failed.all(axis=0)
    var, es = forecast.var.copy(), forecast.es.copy()
    for own, other in zip((var, es), figures, strict=True):
        own[failed] = other[failed[:, dates]]
    error = forecast.standard_error
    return replace(
        forecast,
        var=var,
        es=es,
        mean=None if forecast.mean is None else np.where(whole, 0.0, forecast.mean),
        fallback=dates if forecast.fallback is None else dates | forecast.fallback,
        standard_error=None if error is None else np.where(failed, np.nan, error),
        notes=forecast.notes + dated_note(dates, kind, words),
    )


def fall_back(forecast: Forecast, request: Request, failed: Bools, reason: str) -> Forecast:
    """Historical simulation where `failed`, (T,) or (L, T), flagged and explained."""
    dates = np.asarray(np.atleast_2d(failed).any(axis=0))
    if not dates.any():
        return replace(forecast, fallback=dates if forecast.fallback is None else forecast.fallback)
    figures = np.sqrt(request.horizon) * np.array(historical(request))[:, :, dates]
    whole = np.atleast_2d(failed).all(axis=0)
    unfitted = {name: np.where(whole, np.nan, values) for name, values in forecast.parameters.items()}
    words = "historical simulation stands in on {dates}: " + reason
    return substitute(replace(forecast, parameters=unfitted), failed, figures, "stand_in", words)


def with_fallback(
    distribution: Distribution, request: Request, failed: Bools, reason: str, keep_parameters: bool = False
) -> Distribution:
    """The distribution, or that of historical simulation where it `failed`, (T,)."""

    def rule(own: Distribution, asked: Request) -> Forecast:
        forecast = own.forecast(asked.tails)
        found = fall_back(forecast, asked, failed[request.origins.searchsorted(asked.origins)], reason)
        return replace(found, parameters=forecast.parameters) if keep_parameters else found

    return Adjusted(distribution, request, rule)


def mark_stale(distribution: Distribution, request: Request) -> Distribution:
    """For methods that fit nothing: fall back on constant windows, and warn of those mostly zero."""

    def rule(own: Distribution, asked: Request) -> Forecast:
        forecast, constant = own.forecast(asked.tails), constant_windows(asked)
        words = "over half the window is zero on {dates}: VaR may be too low"
        warning = dated_note(stale_windows(asked) & ~constant, "stale_window", words, "warning")
        noted = replace(forecast, notes=forecast.notes + warning)
        return fall_back(noted, asked, constant, "the window is constant")

    return Adjusted(distribution, request, rule)


def in_order(forecast: Forecast, tails: Floats) -> Forecast:
    """Each level raised to at least the figures of the lower confidences."""
    order = np.argsort(-tails)
    var, es = np.empty((2, *forecast.var.shape))
    var[order], es[order] = (np.maximum.accumulate(part[order]) for part in (forecast.var, forecast.es))
    return replace(forecast, var=var, es=es)
