"""Historical simulation."""

from __future__ import annotations

from functools import partial

from varcli.models.base import Method, Request
from varcli.models.books.book import Book
from varcli.models.books.replay import Replay
from varcli.models.distributions.base import Distribution
from varcli.models.distributions.location_scale import LocationScale
from varcli.models.distributions.position_risk import Scenarios
from varcli.models.tails.empirical import Interpolation, thin_tail_note
from varcli.models.tails.sample import WindowSample


class Historical(Method):
    """The window's own quantile.

    VaR = -quantile. With k = a w, ES = -(sum of the floor(k) worst + frac(k) x the next) / k, at least VaR.
    """

    name = "historical"
    cannot_collapse = True

    interpolation: Interpolation = "linear"

    def level_note(self, tail: float, window: int) -> str:
        return thin_tail_note(tail, window)

    def forecast_distribution(self, request: Request) -> Distribution:
        return LocationScale(
            WindowSample(request.returns, request.origins, request.window, self.interpolation)
        )

    def book_distribution(self, request: Request, book: Book) -> Distribution:
        formula = partial(Scenarios, interpolation=self.interpolation)
        return Replay(self, scenarios=True, formula=formula)(request, book)
