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
from varcli.models.driver.horizon import backtest_origins, outcomes
from varcli.models.fallback import dated_note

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


def _replay(
    method: Method, request: Request, anchors: Floats, origins: Ints, uncalibrated: Runner
) -> tuple[Forecast, Floats, Floats]:
    """The uncalibrated answer to the request, and VaR and ES at the anchors over all of `origins`."""
    if len(origins) > len(request.origins):  # apart, so that notes count only the dates asked for
        replay = uncalibrated(method, replace(request, origins=origins, tails=anchors))
        return uncalibrated(method, request), replay.var, replay.es
    tails, rows = np.unique(np.concatenate((request.tails, anchors)), return_inverse=True)
    both = uncalibrated(method, replace(request, tails=tails))
    asked, anchored = np.split(rows, [len(request.tails)])
    error = None if both.standard_error is None else both.standard_error[asked]
    plain = replace(both, var=both.var[asked], es=both.es[asked], standard_error=error)
    return plain, both.var[anchored], both.es[anchored]


def calibrated(method: Method, request: Request, uncalibrated: Runner) -> Forecast:
    """The method's forecasts, each rescaled by the outcomes that were complete before its origin."""

    tails, horizon = request.tails, request.horizon
    # Where each level is a fit of its own, the requested levels serve as the anchors.
    anchors = ANCHORS if method.has_distribution else np.unique(tails)[::-1].copy()
    # Blocks that do not overlap, on the backtest's grid: the same history whichever origins are asked for.
    past = backtest_origins(int(request.origins[-1]), method.first_origin(request.first_window), horizon)
    past = past[has_history(request.book, past, method.first_origin(request.first_window))]
    origins = np.union1d(past, request.origins)
    plain, anchor_var, anchor_es = _replay(method, request, anchors, origins, uncalibrated)

    past_var = np.ascontiguousarray(anchor_var[:, np.searchsorted(origins, past)])
    happened = outcomes(request.returns, past, horizon, request.kind, request.book, request.short)
    seen = np.searchsorted(past + horizon, request.origins, side="right")
    factors = kernels.rolling.adaptive.replay_factors(past_var, happened, anchors, method.calibrate_rate)[
        :, seen
    ]

    columns = np.searchsorted(origins, request.origins)
    var = _calibrate(tails, plain.var, anchors, anchor_var[:, columns], factors)
    es = _calibrate(tails, plain.es, anchors, anchor_es[:, columns], factors)
    applied = np.divide(var, plain.var, out=np.ones_like(var), where=plain.var > 0)
    named = {f"factor_{100 * (1 - a):.10g}": row for a, row in zip(tails, applied, strict=True)}
    notes = dated_note(
        factors.max(axis=0) >= kernels.rolling.adaptive.MAX_FACTOR,
        f"a calibration factor is at its cap of {kernels.rolling.adaptive.MAX_FACTOR:g} on {{dates}}",
    )
    if request.book and not request.book.linear:
        notes += ("a calibration factor ignores an option's limited loss",)
    if seen[-1] == 0:
        notes += ("not calibrated, as no earlier forecast has an outcome: use a shorter window",)
    return replace(
        plain,
        var=var,
        es=np.maximum(es, var),
        parameters={**plain.parameters, **named},
        standard_error=None if plain.standard_error is None else applied * plain.standard_error,
        notes=plain.notes + notes,
    )
