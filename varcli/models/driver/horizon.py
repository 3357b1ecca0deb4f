"""Periods to horizons: where blocks start, what happened over them, and how a forecast gets there."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from varcli.arrays import Floats, Ints, ReturnKind, places
from varcli.errors import CannotRun
from varcli.models.base import Method, Request
from varcli.models.books.book import Book
from varcli.models.distributions.base import Distribution, Noted
from varcli.notices import note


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


def noted_direct(distribution: Distribution, request: Request) -> Distribution:
    words = f"estimated on the window's overlapping {request.horizon}-period outcomes"
    if request.window is not None:
        words += f", about {request.window // request.horizon:,} of them independent"
    return Noted(distribution, (note("direct", words),), request.horizon)


def direct_on_book(
    one_period: Callable[[Request, Book], Distribution], request: Request, book: Book
) -> Distribution:
    """A book's distribution, estimated on the overlapping moves of its factors."""
    spanned = book.over(request.horizon)
    return noted_direct(one_period(replace(overlapping(request), book=spanned), spanned), request)


def at_horizon(method: Method, request: Request) -> Distribution:
    """The method's distribution for one series, over the request's horizon."""
    if is_direct(method, request):
        outcomes = overlapping(request)
        asked = request if method.direct_rule() == "own" else outcomes
        return noted_direct(method.forecast_distribution(asked), request)
    own = method.forecast_distribution(request)
    if own.horizon < request.horizon and request.short and request.kind == "returns":
        words = "that ignores how a short's loss compounds, so a large VaR is too low"
        return own.over(request.horizon).noted((note("short_compounds", words),))
    return own.over(request.horizon)
