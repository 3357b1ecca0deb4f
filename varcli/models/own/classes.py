"""A user's subclass of `Method`. It sees the whole series, so its answers are checked for looking ahead."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import takewhile
from typing import Any, cast

import numpy as np

from varcli.arrays import Floats
from varcli.errors import CannotRun, InputError
from varcli.models.base import DataNeeds, DirectRule, Forecast, Method, Request
from varcli.models.books.book import Book
from varcli.models.books.parts import Parts
from varcli.models.books.replay import Replay
from varcli.models.distributions.base import Distribution, OnDemand, WithPositions
from varcli.models.distributions.position_risk import PositionRisk, Repriced
from varcli.models.driver.horizon import direct_on_book, is_direct
from varcli.models.own.base import OwnMethod
from varcli.models.own.faults import FAULTS, PERIODS, crashed, defined_at, for_period, returned_at
from varcli.models.own.signature import ENTRY_KEYS

_SHAPE = "Return Forecast(var, es), each of shape (levels, dates); es may be None."
_ANSWERS = {"forecast", "forecast_book"}
_PROBED = 3  # dates


class PluginHooks(Method):
    """What a user's class may override, or reach through `super()`.

    It stands behind that class among the bases. The defaults are those of its built-in parent, if it has one.
    """

    @property
    def _parent(self) -> Any:
        return super(ClassMethod, self)

    def forecast(self, request: Request) -> Forecast:
        return _in_words(self._parent.forecast_distribution(request).forecast(request.tails))

    def forecast_book(self, request: Request, book: Book) -> Forecast:
        found = self._parent.book_distribution(request, book) or Replay(self)(request, book)
        return _in_words(found.forecast(request.tails))

    def reads_book(self, book: Book) -> bool:
        return self._parent.book_distribution.__func__ is not Method.book_distribution

    def data_columns(self) -> tuple[str, ...]:
        return tuple(self._parent.data_needs().columns)

    def reads_intraday(self) -> bool:
        return bool(self._parent.data_needs().intraday)

    def looks_past_window(self) -> bool:
        return bool(self._parent.data_needs().history != "window")

    def keeps_record(self) -> bool:
        return bool(self._parent.data_needs().history == "record")


def _in_words(forecast: Forecast) -> Forecast:
    """Users' code sees notes as text."""
    return replace(forecast, notes=tuple(map(str, forecast.notes)))


class ClassMethod(OwnMethod):
    """Stands before the user's class among the bases, and turns its answers into distributions."""

    workload = "light"

    @property
    def _hooks(self) -> PluginHooks:
        return cast(PluginHooks, self)

    def _extends(self, *methods: str) -> bool:
        """True if the user's class extends one of these built-in methods."""
        modules = {kind.__module__.removeprefix("varcli.models.methods.") for kind in self.target.__mro__}
        return not modules.isdisjoint(methods)

    def _reaches_horizon(self) -> bool:
        simulates = self._extends("fhs") and getattr(self, "filter", "") == "garch"
        inherited = simulates or self._extends("garch", "lognormal", "monte_carlo", "ensemble")
        return getattr(self, "handles_horizon", inherited)

    def _joins_levels(self) -> bool:
        return getattr(self, "has_distribution", not self._extends("caviar", "quantile_regression"))

    def _nearest(self) -> set[str]:
        """Which of `forecast` and `forecast_book` the user's nearest class with either defines."""
        owners = takewhile(lambda kind: not kind.__module__.startswith("varcli.models."), self.target.__mro__)
        return next(filter(None, (_ANSWERS & vars(kind).keys() for kind in owners)), set())

    def data_needs(self) -> DataNeeds:
        hooks = self._hooks
        needs = DataNeeds(hooks.data_columns(), hooks.reads_intraday())
        if hooks.keeps_record() and self._nearest() != {"forecast"}:
            return needs._replace(history="record")
        return needs._replace(history="past") if hooks.looks_past_window() else needs

    def direct_rule(self) -> DirectRule:
        follows_path = getattr(self, "handles_horizon", False) or not self._joins_levels()
        inherited = self.target.direct_rule is Method.direct_rule
        return None if follows_path and inherited else super().direct_rule()

    def forecast_distribution(self, request: Request) -> Distribution:
        if request.book is not None and not self._nearest():  # a built-in parent asks, from its own book
            return super().forecast_distribution(request)
        horizon = request.horizon if self._reaches_horizon() or is_direct(self, request) else 1
        return OnDemand(request, self._checked_forecast, horizon, self._joins_levels())

    def _checked_forecast(self, request: Request) -> Forecast:
        forecast = _checked(self.target.forecast, self.forecast, request)
        if request.book is None and _looks_ahead(self.forecast, request, forecast):
            raise CannotRun(
                f"{defined_at(self.target.forecast)}, {for_period(request, _probed(request).origins[-1])}:"
                " the forecast changes with the returns of that date or later, so it looks ahead.",
                "At origin t, read only returns[:t].",
            )
        return forecast

    def book_distribution(self, request: Request, book: Book) -> Distribution | None:
        """A built-in parent's own way with portfolios would pass the user's `forecast` by."""
        if not (defined := self._nearest()):
            return super().book_distribution(request, book)
        if "forecast_book" not in defined or not self._hooks.reads_book(book):
            scenarios = getattr(self, "scenario_based", self._extends("historical", "age_weighted"))
            return Replay(self, scenarios)(request, book)
        if is_direct(self, request) and self.direct_rule() == "outcomes":
            return direct_on_book(self._of_book, request, book)
        return self._of_book(request, book)

    def _of_book(self, request: Request, book: Book) -> Distribution:
        found = OnDemand(request, self._checked_book, request.horizon, self._joins_levels())
        return WithPositions(found, request, self._by_position)

    def _checked_book(self, request: Request) -> Forecast:
        assert request.book is not None
        call = partial(self._hooks.forecast_book, book=request.book)
        return _checked(self.target.forecast_book, call, request)

    def _by_position(self, request: Request, parts: Parts, tail: float) -> PositionRisk:
        """The user's code is asked about a book of weights on the parts' P&L."""
        assert request.book is not None
        pnl = parts.unit_pnl(request.book.moves[: request.origins[0]])

        def ask(returns: Floats, sizes: Floats) -> Floats:
            book = Book(parts.names, pnl, sizes[None])
            forecast = self._checked_book(
                replace(request, returns=returns, book=book, tails=np.array([tail]))
            )
            return np.array([forecast.var[0, 0], forecast.es[0, 0]])

        return Repriced(pnl, ask)


def _apart(request: Request) -> Request:
    """Copies, as other methods and the tests go on to use the originals. Kernels need them writable."""
    return replace(
        request,
        returns=request.returns.copy(),
        origins=request.origins.copy(),
        tails=request.tails.copy(),
        shortcut=None,  # its forecasts lack the parameters, which the user's code may read
        regressors={name: values.copy() for name, values in request.regressors.items()},
        intraday={name: values.copy() for name, values in request.intraday.items()},
    )


def _read(answer: Any, request: Request) -> Forecast | tuple[int | None, str, str]:
    """The answer in floats; or the date's index, the fault and the fix."""
    shape = (len(request.tails), len(request.origins))
    if not isinstance(answer, Forecast):
        return None, f"it returned {type(answer).__name__}", _SHAPE
    var = np.array(answer.var, dtype=float)
    es = np.full(shape, np.nan) if answer.es is None else np.array(answer.es, dtype=float)
    wanted = [("VaR", var, shape), ("ES", es, shape), ("standard_error", answer.standard_error, shape)]
    dated = {"mean": answer.mean, "fallback": answer.fallback, **answer.parameters}
    for name, values, needed in (*wanted, *((name, values, shape[1:]) for name, values in dated.items())):
        if values is not None and np.shape(values) != needed:
            return None, f"{name} has shape {np.shape(values)}, not {needed}", _SHAPE
    lacking = np.isnan(es)
    for name, bad in (("VaR", ~np.isfinite(var)), ("ES", lacking & ~lacking.all(axis=1, keepdims=True))):
        if bad.any():
            column = int(bad.any(axis=0).argmax())
            what = "infinite" if name == "VaR" and not np.isnan(var[:, column]).any() else "NaN"
            return column, f"{name} is {what}", "Return a finite number."
    notes = (answer.notes,) if isinstance(answer.notes, str) else tuple(map(str, answer.notes))
    return replace(answer, var=var, es=es, notes=notes)


def _checked(function: Any, call: Callable[[Request], Any], request: Request) -> Forecast:
    def attempt() -> Forecast | tuple[int | None, str, str]:
        return _read(call(_apart(request)), request)

    def when(column: int | None) -> str:
        first = for_period(request, request.origins[column or 0])
        return first if column is not None or len(request.origins) == 1 else f"{first} or later"

    try:
        found = attempt()
    except CannotRun:
        raise
    except FAULTS as error:
        raise crashed(error, function, when(None)) from error
    if isinstance(found, Forecast):
        return found
    column, fault, fix = found
    where = returned_at(function, lambda: not isinstance(attempt(), Forecast))
    raise CannotRun(f"{where}, {when(column)}: {fault}.", fix)


def _probed(request: Request) -> Request:
    return replace(request, origins=request.origins[:_PROBED])


def _looks_ahead(call: Callable[[Request], Any], request: Request, forecast: Forecast) -> bool:
    """Whether the first forecasts change when a crash and another future follow them."""
    probe = _probed(request)
    now = int(probe.origins[-1])
    if now == len(request.returns):
        return False

    def altered(values: Floats) -> Floats:
        return np.concatenate((values[:now], 1.25 * values[now:][::-1]))

    returns = altered(request.returns)
    returns[now] = -1.25 * np.abs(returns[:now]).max()
    other = replace(
        probe,
        returns=returns,
        regressors={name: x if name == PERIODS else altered(x) for name, x in request.regressors.items()},
        intraday={name: altered(values) for name, values in request.intraday.items()},
    )

    def figures(asked: Request) -> Floats:
        answer = _read(call(_apart(asked)), asked)
        assert isinstance(answer, Forecast)
        return np.array((answer.var, answer.es))

    def same(one: Floats, two: Floats) -> bool:
        return bool(np.allclose(one, two, rtol=1e-7, atol=0, equal_nan=True))

    with contextlib.suppress(*FAULTS):  # then nothing is proved
        changed = figures(other)
        if not same(changed, np.array((forecast.var[:, :_PROBED], forecast.es[:, :_PROBED]))):
            # The difference may also come from unseeded random numbers, or from asking for fewer dates.
            plain = figures(probe)
            return not same(changed, plain) and same(plain, figures(probe))
    return False


def from_class(target: type[Method], name: str) -> type[OwnMethod]:
    if target.forecast is Method.forecast and target.forecast_distribution is Method.forecast_distribution:
        raise InputError(f"{target.__name__} has no forecast.", "Give it def forecast(self, request).")
    if taken := [key for key in target.model_fields if key in (*ENTRY_KEYS, "target", "provider")]:
        raise InputError(f'{target.__name__}: the parameter name "{taken[0]}" is taken.', "Rename it.")
    body = {"__module__": target.__module__, "__doc__": (target.__doc__ or "").strip() or "Your own method."}
    kind: type[OwnMethod] = type(target)(target.__name__, (ClassMethod, target, PluginHooks), body)  # type: ignore[misc]
    kind.name, kind.target = name, target
    return kind
