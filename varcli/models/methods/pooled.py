"""One formula for every series, with constants learnt once across many markets."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, ClassVar, Literal, TypeAlias

import numpy as np
from pydantic import Field

from varcli import kernels
from varcli.arrays import Floats
from varcli.errors import CannotRun
from varcli.models.base import DataNeeds, Forecast, Method, Request
from varcli.models.books.book import Book, stretched_note
from varcli.models.books.history import has_history, on_shared_dates
from varcli.models.books.parts import Parts
from varcli.models.books.past import exposures_at
from varcli.models.books.replay import LIMITED_LOSS
from varcli.models.distributions.base import Adjusted, Distribution, WithPositions
from varcli.models.distributions.location_scale import LocationScale
from varcli.models.distributions.position_risk import PositionRisk, RepricedInBatches
from varcli.models.fallback import mark_stale, substitute
from varcli.models.notes import Notes, dated_note
from varcli.models.pooled import MIN_WINDOW
from varcli.models.pooled.constants import CONSTANTS
from varcli.models.pooled.distribution import ANCHOR_TAILS, TailThrough, steering_factors
from varcli.models.pooled.formula import Constants, book_var, next_var, series_var
from varcli.models.pooled.paths import Outlook, book_outlook, series_outlook
from varcli.models.pooled.terms import quotient
from varcli.notices import note

KNEE = 0.5  # of a book's worth, from which a loss is bent
HorizonRule: TypeAlias = Annotated[
    Literal["sqrt", "paths"], Field(description="paths: follow the path that volatility is expected to take")
]


def _within_worth(own: Distribution, request: Request) -> Forecast:
    """The formula takes a bought option's large gains for risk, but only its premium can be lost."""
    assert request.book is not None
    forecast = own.forecast(request.tails)
    worth = np.array([request.book.most_loss(origin) for origin in request.origins.tolist()])
    over = forecast.es > KNEE * worth
    dates = np.asarray(over.any(axis=0))
    shares = np.array([forecast.var, forecast.es])[:, :, dates] / np.maximum(worth[dates], 1e-300)
    # The excess over the knee is read as a log loss on what is left.
    bent = np.minimum(shares, KNEE) - (1 - KNEE) * np.expm1(-np.maximum(shares - KNEE, 0) / (1 - KNEE))
    words = "losses over half the book's worth are bent to stay within it on {dates}: prefer pooled_dcc"
    return substitute(forecast, over, worth[dates] * bent, "bound", words)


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
    horizon_rule: HorizonRule = "sqrt"  # type: ignore[assignment]

    def data_needs(self) -> DataNeeds:
        return DataNeeds(intraday=self.inputs == "auto", history="record")

    def level_note(self, tail: float, window: int) -> str:
        if window < self.advised_window:
            return f"{self.name} is meant for a window of {self.advised_window:,} or more"
        return "beyond 99.9%, the tail is extrapolated and untested" if tail < 0.001 * (1 - 1e-9) else ""

    def anchors(self, request: Request) -> Forecast:
        """The 99% and the 95% VaR, before steering. Only a book of options or bonds is given a horizon."""
        if request.book is not None:
            if request.shortcut and len(request.book.state) > 1:
                return request.shortcut(lambda _, asked: Pooled.anchors(self, asked), self, request)
            return book_var(self.constants, request)
        return series_var(self.constants, request if self.inputs == "auto" else replace(request, intraday={}))

    def resized_anchors(self, request: Request, pasts: Floats, directions: Floats) -> Floats:
        """(2, M) the anchors of a book at M other sizes, from each one's past P&L and net exposure."""
        return next_var(self.constants, pasts, directions, request.window)

    def forecast_distribution(self, request: Request) -> Distribution:
        one_period = replace(request, horizon=1)
        plain, factors = self._steered(one_period, self.anchors, request.returns)
        outlook = series_outlook(request) if self.follows_paths(request) else None
        found = self._through(request if outlook else one_period, plain, factors, outlook)
        return mark_stale(found, request).noted(self._better_rule(request))

    def book_distribution(self, request: Request, book: Book) -> Distribution:
        # An option's loss does not grow with sqrt(h), so its factors are scaled rather than its VaR.
        asked = replace(request, horizon=1) if book.linear else request
        plain, factors = self._steered(asked, self.anchors, request.returns)
        outlook = None
        if self.follows_paths(request):
            origins = request.origins
            outlook = book_outlook(request, book, exposures_at(book, origins), book.needs(origins))
            if not book.linear:  # the stretched moves have compounded already
                outlook = outlook._replace(curvature=np.zeros(len(origins)))
            plain, asked = replace(plain, var=plain.var / np.sqrt(asked.horizon)), request

        def split(one: Request, parts: Parts, tail: float) -> PositionRisk:
            return self._by_position(one, parts, tail, factors[:, request.origins.searchsorted(one.origins)])

        found: Distribution = WithPositions(self._through(asked, plain, factors, outlook), asked, split)
        if not book.linear:
            found = Adjusted(found, request, _within_worth).noted(
                (*stretched_note(request.horizon), LIMITED_LOSS)
            )
        return found.over(request.horizon).noted(self._better_rule(request))

    def follows_paths(self, request: Request) -> bool:
        return self.horizon_rule == "paths" and request.horizon > 1

    def _better_rule(self, request: Request) -> Notes:
        words = (
            "the square root is too low in calm markets and too high in a storm: prefer horizon_rule=paths"
        )
        return (note("prefer_paths", words),) * (self.horizon_rule == "sqrt" and request.horizon > 1)

    def _steered(
        self, request: Request, anchors: Callable[[Request], Forecast], outcomes: Floats
    ) -> tuple[Forecast, Floats]:
        """The anchors, and (2, T) the factors that the (n,) `outcomes` put on their level and shape."""
        if request.first_window < MIN_WINDOW:
            raise CannotRun(
                f"a window of {request.first_window} is too short for {self.name}.",
                f"Set window (min_periods, if it is expanding) to at least {MIN_WINDOW}.",
            )
        plain = anchors(replace(request, tails=ANCHOR_TAILS))
        if not self.steer:
            return plain, np.ones_like(plain.var)
        # Every one-period forecast since the first: the same record whichever origins are asked for.
        first = max(request.first_window, request.book.start if request.book else 0)
        past = np.arange(first, request.origins[-1] + 1)
        past = past[has_history(request.book, past, request.first_window)]
        record = plain
        if len(past) and (request.horizon > 1 or not np.array_equal(past, request.origins)):
            record = anchors(replace(request, origins=past, tails=ANCHOR_TAILS, horizon=1))
        factors = steering_factors(record.var, outcomes[past[past < request.origins[-1]]])
        return plain, factors[:, past.searchsorted(request.origins)]

    def _through(
        self, request: Request, plain: Forecast, factors: Floats, outlook: Outlook | None = None
    ) -> Distribution:
        """The distribution through the steered anchors, which an `outlook` takes to the horizon."""
        level, var = factors[0], np.cumprod(factors, axis=0) * plain.var
        var = outlook.anchors(var, request.horizon) if outlook else var
        tail = TailThrough(*var)
        cap = kernels.rolling.pooled.MAX_LEVEL
        words = "the steering factor is at its cap of {cap:g} on {dates}"
        notes = plain.notes + dated_note(level > 0.999 * cap, "factor_at_cap", words, "warning", cap=cap)
        if not request.daily:
            notes += (note("not_daily", f"the constants of {self.name} were fitted on daily data"),)
        parameters = {**plain.parameters, "factor": level, "t_share": tail.t_share}
        notes += outlook.notes(request.horizon) if outlook else ()
        return LocationScale(tail, var[0], None, parameters, notes, request.horizon, plain.fallback)

    def _by_position(self, request: Request, parts: Parts, tail: float, factors: Floats) -> PositionRisk:
        """The formula is asked again at other sizes, with the steering held still."""
        assert request.book is not None
        request = on_shared_dates(request, request.book.needs(request.origins)[0])
        book, origin, tails = request.book, int(request.origins[0]), np.array([tail])
        assert book is not None
        exposures = parts.unit_exposures(book.moves.shape[1])[:, book.has_role("return", "change")]
        one_period, (level, shape) = replace(request, horizon=1, tails=ANCHOR_TAILS), factors

        def ask(returns: Floats, sizes: Floats) -> Floats:
            by_factor = sizes @ exposures
            net = quotient(by_factor.sum(axis=1), np.abs(by_factor).sum(axis=1))
            var99, var95 = level * self.resized_anchors(one_period, returns, net)
            return np.asarray(var99 * np.vstack(TailThrough(var99, shape * var95).tail(tails)))

        words = "figures at other sizes keep the steering of the portfolio as it is"
        notes = (note("factor_held", words),) * bool((factors != 1).any())
        return RepricedInBatches(
            parts.unit_pnl(book.stretched(book.moves[:origin], request.horizon)), ask, notes
        )
