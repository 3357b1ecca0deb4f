"""Periods to horizons: where blocks start, what happened over them, and how a forecast gets there."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from varcli.arrays import Floats, Ints, ReturnKind, places
from varcli.errors import CannotRun
from varcli.models.base import Forecast, Method, Request
from varcli.models.books.book import Book


def backtest_origins(n: int, first: int, horizon: int = 1, overlap: bool = False) -> Ints:
    """Origins whose outcome is in the data.

    Blocks lie on a grid counted from the series' start, so methods with different warm-ups share dates.
    """
    step = 1 if overlap else horizon
    return np.arange(-(-first // step) * step, n - horizon + 1, step, dtype=np.int64)


def outcomes(
    returns: Floats,
    origins: Ints,
    horizon: int,
    kind: ReturnKind,
    book: Book | None = None,
    short: bool = False,
) -> Floats:
    """(T,) what happened over `returns[t : t + horizon]`: compounded for simple returns, else summed.

    A `short` has minus the compounded return of its asset, as it is not rebalanced on the way.
    """
    if horizon > 1 and book and (held := book.held_outcomes(origins, horizon)) is not None:
        return held
    total, sign = returns[places(origins)], -1 if short else 1
    for lag in range(1, horizon):
        step = returns[origins + lag]
        total = total + step + sign * total * step if kind == "returns" else total + step
    return total


def scale_to_horizon(forecast: Forecast, horizon: int) -> Forecast:
    """The mean grows with h and the rest with sqrt(h)."""
    if horizon == 1:
        return forecast
    root = math.sqrt(horizon)
    mean = np.zeros(forecast.var.shape[1]) if forecast.mean is None else forecast.mean
    return replace(
        forecast,
        var=root * (forecast.var + mean) - horizon * mean,
        es=root * (forecast.es + mean) - horizon * mean,
        mean=horizon * mean,
        standard_error=None if forecast.standard_error is None else root * forecast.standard_error,
        notes=(
            *forecast.notes,
            f"scaled from one period: the mean by {horizon}, the rest by sqrt({horizon})",
        ),
    )


def overlapping(request: Request) -> Request:
    """The same windows as one-period forecasts of a series of overlapping outcomes."""
    horizon, lost = request.horizon, request.horizon - 1
    if request.first_window < 2 * horizon:
        raise CannotRun(
            f"window {request.first_window:,} is too short to estimate {horizon:,} periods directly.",
            f"Set window (min_periods, if it is expanding) to at least {2 * horizon:,}.",
        )
    starts = np.arange(len(request.returns) - lost)
    return replace(
        request,
        returns=outcomes(request.returns, starts, horizon, request.kind, short=request.short),
        origins=request.origins - lost,
        window=request.window and request.window - lost,
        min_periods=request.min_periods - lost,
        horizon=1,
        regressors={name: values[lost:] for name, values in request.regressors.items()},
        intraday={},
    )


def is_direct(method: Method, request: Request) -> bool:
    return method.horizon_rule == "direct" and request.horizon > 1


def noted_direct(forecast: Forecast, request: Request) -> Forecast:
    note = f"estimated on the window's overlapping {request.horizon}-period outcomes"
    if request.window is not None:
        note += f", about {request.window // request.horizon:,} of them independent"
    return replace(forecast, notes=(*forecast.notes, note))


def at_horizon(method: Method, request: Request) -> Forecast:
    """The method's forecasts for one series, at the request's horizon."""
    if is_direct(method, request):
        asked = overlapping(request)
        return noted_direct(method.forecast(request if method.direct_rule() == "own" else asked), request)
    if request.horizon == 1 or method.handles_horizon:
        return method.forecast(request)
    forecast = scale_to_horizon(method.forecast(replace(request, horizon=1)), request.horizon)
    if request.short and request.kind == "returns":
        note = "that ignores how a short's loss compounds, so a large VaR is too low"
        return replace(forecast, notes=(*forecast.notes, note))
    return forecast
