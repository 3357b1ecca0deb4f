"""Filtered historical simulation."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from varcli.arrays import places
from varcli.models.base import DataNeeds, DirectRule, Forecast, Method, Request, Workload
from varcli.models.books.book import Book
from varcli.models.books.replay import Replay
from varcli.models.books.scenarios import FilteredScenarios
from varcli.models.distributions.base import Adjusted, Distribution
from varcli.models.distributions.location_scale import LocationScale
from varcli.models.driver.horizon import is_direct, noted_direct, overlapping
from varcli.models.fallback import window_count
from varcli.models.notes import dated_note
from varcli.models.registry import method_class
from varcli.models.tails.empirical import Interpolation, thin_tail_note
from varcli.models.tails.sample import WindowSample
from varcli.models.volatility.shocks import BROKEN_NOTE, filtered_shocks, unstalled
from varcli.notices import note


class FilteredHistorical(Method):
    """Historical simulation on returns rescaled to today's volatility.

    z_u = r_u / s_u, with s_u the `ewma` forecast for u over `vol_window`.
    VaR and ES are the `historical` ones of the last w z's, times s_t.
    """

    name = "fhs"

    decay: float = Field(0.94, gt=0, le=1, description="decay of the EWMA filter")
    vol_window: int | None = Field(
        None, ge=1, description="window of the EWMA filter; min(window, 250) if unset"
    )
    interpolation: Interpolation = "linear"
    filter: Literal["ewma", "garch"] = Field("ewma", description="`garch` is garch with dist=empirical")

    @model_validator(mode="after")
    def _garch_has_its_own_parameters(self) -> Self:
        fields = type(self).model_fields
        for key in ("decay", "vol_window", "interpolation"):
            if self.filter == "garch" and getattr(self, key) != fields[key].default:
                raise ValueError(f"{key} belongs to the ewma filter; remove it, or tune garch:dist=empirical")
        return self

    def _garch(self) -> Method:
        return method_class("garch").model_validate({"dist": "empirical"})

    @property
    def cannot_collapse(self) -> bool:  # type: ignore[override]
        return self.filter == "ewma"

    @property
    def workload(self) -> Workload:  # type: ignore[override]
        return "compiled" if self.filter == "garch" else "light"

    def direct_rule(self) -> DirectRule:
        return "own" if self.filter == "ewma" else None

    def warm_up(self, window: int) -> int:
        return self.vol_window or min(window, 250)

    def first_origin(self, window: int) -> int:
        return self._garch().first_origin(window) if self.filter == "garch" else window + self.warm_up(window)

    def level_note(self, tail: float, window: int) -> str:
        return thin_tail_note(tail, window)

    def data_needs(self) -> DataNeeds:
        return DataNeeds(history="past" if self.filter == "garch" else "window")

    def forecast_distribution(self, request: Request) -> Distribution:
        if self.filter == "garch":
            return self._garch().forecast_distribution(request)
        warm_up, at = self.warm_up(request.first_window), places(request.origins)
        shocks = filtered_shocks(request.returns, warm_up, self.decay)
        # Under `direct`, each overlapping outcome is measured in the volatility known at its start.
        spans, horizon = (overlapping(request), request.horizon) if is_direct(self, request) else (request, 1)
        sizes, broken = shocks.measure(spans.returns)
        origins, scale = spans.origins - warm_up, shocks.sigma[at]
        sample = WindowSample(sizes[warm_up:], origins, spans.window, self.interpolation)

        breaks = np.zeros(len(shocks.sigma), dtype=bool)  # by origin
        if broken.any():
            broken = (broken & (sizes < 0))[warm_up:]  # a gain is not in the tail, however it is measured
            breaks[at] = window_count(broken, origins, origins if spans.window is None else spans.sizes) > 0

        def flagged(own: Distribution, asked: Request) -> Forecast:
            forecast, dates = own.forecast(asked.tails), places(asked.origins)
            notes = dated_note(breaks[dates], "break", BROKEN_NOTE)
            return unstalled(
                replace(forecast, fallback=breaks[dates], notes=notes), asked, shocks.stalled[dates]
            )

        return Adjusted(
            LocationScale(sample, scale, None, {"sigma": scale}, horizon=horizon), request, flagged
        )

    def book_distribution(self, request: Request, book: Book) -> Distribution | None:
        if self.filter == "garch":
            return self._garch().book_distribution(request, book)
        if book.weighted:
            words = (
                "the portfolio's return is filtered as one series, where holdings are filtered asset by asset"
            )
            return Replay(self)(request, book).noted((note("filtered_whole", words),))
        # Rescaling an option's P&L could make it lose more than it is worth, so its factors are filtered.
        warm_up, direct = self.warm_up(request.first_window), is_direct(self, request)
        found: Distribution = FilteredScenarios(
            request, book, warm_up, self.decay, self.interpolation, direct
        )
        words = "each asset is filtered by its own volatility, where weights are filtered as one series"
        found = found.noted((note("filtered_apart", words),))
        return noted_direct(found, request) if direct else found
