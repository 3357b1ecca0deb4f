"""What the methods that regress each quantile on its own share: ES, a sanity check and no crossing."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from varcli.arrays import Floats
from varcli.kernels.moments import window_moments
from varcli.models.base import Forecast, Request
from varcli.models.fallback import fall_back, historical, in_order, stale_windows
from varcli.models.notes import dated_note
from varcli.startup import ndimage
from varcli.words import level_name

# A forecast outside these limits is the regression extrapolating, not the data speaking.
MIN_STRETCH = 0.1  # of the historical VaR, both measured from the mean
MAX_MULTIPLE = 10.0  # ES over the largest move in the window


def tie_breakers(count: int) -> Floats:
    """Fixed numbers, the same for a row whatever follows it. They are no part of the simulation seed."""
    return np.random.default_rng(0).random(count)


def sparse_tail_note(tail: float, window: int, coefficients: int) -> str:
    needed = math.ceil(round(2 * coefficients / tail, 6))
    if window >= needed:
        return ""
    return (
        f"a window of {window:,} leaves few losses beyond {level_name(1 - tail)} to fit {coefficients}"
        f" coefficients (use {needed:,} or more): expect extra breaches"
    )


def level_parameters(tails: Floats, names: Sequence[str], values: Floats) -> dict[str, Floats]:
    """`values` (L, len(names), T) under names such as `intercept_99`."""
    return {
        f"{name}_{100 * (1 - tail):.10g}": row
        for tail, rows in zip(tails, values, strict=True)
        for name, row in zip(names, rows, strict=True)
    }


def _largest_move(request: Request) -> Floats:
    moves, window = np.abs(request.returns), request.window
    if window is None:
        largest = np.maximum.accumulate(moves)
    else:
        largest = ndimage.maximum_filter1d(moves, window, mode="nearest", origin=(window - 1) // 2)
    return np.asarray(largest[request.origins - 1])


def regression_forecast(request: Request, var: Floats, parameters: dict[str, Floats]) -> Forecast:
    """Completes the regression's VaR (L, T), in which NaN marks a date without a fit.

    The window's returns are stretched about their mean m until their historical VaR is the regression's:
    ES = VaR + (historical ES - historical VaR) (VaR + m) / (historical VaR + m).
    The fit's own residuals would understate ES, because the fit passes through the worst of them.
    """
    mean = window_moments(request.returns, request.window)[0][request.origins]
    sample_var, sample_es = historical(request)
    with np.errstate(divide="ignore", invalid="ignore"):
        stretch = (var + mean) / (sample_var + mean)
        es = var + stretch * (sample_es - sample_var)
    sane = (stretch > MIN_STRETCH) & (var + mean > 0) & (es <= MAX_MULTIPLE * _largest_move(request))
    unfitted = np.isnan(var) | stale_windows(request)
    forecast = Forecast(var, es, parameters=parameters)
    forecast = fall_back(
        forecast,
        request,
        unfitted,
        "the window is constant or mostly zeros, or a regressor is missing or redundant",
    )
    forecast = fall_back(forecast, request, ~sane & ~unfitted, "the regression extrapolates out of range")

    ordered = in_order(forecast, request.tails)
    crossed = np.asarray(((ordered.var > forecast.var) | (ordered.es > forecast.es)).any(axis=0))
    note = dated_note(
        crossed, "levels_crossed", "levels crossed on {dates}: VaR or ES is raised to the lower confidence's"
    )
    return replace(ordered, notes=forecast.notes + note)
