"""Student's t, fitted in each window."""

from __future__ import annotations

import numpy as np
from pydantic import Field

from varcli import kernels
from varcli.models.base import Forecast, Mean, Method, Request
from varcli.models.fallback import dated_note, fall_back, stale_windows
from varcli.models.tails.student import plain_student_tail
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
    fits_windows = True

    df: float | None = Field(None, ge=1.1, le=500, description="degrees of freedom; default: fitted")
    mean: Mean = "zero"

    def forecast(self, request: Request) -> Forecast:

        chain, fresh, columns = chained(request)
        skip = stale_windows(chain, MAX_ZERO_SHARE)
        fits = kernels.fits.student.fit_student_windows(
            chain.returns, chain.origins, chain.sizes, skip, fresh, self.mean == "sample", self.df or np.nan
        )
        (mu, scale, df), stale = fits[:, columns], skip[columns]
        var, es = plain_student_tail(request.tails, df)
        at_bound = (df < kernels.fits.student.MIN_DF + 1e-9) & (self.df is None)
        forecast = Forecast(
            scale * var - mu,
            scale * es - mu,
            mean=mu,
            parameters={"mu": mu, "scale": scale, "df": df},
            notes=dated_note(
                at_bound,
                f"df is at its floor of {kernels.fits.student.MIN_DF} on {{dates}}: ES is unreliable",
            ),
        )
        forecast = fall_back(forecast, request, stale, "the window is constant or over a quarter zeros")
        return fall_back(forecast, request, np.isnan(df) & ~stale, "the likelihood has no maximum")
