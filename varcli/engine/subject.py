"""What gets forecast: a series or portfolio, with all that a worker needs to know about it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import median

import numpy as np

from varcli.arrays import Floats, Ints
from varcli.data.dataset import Series
from varcli.errors import CannotRun
from varcli.models.books.book import Book
from varcli.models.driver.horizon import outcomes
from varcli.notices import Notice


@dataclass(frozen=True)
class Subject:
    series: Series
    book: Book | None = None
    regressors: dict[str, Floats] = field(default_factory=dict)
    notes: tuple[Notice, ...] = ()  # for every row of its results
    ended: bool = False  # delisted, say: it stops well before the data does
    intraday: dict[str, Floats] = field(default_factory=dict)  # as in `Request`
    valuation: tuple[Notice, ...] = ()  # for the rows that are about today's positions
    short: bool = False  # its returns and holdings are minus those of what the data describes

    def shorted(self, name: str) -> Subject:
        """The opposite side, whose outcome at every horizon is minus this one's."""
        series = replace(self.series, name=name, returns=0.0 - self.series.returns)
        book = self.book and replace(self.book, holdings=0.0 - self.book.holdings)
        return replace(self, series=series, book=book, short=True)

    @cached_property
    def _is_constant(self) -> bool:
        returns = self.series.returns
        return len(returns) > 1 and bool(np.ptp(returns) <= 1e-12 * np.abs(returns).max())

    @cached_property
    def is_daily(self) -> bool:
        """Whether the series has a row a day.

        Judged on the first dates, so that later rows change nothing. Rows without dates count as days.
        """
        dates = self.series.dates[:21]
        if dates.dtype.kind != "M" or len(dates) < 2:
            return True
        return 0.75 < float(median(((dates[1:] - dates[:-1]) / np.timedelta64(1, "D")).tolist())) < 4

    def check(self) -> None:
        if self.series.problem:
            raise CannotRun(self.series.problem)
        if self._is_constant:
            fix = "Check its holdings." if self.book else "Check the column, or leave it out with --columns."
            raise CannotRun("the series is constant, so it has no risk to measure.", fix)

    def outcomes(self, origins: Ints, horizon: int) -> Floats:
        return outcomes(self.series.returns, origins, horizon, self.series.kind, self.book, self.short)


@dataclass(frozen=True)
class Fund:
    nav: Floats | None  # (n + 1,) by origin, NaN before the first; None for weights that state none
    value: float | None  # the worth of weights
    holdings_date: str | None
    benchmark: tuple[Series, Book | None] | None
    notices: tuple[Notice, ...]  # for the rows that use its NAV or its benchmark


@dataclass(frozen=True)
class FundSubject(Subject):
    """A portfolio that can run. One that cannot is a plain `Subject`, whose series has a `problem`."""

    fund: Fund = field(kw_only=True)
