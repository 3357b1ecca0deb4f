"""The mean and volatility of a book's P&L, to first order."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from varcli.arrays import Floats
from varcli.models.base import Request
from varcli.models.books.covariance import Estimator, covariance, shrunk_variance
from varcli.models.books.parts import Parts
from varcli.models.driver.run import uncalibrated
from varcli.models.methods.ewma import Ewma
from varcli.models.methods.normal import Normal


def portfolio_moments(request: Request, estimator: Estimator, decay: float) -> tuple[Floats, Floats]:
    """(T,) each: w'm and sqrt(w'Cw) for one period, w being the exposures at each origin."""
    book = None if request.book is None else request.book.linearised()
    # For these two estimators w'Cw is the variance of the weighted returns, which needs no matrix.
    method = Ewma(decay=decay, mean="sample") if estimator == "ewma" else Normal(mean="sample")
    fitted = uncalibrated(method, replace(request, book=book, horizon=1)).forecast(request.tails).parameters
    if estimator != "shrunk" or book is None:
        return fitted["mu"], fitted["sigma"]
    assert request.book is not None
    variance = []
    for origin, size in zip(request.origins, request.sizes, strict=True):
        factors = request.book.modelled(origin)
        exposures, window = book.exposures(origin)[factors], book.moves[origin - size : origin, factors]
        variance.append(shrunk_variance(window, exposures))
    return fitted["mu"], np.sqrt(np.maximum(variance, 0.0))


def part_moments(request: Request, parts: Parts, estimator: Estimator, decay: float) -> tuple[Floats, Floats]:
    """The parts' covariance (K, K) and mean (K,) for one period, at the request's one origin."""
    book, origin = request.book, int(request.origins[0])
    assert book is not None
    window = book.moves[origin - int(request.sizes[0]) : origin]
    if book.linear and estimator != "shrunk":
        pnl = parts.unit_pnl(window)
        return covariance(pnl, estimator, decay), pnl.mean(axis=0)
    modelled = book.modelled(origin) | parts.also
    matrix = np.empty((len(modelled),) * 2) if modelled.all() else covariance(window, "sample", 1.0)
    matrix[np.ix_(modelled, modelled)] = covariance(window[:, modelled], estimator, decay)
    exposures = parts.unit_exposures(len(modelled))
    mean = parts.unit_pnl(window).mean(axis=0) if book.linear else exposures @ window.mean(axis=0)
    return exposures @ matrix @ exposures.T, mean
