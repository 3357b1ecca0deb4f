"""What a method is asked, and the figures that it gives at the levels asked for."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from varcli.arrays import Bools, Floats, Ints, ReturnKind
from varcli.models.books.book import Book
from varcli.models.notes import Notes, joined_notes, notes_at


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
    # shortcut(compute, method, request) stands in for a costly compute(method, request), to reuse forecasts
    # or share out the origins. The forecast that it gives lacks the mean and the parameters.
    shortcut: Callable[[Callable[[Any, Request], Forecast], Any, Request], Forecast] | None = None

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

    def at(self, columns: Ints | list[int]) -> Request:
        """The request for some of its origins, which are given by position."""
        return replace(self, origins=self.origins[columns])


class Extremes(NamedTuple):
    """The extremes over the dates of one level. Each is NaN if any of its figures is."""

    least_var: float
    most_var: float
    most_es: float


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
    notes: Notes = ()

    @cached_property
    def extremes(self) -> list[Extremes]:
        """The extremes by level, which clear most forecasts of every check in one pass."""
        columns = self.var.min(axis=1), self.var.max(axis=1), self.es.max(axis=1)
        return list(map(Extremes, *(column.tolist() for column in columns)))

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


def join(parts: Sequence[Forecast]) -> Forecast:
    """Consecutive forecasts as one."""
    if len(parts) == 1:
        return parts[0]

    def stacked(values: list[Any], fill: Any, per_level: bool = False) -> Any:
        if all(value is None for value in values):
            return None
        shapes = (part.var.shape[0 if per_level else 1 :] for part in parts)
        filled = [
            np.full(shape, fill) if value is None else value
            for value, shape in zip(values, shapes, strict=True)
        ]
        return np.concatenate(filled, axis=-1)

    names = dict.fromkeys(name for part in parts for name in part.parameters)
    return Forecast(
        var=np.hstack([part.var for part in parts]),
        es=np.hstack([part.es for part in parts]),
        mean=stacked([part.mean for part in parts], 0.0),
        fallback=stacked([part.fallback for part in parts], False),
        parameters={name: stacked([part.parameters.get(name) for part in parts], np.nan) for name in names},
        standard_error=stacked([part.standard_error for part in parts], np.nan, per_level=True),
        notes=joined_notes((part.notes, part.var.shape[1]) for part in parts),
    )
