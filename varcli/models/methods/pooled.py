"""One formula for every series, with constants learnt once across many markets."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from varcli import kernels
from varcli.errors import CannotRun
from varcli.models.base import Forecast, Method, Request
from varcli.models.books.book import Book, stretched_note
from varcli.models.books.history import by_history, has_history, rebalancing_note
from varcli.models.driver.collapse import KNEE
from varcli.models.driver.horizon import scale_to_horizon
from varcli.models.driver.stand_in import below_total_loss
from varcli.models.fallback import dated_note, mark_stale, substitute
from varcli.models.pooled import MIN_WINDOW
from varcli.models.pooled.constants import CONSTANTS
from varcli.models.pooled.distribution import ANCHOR_TAILS, steering_factors, tail_through
from varcli.models.pooled.formula import Constants, book_var, series_var


def _within_worth(forecast: Forecast, request: Request, book: Book) -> Forecast:
    """The formula takes a bought option's large gains for risk, but only its premium can be lost."""
    worth = np.array([book.most_loss(origin) for origin in request.origins.tolist()])
    over = forecast.es > KNEE * worth
    dates = np.asarray(over.any(axis=0))
    worth = worth[dates]
    shares = np.array([forecast.var, forecast.es])[:, :, dates] / np.maximum(worth, 1e-300)
    note = (
        "losses over half the book's worth are bent to stay within it on {dates}: prefer fhs or monte_carlo"
    )
    return substitute(forecast, over, worth * below_total_loss(shares, KNEE), note)


class Pooled(Method):
    """A formula learnt across many markets; the recommended choice for daily VaR.

    The 99% VaR is a fixed weighted sum of the window's sizes, falls and ranges, and the 95% VaR follows from
    it. Both are corrected by the series' past breaches. VaR and ES at any level are those of the mean of a
    normal's and a Student t's quantiles that passes through the two. docs/pooled.md gives every constant.
    """

    name = "pooled"
    constants: ClassVar[Constants] = CONSTANTS
    advised_window: ClassVar[int] = 100

    inputs: Literal["auto", "close"] = Field(
        "auto", description="`auto` also reads realized variance, or highs and lows, where the data has them"
    )
    steer: bool = Field(True, description="correct the level and the tail by the series' past breaches")

    def reads_intraday(self) -> bool:
        return self.inputs == "auto"

    def looks_past_window(self) -> bool:
        return True

    def keeps_record(self) -> bool:
        return True

    def reads_book(self, book: Book) -> bool:
        return True

    def level_note(self, tail: float, window: int) -> str:
        if window < self.advised_window:
            return f"{self.name} is meant for a window of {self.advised_window:,} or more"
        return "beyond 99.9%, the tail is extrapolated and untested" if tail < 0.001 * (1 - 1e-9) else ""

    def anchors(self, request: Request) -> Forecast:
        """The 99% and the 95% VaR, before steering. Only a book of options or bonds is given a horizon."""
        if request.book is not None:
            if request.shortcut and len(request.book.state) > 1:
                return request.shortcut(lambda _, asked: Pooled.anchors(self, asked), self, request)
            return by_history(self, request, lambda _, as_held: book_var(self.constants, as_held))
        return series_var(self.constants, request if self.reads_intraday() else replace(request, intraday={}))

    def forecast(self, request: Request) -> Forecast:
        return mark_stale(self._steered(request), request)

    def forecast_book(self, request: Request, book: Book) -> Forecast:
        if book.linear:
            forecast = scale_to_horizon(self._steered(replace(request, horizon=1)), request.horizon)
            return replace(forecast, notes=forecast.notes + rebalancing_note(request, book))
        # An option's loss does not grow with sqrt(h), so its factors are scaled rather than its VaR.
        forecast = _within_worth(self._steered(request), request, book)
        limited = "a distribution fitted to revalued P&L ignores an option's limited loss"
        return replace(forecast, notes=(*forecast.notes, *stretched_note(request.horizon), limited))

    def _steered(self, request: Request) -> Forecast:
        if request.first_window < MIN_WINDOW:
            raise CannotRun(
                f"a window of {request.first_window} is too short for {self.name}.",
                f"Set window (min_periods, if it is expanding) to at least {MIN_WINDOW}.",
            )
        plain = self.anchors(replace(request, tails=ANCHOR_TAILS))
        level, shape = np.ones_like(plain.var)
        if self.steer:
            # Every one-period forecast since the first: the same record whichever origins are asked for.
            first = max(request.first_window, request.book.start if request.book else 0)
            past = np.arange(first, request.origins[-1] + 1)
            past = past[has_history(request.book, past, request.first_window)]
            record = plain
            if len(past) and (request.horizon > 1 or not np.array_equal(past, request.origins)):
                record = self.anchors(replace(request, origins=past, tails=ANCHOR_TAILS, horizon=1))
            factors = steering_factors(record.var, request.returns[past[past < request.origins[-1]]])
            level, shape = factors[:, past.searchsorted(request.origins)]

        var, es, share = tail_through(level * plain.var[0], level * shape * plain.var[1], request.tails)
        cap = kernels.rolling.pooled.MAX_LEVEL
        period = () if request.daily else (f"the constants of {self.name} were fitted on daily data",)
        capped = dated_note(level > 0.999 * cap, f"the steering factor is at its cap of {cap:g} on {{dates}}")
        notes = plain.notes + capped + period
        parameters = {**plain.parameters, "factor": level, "t_share": share}
        return Forecast(var, es, fallback=plain.fallback, parameters=parameters, notes=notes)
