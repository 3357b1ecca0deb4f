"""The one route from a series or a book to a figure: horizon, calibration, the collapse rule, the bound."""

from __future__ import annotations

from dataclasses import replace

from varcli.models.base import Forecast, Method, Request
from varcli.models.books.history import by_history, holding_note
from varcli.models.books.replay import Replay
from varcli.models.distributions.base import Adjusted, Distribution, consecutive
from varcli.models.driver.autocorrelation import AUTOCORRELATION, autocorrelation_note
from varcli.models.driver.bound import bounded
from varcli.models.driver.calibration import BreachRecord, Calibrated
from varcli.models.driver.collapse import Steadied
from varcli.models.driver.horizon import at_horizon
from varcli.models.driver.shortcut import Fits, Shortcut, is_costly
from varcli.models.notes import as_notice


def _on_book(method: Method, request: Request) -> Distribution:
    assert request.book is not None
    return method.book_distribution(request, request.book) or Replay(method)(request, request.book)


def uncalibrated(method: Method, request: Request) -> Distribution:
    """The method's own distribution over the request's horizon."""
    if request.shortcut and is_costly(method, request.book):
        return Shortcut(Fits(method, uncalibrated), request)
    if request.book is None:
        return at_horizon(method, request)
    if early := int(request.origins.searchsorted(request.book.turning_point)):
        before = replace(request, book=request.book.simpler(), origins=request.origins[:early])
        asked = (before, replace(request, origins=request.origins[early:]))
        return consecutive(
            [(uncalibrated(method, one), len(one.origins)) for one in asked if len(one.origins)]
        )
    if method.data_needs().history == "record":
        found = _on_book(method, request)
    else:
        found = by_history(method, request, _on_book)
    # An ensemble's members say it themselves.
    return found if method.inner_methods() else found.noted(holding_note(request, request.book))


def unchecked(method: Method, request: Request) -> Distribution:
    """The method's distribution after any calibration, possible or not."""
    if method.calibrate == "adaptive":
        return Calibrated(BreachRecord(method, request, uncalibrated), request)
    return uncalibrated(method, request)


class Prediction(Adjusted):
    """The distribution that is reported. `uncalibrated` is the method's own, before any rule.

    A user's method is reported as it is. An ensemble's members leave the `bound` to the ensemble.
    """

    def __init__(self, method: Method, request: Request, bound: bool = True) -> None:
        found = unchecked(method, request)
        self.uncalibrated = found.inner if isinstance(found, Calibrated) else found
        self.method, self.bound = method, bound and not method.user_defined
        steadied = found if method.user_defined else Steadied(found, request, method, unchecked)
        super().__init__(steadied, request, self._finished)

    def _finished(self, inner: Distribution, request: Request) -> Forecast:
        forecast = inner.forecast(request.tails)
        forecast = bounded(forecast, request) if self.bound else forecast
        notes = autocorrelation_note(self.method, request)
        # An ensemble's members have said it already.
        if notes and all(as_notice(said).kind != AUTOCORRELATION for said in forecast.notes):
            return replace(forecast, notes=forecast.notes + notes)
        return forecast


def run(method: Method, request: Request) -> Forecast:
    """The method's reported figures at the request's origins, horizon and levels."""
    return Prediction(method, request).forecast(request.tails)
