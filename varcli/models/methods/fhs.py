"""Filtered historical simulation."""

from __future__ import annotations

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from varcli.arrays import places
from varcli.models.base import DirectRule, Forecast, Method, Request
from varcli.models.books.book import Book
from varcli.models.books.scenarios import FilteredScenarios
from varcli.models.driver.horizon import is_direct, overlapping
from varcli.models.fallback import dated_note, window_count
from varcli.models.registry import method_class
from varcli.models.revalued import Revalued
from varcli.models.tails.empirical import (
    Interpolation,
    sliding_empirical_tail,
    thin_tail_note,
)
from varcli.models.volatility.shocks import BROKEN_NOTE, filtered_shocks, unstalled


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
    def handles_horizon(self) -> bool:  # type: ignore[override]
        return self.filter == "garch"

    @property
    def steady(self) -> bool:  # type: ignore[override]
        return self.filter == "ewma"

    @property
    def fits_windows(self) -> bool:  # type: ignore[override]
        return self.filter == "garch"

    def direct_rule(self) -> DirectRule:
        return "own" if self.filter == "ewma" else None

    def warm_up(self, window: int) -> int:
        return self.vol_window or min(window, 250)

    def first_origin(self, window: int) -> int:
        return self._garch().first_origin(window) if self.filter == "garch" else window + self.warm_up(window)

    def level_note(self, tail: float, window: int) -> str:
        return thin_tail_note(tail, window)

    def looks_past_window(self) -> bool:
        return self.filter == "garch"

    def forecast_revalued(self, request: Request, past: Revalued) -> Forecast | None:
        return self._garch().forecast_revalued(request, past) if self.filter == "garch" else None

    def forecast(self, request: Request) -> Forecast:
        if self.filter == "garch":
            return self._garch().forecast(request)
        warm_up, at = self.warm_up(request.first_window), places(request.origins)
        shocks = filtered_shocks(request.returns, warm_up, self.decay)
        # Over several periods, each overlapping outcome is measured in the volatility known at its start.
        spans = request if request.horizon == 1 else overlapping(request)
        sizes, broken = shocks.measure(spans.returns)
        origins, scale = spans.origins - warm_up, shocks.sigma[at]
        var, es = sliding_empirical_tail(
            sizes[warm_up:], origins, spans.window, request.tails, self.interpolation
        )

        fallback = np.zeros(len(origins), dtype=bool)
        if broken.any():
            broken = (broken & (sizes < 0))[warm_up:]  # a gain is not in the tail, however it is measured
            fallback = window_count(broken, origins, origins if spans.window is None else spans.sizes) > 0
        notes = dated_note(fallback, BROKEN_NOTE)
        var *= scale
        es *= scale
        forecast = Forecast(var, es, fallback=fallback, parameters={"sigma": scale}, notes=notes)
        return unstalled(forecast, request, shocks.stalled[at])

    def reads_book(self, book: Book) -> bool:
        # Rescaling an option's P&L could make it lose more than it is worth, so its factors are filtered.
        return self.filter == "ewma" and not book.weighted

    def scenarios(self, request: Request, book: Book) -> FilteredScenarios:
        warm_up = self.warm_up(request.first_window)
        return FilteredScenarios(request, book, warm_up, self.decay, is_direct(self, request))

    def forecast_book(self, request: Request, book: Book) -> Forecast:
        return self.scenarios(request, book).forecast(self.interpolation)
