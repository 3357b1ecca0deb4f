"""Extreme value theory: peaks over a threshold."""

from __future__ import annotations

import math

import numpy as np
from pydantic import Field

from varcli import kernels
from varcli.errors import CannotRun
from varcli.models.base import Forecast, Method, Request
from varcli.models.fallback import dated_note, fall_back, historical, stale_windows
from varcli.models.tails.pareto import pareto_tail, spliced_tail
from varcli.words import level_name


class ExtremeValue(Method):
    """Generalised Pareto tail on the window's worst losses.

    The k = floor(tail_fraction w) worst losses exceed the next worst, u, by amounts fitted by maximum
    likelihood with scale b and shape c:
    VaR = u + b ((k / (w a))^c - 1) / c, ES = (VaR + b - c u) / (1 - c), infinite at c >= 1.
    For a > k / w, outside the fitted tail, VaR is historical.
    """

    name = "evt"
    fits_windows = True

    tail_fraction: float = Field(0.1, gt=0, le=0.5, description="share of the window that is fitted")

    def level_note(self, tail: float, window: int) -> str:
        if tail <= self.tail_fraction * (1 + 1e-9):
            return ""
        return (
            f"{level_name(1 - tail)} is outside the fitted tail, so VaR is historical:"
            f" raise tail_fraction to {tail:.10g} to fit it"
        )

    def forecast(self, request: Request) -> Forecast:

        fewest = kernels.fits.pareto.MIN_EXCESSES
        needed = math.ceil(round(fewest / self.tail_fraction, 9))
        if request.first_window < needed:
            raise CannotRun(
                f"evt needs {fewest} losses in its tail, and a window of {request.first_window}"
                f" at tail_fraction {self.tail_fraction:g} has fewer.",
                f"Use a window of at least {needed}, or raise tail_fraction.",
            )
        counts = np.round(self.tail_fraction * request.sizes, 9).astype(np.int64)
        threshold, scale, shape, share, mean_excess = kernels.rolling.worst.fit_pareto_windows(
            request.returns, request.origins, request.sizes, counts
        )
        shape[stale_windows(request)] = np.nan
        var, es = pareto_tail(request.tails, threshold, scale, shape, share)
        if np.isnan(var).any():
            sample_var, sample_es = historical(request)
            var, es = spliced_tail(
                *(request.tails, threshold, scale, shape, share),
                mean_excess=mean_excess,
                sample_var=sample_var,
                sample_es=sample_es,
            )
        forecast = Forecast(
            var,
            es,
            parameters={"threshold": threshold, "scale": scale, "shape": shape},
            notes=dated_note(
                shape >= 1,
                "the fitted ES is infinite on {dates}: its shape is 1 or more; try a longer window",
            ),
        )
        return fall_back(forecast, request, np.isnan(shape), "the window is mostly zeros or its tail is tied")
