"""Age-weighted historical simulation."""

from __future__ import annotations

import numpy as np
from pydantic import Field

from varcli import kernels
from varcli.kernels.moments import decayed_sums
from varcli.models.base import Forecast, Method, Request
from varcli.models.fallback import dated_note, mark_stale
from varcli.models.tails.empirical import thin_tail_note
from varcli.words import level_name


class AgeWeighted(Method):
    """Historical simulation in which recent returns are likelier (Boudoukh, Richardson, Whitelaw).

    r[t-1-i] has probability d^i / sum of d^i. VaR is the loss at which the probabilities, added from the
    worst loss on, reach a. ES = VaR + E[max(loss - VaR, 0)] / a, the mean of the worst a of probability.
    """

    name = "age_weighted"
    steady = True
    scenario_based = True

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

    def forecast(self, request: Request) -> Forecast:

        weights = self.decay ** np.arange(request.sizes[-1])
        totals = np.cumsum(weights)[request.sizes - 1]
        order = np.argsort(request.tails)
        var, es = np.empty((2, len(order), len(request.origins)))
        var[order], es[order] = kernels.rolling.worst.age_weighted_windows(
            request.returns, request.origins, request.sizes, request.tails[order], weights, totals
        )
        # A halt short beside the window can still hold nearly all of its weight.
        idle = decayed_sums(1.0 * (request.returns == 0), request.window, self.decay)[request.origins]
        notes = dated_note(idle > totals / 2, "over half the weight is on zero returns on {dates}")
        return mark_stale(Forecast(var + 0.0, es + 0.0, notes=notes), request)
