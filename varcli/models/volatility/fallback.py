"""When a GARCH fit is not to be believed, and the model that stands in for it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from varcli.arrays import Bools, Floats
from varcli.models.base import Forecast, Request
from varcli.models.distributions.base import Distribution
from varcli.models.driver.horizon import at_horizon
from varcli.models.fallback import substitute, window_count
from varcli.models.methods.fhs import FilteredHistorical
from varcli.models.volatility.filtering import Filtered
from varcli.models.volatility.shocks import BREAK, filtered_shocks
from varcli.models.volatility.specification import MIN_DF, Coefficients, Specification

ALPHA, BETA = 0.05, 0.93
DESCRIPTION = f"a fixed GARCH (alpha {ALPHA}, beta {BETA}) with the empirical tail"

STALL = 5  # zero returns in a row
FLOOR, STALLED_FLOOR = 0.02, 0.15  # sigma, over the window's root mean square
CEILING = 2.0  # sigma, over the window's largest move
FEW_ZEROS, MOST_ZEROS = 0.05, 0.5  # shares of the window
BREAK_WARM_UP, BREAK_DECAY = 60, 0.94  # of the EWMA volatility that a break is measured in


def stand_in(count: int) -> tuple[Specification, Floats]:
    """The fallback and `count` rows of its fit, in the units of whichever window it is applied to."""
    spec = Specification("garch", 1, 1, "normal", has_mean=False)  # a sample mean follows any outlier
    return spec, np.tile([*spec.start(ALPHA, BETA), np.nan, np.nan, np.nan], (count, 1))


def _stalled(request: Request) -> Bools:
    """(T,) True where the window holds a run of zero returns."""
    zeros = np.concatenate((np.zeros(STALL, np.int64), np.cumsum(request.returns == 0)))
    run_ends = zeros[STALL:] - zeros[:-STALL] == STALL
    return window_count(run_ends, request.origins, request.sizes - STALL + 1) > 0


def degenerate(request: Request, fit: Coefficients, state: Filtered) -> Bools:
    """(T,) True where the fit failed, or its volatility is an artefact of the likelihood.

    The likelihood grows without limit as the density narrows on exact zeros. A run of them lets the
    variance collapse; scattered ones drive a t's df to its floor.
    """
    floor = np.where(_stalled(request), STALLED_FLOOR, FLOOR) * state.scale
    sound = (state.lowest > floor) & (state.sigma > floor) & (state.sigma < CEILING * state.largest)
    if fit.df is not None:
        zeros = window_count(request.returns == 0, request.origins, request.sizes) / request.sizes
        sound &= zeros <= np.where(fit.df < MIN_DF + 0.01, FEW_ZEROS, MOST_ZEROS)
    return ~(sound & np.isfinite(fit.omega))


def past_breaks(fitted: Distribution, request: Request) -> Forecast:
    """For tails read off the residuals: `fhs` stands in where the window holds the end of a peg or a halt.

    No one fit suits both regimes. It either ignores the break, or leaves it a residual that fills the tail.
    """
    forecast = fitted.forecast(request.tails)
    warm_up = min(BREAK_WARM_UP, request.first_window // 4)
    breaks = filtered_shocks(request.returns, warm_up, BREAK_DECAY).broken
    broken = window_count(breaks, request.origins, request.sizes - warm_up) > 0
    if not broken.any():
        return forecast
    # The warm-up comes out of the window, so that nothing older is read.
    within = replace(
        request,
        origins=request.origins[broken],
        window=request.window and request.window - warm_up,
        min_periods=request.min_periods - warm_up,
    )
    fhs = FilteredHistorical.model_validate({"vol_window": warm_up, "decay": BREAK_DECAY})
    other = at_horizon(fhs, within).forecast(request.tails)
    words = "fhs stands in on {dates}: the window holds " + BREAK
    return substitute(forecast, broken, (other.var, other.es), "stand_in", words)
