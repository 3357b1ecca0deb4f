"""Shared by the tests of the fitted methods."""

import numpy as np
from scipy import stats

from varcli.models.base import Request
from varcli.models.driver.horizon import backtest_origins, outcomes
from varcli.models.driver.run import run
from varcli.models.spec import parse_method


def rolling(spec, returns, window, tails=(0.05, 0.01), *, overlap=False, **settings):
    """(origins, forecast) of a backtest."""
    method = parse_method(spec)
    first = method.first_origin(window or 60)
    origins = backtest_origins(len(returns), first, settings.get("horizon", 1), overlap)
    return origins, run(method, Request(returns, origins, np.array(tails), window, **settings))


def one_off(spec, returns, tails=(0.01,), *, window="all", **settings):
    """The forecast for the period after `returns`."""
    returns = np.array(returns, dtype=float)
    size = len(returns) if window == "all" else window
    return run(
        parse_method(spec), Request(returns, np.array([len(returns)]), np.array(tails), size, **settings)
    )


def breach_counts(spec, returns, window, tails=(0.05, 0.01), horizon=1, kind="returns"):
    """(breaches per level, forecasts)."""
    origins, forecast = rolling(spec, returns, window, tails, horizon=horizon, kind=kind)
    return (outcomes(returns, origins, horizon, kind) < -forecast.var).sum(axis=1), len(origins)


def in_band(breaches, forecasts, tails=(0.05, 0.01)):
    """Inside the 99% binomial band at every level."""
    low, high = stats.binom.interval(0.99, forecasts, np.array(tails))
    return bool(((low <= breaches) & (breaches <= high)).all())


def notes_of(forecast):
    """Its notices, in words."""
    return tuple(map(str, forecast.notes))
