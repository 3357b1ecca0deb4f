"""Age-weighted historical simulation."""

from __future__ import annotations

import numpy as np
from pydantic import Field

from varcli import kernels
from varcli.arrays import Floats
from varcli.kernels.moments import decayed_sums
from varcli.models.base import Method, Request
from varcli.models.books.book import Book
from varcli.models.books.replay import Replay
from varcli.models.distributions.base import Distribution
from varcli.models.distributions.location_scale import LocationScale, Shape
from varcli.models.fallback import mark_stale
from varcli.models.notes import dated_note
from varcli.models.tails.empirical import thin_tail_note
from varcli.words import level_name


class AgeWeighted(Method):
    """Historical simulation in which recent returns are likelier (Boudoukh, Richardson, Whitelaw).

    r[t-1-i] has probability d^i / sum of d^i. VaR is the loss at which the probabilities, added from the
    worst loss on, reach a. ES = VaR + E[max(loss - VaR, 0)] / a, the mean of the worst a of probability.
    """

    name = "age_weighted"
    cannot_collapse = True

    decay: float = Field(0.98, gt=0, le=1, description="weight of a return relative to the one after it")

    def level_note(self, tail: float, window: int) -> str:
        weights = self.decay ** np.arange(window)
        effective = weights.sum() ** 2 / (weights @ weights)
        if note := thin_tail_note(tail, window):
            return note
        if effective * tail >= 1 - 1e-9:
            return ""
        return (
            f"decay {self.decay:g} leaves the weight of {effective:,.0f} returns, thin for"
            f" {level_name(1 - tail)}: expect extra breaches, or raise decay"
        )

    def forecast_distribution(self, request: Request) -> Distribution:
        # A halt short beside the window can still hold nearly all of its weight.
        idle = decayed_sums(1.0 * (request.returns == 0), request.window, self.decay)[request.origins]
        sample = _AgedSample(request, self.decay ** np.arange(request.sizes[-1]))
        words = "over half the weight is on zero returns on {dates}"
        notes = dated_note(idle > sample.totals / 2, "stale_window", words, "warning")
        return mark_stale(LocationScale(sample, notes=notes), request)

    def book_distribution(self, request: Request, book: Book) -> Distribution:
        return Replay(self, scenarios=True)(request, book)


class _AgedSample(Shape):
    def __init__(self, request: Request, weights: Floats) -> None:
        self.request, self.weights = request, weights  # the newest return's is first
        self.totals = np.cumsum(weights)[request.sizes - 1]

    def tail(self, tails: Floats) -> tuple[Floats, Floats]:
        request, order = self.request, np.argsort(tails)
        var, es = np.empty((2, len(order), len(request.origins)))
        var[order], es[order] = kernels.rolling.worst.age_weighted_windows(
            request.returns, request.origins, request.sizes, tails[order], self.weights, self.totals
        )
        return var + 0.0, es + 0.0

    def cdf(self, z: Floats) -> Floats:
        returns, windows = self.request.returns, zip(self.request.origins, self.request.sizes, z, strict=True)
        below = [self.weights[:size] @ (returns[end - size : end][::-1] <= x) for end, size, x in windows]
        return np.asarray(np.minimum(np.array(below) / self.totals, 1.0))
