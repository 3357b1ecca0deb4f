"""What a method is asked, and what it answers."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, ClassVar, Literal, NamedTuple, Self, TypeAlias

import numpy as np
from pydantic import Field, model_validator

from varcli import kernels
from varcli.arrays import Bools, Floats, Ints, ReturnKind, plain_floats
from varcli.kernels import tiered
from varcli.models.books.book import Book
from varcli.models.notes import notes_at
from varcli.models.revalued import Revalued
from varcli.schema import Settings

Mean: TypeAlias = Annotated[Literal["zero", "sample"], Field(description="expected return of the window")]
# "outcomes": the driver hands over overlapping outcomes as if they were returns. "own": the method does it.
DirectRule: TypeAlias = Literal["outcomes", "own"] | None
Runner: TypeAlias = Callable[["Method", "Request"], "Forecast"]
_PLAIN = frozenset({str, float, int, bool, type(None)})


@dataclass(frozen=True)
class Request:
    """Forecasts wanted for one series.

    The forecast at origin `t` covers `returns[t : t + horizon]` and may read only `returns[:t]`;
    its window is `returns[t - window : t]`. Origin `n` is the period after the data.
    """

    returns: Floats  # (n,) finite, contiguous
    origins: Ints  # (T,) ascending, in first .. n
    tails: Floats  # (L,) tail probabilities, 1 - confidence, in any order
    window: int | None  # None: expanding
    min_periods: int = 60  # the size of the first expanding window
    horizon: int = 1
    kind: ReturnKind = "returns"
    seed: int = 0
    # (n,) each: the latest value known at the end of the period of returns[i]; NaN before the first.
    regressors: Mapping[str, Floats] = field(default_factory=dict)
    book: Book | None = None  # what a portfolio holds; `returns` are then its realised returns
    # (n,) each: what happened within the period of returns[i]; NaN if missing or bad. A key is absent where
    # the data lacks it, and all are for a portfolio. They describe the asset, whichever side is held.
    # "range": log(high / low). "high": log(high / close). "realized": the realized variance.
    intraday: Mapping[str, Floats] = field(default_factory=dict)
    short: bool = False  # `returns` are minus the asset's
    daily: bool = True  # False where the dates show longer or shorter periods
    when: Callable[[int], str] | None = None  # names a period of the subject, in a user's method's errors
    # Stands between a costly method and its runner, to reuse answers or share out the origins. The forecast
    # that it gives has only VaR, ES, fallbacks and notes.
    shortcut: Callable[[Runner, Method, Request], Forecast] | None = None

    @property
    def first_window(self) -> int:
        return self.min_periods if self.window is None else self.window

    @property
    def sign(self) -> int:
        """`returns` times this are the asset's own, which are the ones that compound."""
        return -1 if self.short else 1

    @property
    def sizes(self) -> Ints:
        """(T,) observations in each origin's window."""
        return self.origins if self.window is None else np.full_like(self.origins, self.window)


class Extremes(NamedTuple):
    """Over the dates of one level. The first three are NaN if any of their figures is."""

    least_var: float
    most_var: float
    most_es: float
    most_ratio: float  # at least ES / VaR on any date


@dataclass(frozen=True)
class Forecast:
    """VaR and ES as positive losses. Both are finite, except an ES that a note declares infinite.

    A user's method need not give an ES. It is then NaN on every date of that level.
    """

    var: Floats  # (L, T)
    es: Floats  # (L, T)
    mean: Floats | None = None  # (T,) the location inside var and es; horizons scale it apart
    fallback: Bools | None = None  # (T,) True where a declared fallback stood in for the model
    parameters: Mapping[str, Floats] = field(default_factory=dict)  # (T,) each, in the series' unit
    standard_error: Floats | None = None  # (L, T) of a simulated VaR
    notes: tuple[str, ...] = ()

    @cached_property
    def extremes(self) -> list[Extremes]:
        """By level. They clear most forecasts of every check, without another pass over the dates."""
        if tiered.is_hot() and self.var.shape[1] >= 4:
            levels = zip(plain_floats(self.var), plain_floats(self.es), strict=True)
            return [Extremes(*kernels.rolling.extremes.of_level(var, es)) for var, es in levels]
        return [
            Extremes(var.min(), var.max(), es.max(), math.inf)
            for var, es in zip(self.var, self.es, strict=True)
        ]

    @cached_property
    def lacks_es(self) -> bool:
        return any(math.isnan(level.most_es) for level in self.extremes)

    def at(self, dates: slice | Ints) -> Forecast:
        """The forecasts at some of its origins, which are given by position."""
        return Forecast(
            self.var[:, dates],
            self.es[:, dates],
            None if self.mean is None else self.mean[dates],
            None if self.fallback is None else self.fallback[dates],
            {name: values[dates] for name, values in self.parameters.items()},
            None if self.standard_error is None else self.standard_error[:, dates],
            notes_at(self.notes, dates),
        )


class Method(Settings):
    """A forecasting method. Its fields are its parameters; its docstring's first line describes it."""

    name: ClassVar[str]
    # False: `forecast` gives one period and the driver scales it to the horizon.
    handles_horizon: ClassVar[bool] = False
    # False: each level is fitted on its own, so the levels do not trace out one distribution.
    has_distribution: ClassVar[bool] = True
    # True: VaR and ES are read off past outcomes, so they stay within what a position can lose.
    scenario_based: ClassVar[bool] = False
    # True: nothing is fitted, and VaR falls only as old returns leave or fade, so no shock can collapse it.
    steady: ClassVar[bool] = False
    # True: it is a user's, so the driver never puts other figures in place of its own.
    as_given: ClassVar[bool] = False
    # True: compiled code fits a model to each window, so several cores can share a series.
    fits_windows: ClassVar[bool] = False

    calibrate: Literal["none", "adaptive"] = Field(default="none", description="rescale by past breaches")
    calibrate_rate: float = Field(
        default=0.05, gt=0, le=1, description="step of the log factor after a breach"
    )
    horizon_rule: Literal["sqrt", "direct"] = Field(
        default="sqrt", description="direct: estimate on the window's overlapping multi-period outcomes"
    )

    @model_validator(mode="after")
    def _direct_applies(self) -> Self:
        if self.horizon_rule == "direct" and not self.direct_rule():
            raise ValueError(
                f"horizon_rule direct does not apply to {self.name} as it is set up. Remove it,"
                " or use it on a method such as historical or fhs, alone or as an ensemble's member"
            )
        return self

    def direct_rule(self) -> DirectRule:
        """How `horizon_rule: direct` is met. A model of how one period leads to the next cannot meet it."""
        follows_path = self.handles_horizon or self.looks_past_window() or not self.has_distribution
        return None if follows_path else "outcomes"

    def inner_methods(self) -> list[Method]:
        """The methods among its parameters, such as an ensemble's members."""
        values = [value for value in vars(self).values() if type(value) not in _PLAIN]
        groups = (value if isinstance(value, tuple) else (value,) for value in values)
        return [item for items in groups for item in items if isinstance(item, Method)]

    def fingerprint(self) -> str | None:
        """Of the users' code in it and its parameters: empty for none, None if a change could go unseen."""
        inner = [method.fingerprint() for method in self.inner_methods()]
        return None if None in inner else "".join(filter(None, inner))

    def is_costly(self, book: Book | None) -> bool:
        """True if its forecasts are worth keeping for `--reuse`. None may depend on the other origins asked.

        One that combines other methods, or its own record, leaves that to its parts.
        """
        if self.inner_methods() or self.keeps_record():
            return False
        return self.fits_windows or (book is not None and len(book.state) > 1)

    def first_origin(self, window: int) -> int:
        """Observations needed before the first forecast, given the first window's size."""
        return window

    def data_columns(self) -> tuple[str, ...]:
        """Columns of the data that must arrive in `Request.regressors`."""
        return ()

    def reads_intraday(self) -> bool:
        """True to be given `Request.intraday`."""
        return False

    def looks_past_window(self) -> bool:
        """True if a forecast depends on returns older than `first_origin` rows, as a recursion does."""
        return False

    def keeps_record(self) -> bool:
        """True if it learns from a book's earlier holdings and outcomes, and so must be given all of them."""
        return False

    def reads_book(self, book: Book) -> bool:
        """True to be given this portfolio in `forecast_book`, rather than its history as one series."""
        return False

    def forecast_book(self, request: Request, book: Book) -> Forecast:
        """Forecasts from the portfolio's risk factors, at the request's horizon."""
        raise NotImplementedError

    def forecast_revalued(self, request: Request, past: Revalued) -> Forecast | None:
        """A changing book's forecasts at once, at the request's horizon; None to be asked span by span."""
        return None

    def level_note(self, tail: float, window: int) -> str:
        """A warning for a level that a window of this size cannot support."""
        return ""

    def forecast(self, request: Request) -> Forecast:
        """Raises `CannotRun` when the method does not apply to this series or these settings."""
        raise NotImplementedError
