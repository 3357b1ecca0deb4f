"""Recursive volatility about the window's mean."""

from __future__ import annotations

import numpy as np
from pydantic import Field

from varcli.kernels.moments import decayed_sums, window_moments
from varcli.models.base import DataNeeds, DirectRule, Mean, Method, Request
from varcli.models.distributions.base import Distribution
from varcli.models.tails.normal import normal_distribution


class PastVolatility(Method):
    """Normal tail on yesterday's variance, updated by yesterday's surprise.

    The first s is the first window's standard deviation; then
    s_t^2 = d s_{t-1}^2 + (1 - d)(r[t-1] - window mean)^2.
    """

    name = "past_volatility"
    cannot_collapse = True

    decay: float = Field(0.9, gt=0, le=1, description="weight of the previous variance")
    mean: Mean = "zero"

    def data_needs(self) -> DataNeeds:
        return DataNeeds(history="past")

    def direct_rule(self) -> DirectRule:
        return "outcomes"

    def forecast_distribution(self, request: Request) -> Distribution:
        first = request.first_window
        mean, m2 = window_moments(request.returns, request.window)
        updates = (1 - self.decay) * (request.returns[first - 1 :] - mean[first:]) ** 2
        updates[0] = m2[first] / (first - 1)
        variance = decayed_sums(updates, None, self.decay)[request.origins - first + 1]
        location = mean[request.origins] if self.mean == "sample" else None
        return normal_distribution(np.sqrt(variance), location)
