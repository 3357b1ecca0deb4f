"""`calibrate: adaptive`: rescales any method by its own past breaches (adaptive conformal inference).

After each outcome, log factor += rate (breach - a). Summed over n outcomes, the hit ratio differs from a by
log factor / (rate n), so it tends to a for as long as the factor stays inside its bounds.

Factors are tracked at the standard levels in `ANCHORS`, whatever was requested, and no anchor's VaR or ES
may fall below that of a lower confidence. Other levels are interpolated between their anchors. So levels
never cross, and asking for one level does not change another.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from varcli import kernels
from varcli.arrays import Floats, Ints
from varcli.models.base import Forecast, Method, Request, Runner
from varcli.models.books.history import has_history
from varcli.models.distributions.base import Distribution, Wrapped
from varcli.models.driver.horizon import backtest_origins, outcomes
from varcli.models.notes import Notes, dated_note
from varcli.notices import note, warning

ANCHORS = np.array([0.2, 0.1, 0.05, 0.025, 0.01, 0.005, 0.001])


def _rescale(figures: Floats, factors: Floats) -> Floats:
    """A figure that is a gain is left alone: a factor above 1 would lower it."""
    return np.where(figures > 0, figures * factors, figures)


def _calibrate(tails: Floats, raw: Floats, anchors: Floats, anchor_raw: Floats, factors: Floats) -> Floats:
    """(L, T) calibrated VaR or ES: an increasing map of `raw` that passes through the anchors' figures."""
    target = np.maximum.accumulate(_rescale(anchor_raw, factors))
    result = np.empty_like(raw)
    for level, tail in enumerate(tails):
        upper = int(np.count_nonzero(anchors > tail * (1 + 1e-9)))
        if upper == len(anchors):
            result[level] = np.maximum(_rescale(raw[level], factors[-1]), target[-1])
        elif anchors[upper] >= tail * (1 - 1e-9):
            result[level] = target[upper]
        elif upper == 0:
            result[level] = np.minimum(_rescale(raw[level], factors[0]), target[0])
        else:
            low, high = target[upper - 1], target[upper]
            with np.errstate(divide="ignore", invalid="ignore"):
                weight = (raw[level] - anchor_raw[upper - 1]) / (anchor_raw[upper] - anchor_raw[upper - 1])
                weight = np.where(np.isfinite(weight), weight, 0.5)
                # fmin, because an infinite ES makes the line NaN.
                result[level] = np.maximum(np.fmin(low + weight * (high - low), high), low)
    return result


class BreachRecord:
    """A method's distribution on the origins asked for, and on every earlier one that has an outcome."""

    def __init__(self, method: Method, request: Request, uncalibrated: Runner) -> None:
        first, horizon = method.first_origin(request.first_window), request.horizon
        # Blocks that do not overlap, on the backtest's grid: the same whichever origins are asked for.
        past = backtest_origins(int(request.origins[-1]), first, horizon)
        self.past, self.rate = past[has_history(request.book, past, first)], method.calibrate_rate
        self.origins = np.union1d(self.past, request.origins)
        self.distribution = uncalibrated(method, replace(request, origins=self.origins))
        self.outcomes = outcomes(
            request.returns, self.past, horizon, request.kind, request.book, request.short
        )
        self._latest: tuple[Floats, Forecast] | None = None

    def forecast(self, tails: Floats) -> Forecast:
        """The uncalibrated figures. The latest are kept, as the driver's rules ask for the anchors again."""
        if self._latest is None or not np.array_equal(self._latest[0], tails):
            self._latest = tails, self.distribution.forecast(tails)
        return self._latest[1]

    def factors(self, anchors: Floats, var: Floats) -> Floats:
        """(anchors, outcomes + 1) the factors after each number of outcomes, from the anchors' VaR."""
        past_var = np.ascontiguousarray(var[:, self.origins.searchsorted(self.past)])
        return np.asarray(
            kernels.rolling.adaptive.replay_factors(past_var, self.outcomes, anchors, self.rate)
        )


class Calibrated(Wrapped):
    """A method's distribution, rescaled at each origin by the outcomes that were complete before it."""

    def __init__(self, record: BreachRecord, request: Request) -> None:
        self.record, self.request = record, request
        self.columns = record.origins.searchsorted(request.origins)
        super().__init__(record.distribution.at(self.columns))

    def at(self, columns: Ints) -> Distribution:
        return Calibrated(self.record, self.request.at(columns))

    def cdf(self, outcomes: Floats) -> Floats:
        """Each loss is mapped back to the uncalibrated loss that has its level."""
        if not self.has_cdf():
            return self.inner.cdf(outcomes)
        own, losses = self.record.forecast(np.unique(ANCHORS)).var[::-1, self.columns], -outcomes
        calibrated = self.forecast(ANCHORS).var
        between = [np.interp(*date) for date in zip(losses, calibrated.T, own.T, strict=True)]
        # Beyond the anchors, the nearest one's factor applies.
        ends = np.divide(own, calibrated, out=np.ones_like(own), where=calibrated > 0)[[0, -1]]
        low, high = _rescale(losses, ends)
        return self.inner.cdf(
            -np.select([losses < calibrated[0], losses > calibrated[-1]], [low, high], between)
        )

    def forecast(self, tails: Floats) -> Forecast:
        # Where each level is a fit of its own, the requested levels serve as the anchors.
        anchors = ANCHORS if self.has_cdf() else np.unique(tails)[::-1].copy()
        levels, rows = np.unique(np.concatenate((tails, anchors)), return_inverse=True)
        asked, anchored = np.split(rows, [len(tails)])
        whole = self.record.forecast(levels)
        seen = np.searchsorted(self.record.past + self.request.horizon, self.request.origins, side="right")
        factors = self.record.factors(anchors, whole.var[anchored])[:, seen]

        plain = whole.at(self.columns)
        var, es = (_calibrate(tails, x[asked], anchors, x[anchored], factors) for x in (plain.var, plain.es))
        applied = np.divide(var, plain.var[asked], out=np.ones_like(var), where=plain.var[asked] > 0)
        named = {f"factor_{100 * (1 - a):.10g}": row for a, row in zip(tails, applied, strict=True)}
        return replace(
            plain,
            var=var,
            es=np.maximum(es, var),
            parameters={**plain.parameters, **named},
            standard_error=None if plain.standard_error is None else applied * plain.standard_error[asked],
            notes=plain.notes + self._notes(factors, seen),
        )

    def _notes(self, factors: Floats, seen: Ints) -> Notes:
        cap, book = kernels.rolling.adaptive.MAX_FACTOR, self.request.book
        words = "a calibration factor is at its cap of {cap:g} on {dates}"
        notes = dated_note(factors.max(axis=0) >= cap, "factor_at_cap", words, "warning", cap=cap)
        if book and not book.linear:
            notes += (note("limited_loss", "a calibration factor ignores an option's limited loss"),)
        if seen[-1] == 0:
            words = "not calibrated, as no earlier forecast has an outcome: use a shorter window"
            notes += (warning("not_calibrated", words),)
        return notes
