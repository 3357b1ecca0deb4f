"""The probability of an outcome, read off the VaR at many levels."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from varcli.arrays import Floats
from varcli.models.request import Forecast
from varcli.startup import special

# With the usual levels among them, an outcome's probability is below a level's exactly when it is a breach.
_USUAL = (0.001, 0.005, 0.01, 0.025, 0.05, 0.1)
_SCORES = np.array([-6, -5, -4.5, -4, -3.6, -3.3, *np.linspace(-3, 0, 21)])


def inverted(
    forecast: Callable[[Floats], Forecast],
    outcomes: Floats,
    others: Floats | None = None,
    whole: bool = False,
) -> Floats:
    """(T,) the cdf at the outcomes, with the quantiles taken as linear in the normal score between levels.

    Above the median it is NaN, unless the `whole` distribution is modelled, or `others`, (T,), has it there.
    """
    lower = np.union1d(special.ndtr(_SCORES), _USUAL)
    whole = whole or (others is not None and bool((others > 0.5).any()))
    tails = np.concatenate((lower, 1 - lower[-2::-1])) if whole else lower
    quantiles, scores = np.maximum.accumulate(-forecast(tails).var), special.ndtri(tails)
    reached = np.count_nonzero(quantiles <= outcomes, axis=0)
    level, dates = np.clip(reached - 1, 0, len(tails) - 2), np.arange(len(outcomes))
    low, high = quantiles[level, dates], quantiles[level + 1, dates]
    # Beyond a tail that has ended, as a sample's does, the probability is 0 or 1.
    share = np.divide(
        outcomes - low, high - low, out=np.where(outcomes < low, -np.inf, np.inf), where=high > low
    )
    found = special.ndtr(scores[level] + share * np.diff(scores)[level])
    return np.where(whole | (reached < len(tails)), found, np.nan)
