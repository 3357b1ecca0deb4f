"""Student's t, fitted in each window."""

from __future__ import annotations

import numpy as np
from pydantic import Field

from varcli import kernels
from varcli.models.base import Mean, Method, Request
from varcli.models.distributions.base import Distribution
from varcli.models.distributions.location_scale import LocationScale
from varcli.models.fallback import stale_windows, with_fallback
from varcli.models.notes import dated_note
from varcli.models.tails.student import PlainStudent
from varcli.models.warm_start import chained

# A spike at zero drags the scale down and df with it, until the tail has nothing to do with the losses.
MAX_ZERO_SHARE = 0.25


class StudentT(Method):
    """Student's t, by maximum likelihood in each window.

    r = m + s T, where T is t with `df` degrees of freedom and scale 1, so s is not the standard deviation.
    With q and f the a-quantile and density of T:
    VaR = -(m + s q), ES = -m + s f(q) (df + q^2) / ((df - 1) a).
    """

    name = "student_t"
    workload = "compiled"

    df: float | None = Field(None, ge=1.1, le=500, description="degrees of freedom; default: fitted")
    mean: Mean = "zero"

    def forecast_distribution(self, request: Request) -> Distribution:
        chain, fresh, columns = chained(request)
        skip = stale_windows(chain, MAX_ZERO_SHARE)
        fits = kernels.fits.student.fit_student_windows(
            chain.returns, chain.origins, chain.sizes, skip, fresh, self.mean == "sample", self.df or np.nan
        )
        (mu, scale, df), stale = fits[:, columns], skip[columns]
        floor = kernels.fits.student.MIN_DF
        words = "df is at its floor of {floor} on {dates}: ES is unreliable"
        notes = dated_note(
            (df < floor + 1e-9) & (self.df is None), "df_at_floor", words, "warning", floor=floor
        )
        fitted = LocationScale(PlainStudent(df), scale, mu, {"mu": mu, "scale": scale, "df": df}, notes)
        checked = with_fallback(fitted, request, stale, "the window is constant or over a quarter zeros")
        return with_fallback(checked, request, np.isnan(df) & ~stale, "the likelihood has no maximum")
