"""Runs any method on a series or a portfolio."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from varcli.models.base import Forecast, Method, Request
from varcli.models.books.history import by_history
from varcli.models.books.replay import replay
from varcli.models.driver.autocorrelation import autocorrelation_note
from varcli.models.driver.bound import bounded
from varcli.models.driver.calibration import calibrated
from varcli.models.driver.collapse import steadied
from varcli.models.driver.horizon import at_horizon, is_direct, noted_direct, overlapping
from varcli.models.driver.stand_in import Answered


def _on_book(method: Method, request: Request) -> Forecast:
    book = request.book
    assert book is not None
    reads = method.reads_book(book)
    if is_direct(method, request) and method.direct_rule() == "outcomes" and (book.holds or reads):
        asked = replace(overlapping(request), book=book.over(request.horizon))
        return noted_direct(_on_book(method, asked), request)
    return method.forecast_book(request, book) if reads else replay(method, request, book)


def uncalibrated(method: Method, request: Request) -> Forecast:
    if request.shortcut and method.is_costly(request.book):
        return request.shortcut(uncalibrated, method, request)
    if request.book is None:
        return at_horizon(method, request)
    return _on_book(method, request) if method.keeps_record() else by_history(method, request, _on_book)


def unchecked(method: Method, request: Request) -> Forecast:
    """The method's own forecasts, possible or not."""
    if method.calibrate == "adaptive":
        return calibrated(method, request, uncalibrated)
    return uncalibrated(method, request)


def _with_es(method: Method, request: Request, forecast: Forecast | None = None) -> Forecast:
    """The rules judge ES. Where an ensemble has none, for a user's member gives none, VaR serves."""
    forecast = forecast or unchecked(method, request)
    if not forecast.lacks_es:
        return forecast
    return replace(forecast, es=np.where(np.isnan(forecast.es), forecast.var, forecast.es))


def _possible(method: Method, request: Request, forecast: Forecast | None = None) -> Forecast:
    return bounded(Answered(method, request, _with_es(method, request, forecast), _with_es), uncalibrated)


def run(method: Method, request: Request) -> Forecast:
    """The method's forecasts at the request's origins and horizon, under the rules unless it is a user's."""
    forecast = given = unchecked(method, request)
    if not method.as_given:
        possible = _possible(method, request, forecast)
        forecast = steadied(Answered(method, request, possible, _possible), uncalibrated)
    if given.lacks_es:
        lacking = np.isnan(given.es).any(axis=1, keepdims=True)
        forecast = replace(forecast, es=np.where(lacking, np.nan, forecast.es))
    # An ensemble's members have said it already.
    if (note := autocorrelation_note(method, request)) and "autocorrelation of" not in "".join(
        forecast.notes
    ):
        return replace(forecast, notes=forecast.notes + note)
    return forecast
