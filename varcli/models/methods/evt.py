"""Extreme value theory: peaks over a threshold."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from varcli import kernels
from varcli.arrays import Floats
from varcli.errors import CannotRun
from varcli.models.base import Method, Request
from varcli.models.distributions.base import Distribution
from varcli.models.distributions.location_scale import LocationScale, Shape
from varcli.models.fallback import stale_windows, with_fallback
from varcli.models.notes import dated_note
from varcli.models.tails.pareto import pareto_tail, spliced_cdf, spliced_tail
from varcli.models.tails.sample import WindowSample
from varcli.words import level_name


class ExtremeValue(Method):
    """Generalised Pareto tail on the window's worst losses.

    The k = floor(tail_fraction w) worst losses exceed the next worst, u, by amounts fitted by maximum
    likelihood with scale b and shape c:
    VaR = u + b ((k / (w a))^c - 1) / c, ES = (VaR + b - c u) / (1 - c), infinite at c >= 1.
    For a > k / w, outside the fitted tail, VaR is historical.
    """

    name = "evt"
    workload = "compiled"

    tail_fraction: float = Field(0.1, gt=0, le=0.5, description="share of the window that is fitted")

    def level_note(self, tail: float, window: int) -> str:
        if tail <= self.tail_fraction * (1 + 1e-9):
            return ""
        return (
            f"{level_name(1 - tail)} is outside the fitted tail, so VaR is historical:"
            f" raise tail_fraction to {tail:.10g} to fit it"
        )

    def forecast_distribution(self, request: Request) -> Distribution:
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
        fit = threshold, scale, shape, share
        words = "the fitted ES is infinite on {dates}: its shape is 1 or more; try a longer window"
        fitted = LocationScale(
            _ParetoTail(WindowSample(request.returns, request.origins, request.window), fit, mean_excess),
            parameters={"threshold": threshold, "scale": scale, "shape": shape},
            notes=dated_note(shape >= 1, "infinite_es", words, "warning"),
        )
        return with_fallback(
            fitted, request, np.isnan(shape), "the window is mostly zeros or its tail is tied"
        )


@dataclass(frozen=True)
class _ParetoTail(Shape):
    """The window's sample, with a generalised Pareto in place of its worst losses."""

    sample: WindowSample
    fit: tuple[Floats, Floats, Floats, Floats]  # (T,) each: threshold, scale, shape, and the share beyond
    mean_excess: Floats

    def tail(self, tails: Floats) -> tuple[Floats, Floats]:
        var, es = pareto_tail(tails, *self.fit)
        if not np.isnan(var).any():
            return var, es
        var, es = self.sample.tail(tails)
        return spliced_tail(tails, *self.fit, mean_excess=self.mean_excess, sample_var=var, sample_es=es)

    def cdf(self, z: Floats) -> Floats:
        return spliced_cdf(z, *self.fit, self.sample.cdf(z))
