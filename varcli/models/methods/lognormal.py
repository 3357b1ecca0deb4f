"""The normal distribution on log returns."""

from __future__ import annotations

import numpy as np

from varcli.arrays import Bools, Floats
from varcli.errors import CannotRun
from varcli.kernels.moments import window_moments
from varcli.models.base import Forecast, Mean, Method, Request
from varcli.models.distributions.base import Distribution
from varcli.models.distributions.location_scale import standardised
from varcli.models.fallback import mark_stale, window_count, with_fallback
from varcli.models.tails.normal import normal_tail
from varcli.notices import note
from varcli.startup import special

WIPED_OUT = "the window holds a loss of 100% or more, which has no logarithm"


def log_moments(request: Request) -> tuple[Floats, Floats, Bools]:
    """(T,) each: the mean and standard deviation of the asset's log(1 + r), and where there is none.

    Log returns and P&L already add up over time, and are taken as they are.
    """
    x = request.sign * request.returns
    ruined = (x <= -1) & (request.kind == "returns")
    if request.kind == "returns":
        x = np.log1p(np.where(ruined, 0.0, x))
    mean, m2 = (part[request.origins] for part in window_moments(x, request.window))
    return mean, np.sqrt(m2 / (request.sizes - 1)), window_count(ruined, request.origins, request.sizes) > 0


class Lognormal(Method):
    """Normal tail on log(1 + r), mapped back to a simple loss.

    With m and s the mean and standard deviation of log(1 + r), times h and sqrt(h):
    VaR = 1 - exp(m + z_a s), ES = 1 - exp(m + s^2 / 2) Phi(z_a - s) / a.
    On the short side: VaR = exp(m - z_a s) - 1, ES = exp(m + s^2 / 2) Phi(z_a + s) / a - 1.
    """

    name = "lognormal"
    cannot_collapse = True

    mean: Mean = "zero"

    def forecast_distribution(self, request: Request) -> Distribution:
        if request.kind == "pnl":
            raise CannotRun("lognormal needs returns, and this series is P&L.", "Use normal instead.")
        mu, sigma, ruined = log_moments(request)
        fitted = _NormalInLogs(request, mu if self.mean == "sample" else np.zeros_like(mu), sigma)
        return with_fallback(mark_stale(fitted, request), request, ruined, WIPED_OUT)


class _NormalInLogs(Distribution):
    """The scaling to a horizon is exact in logs, before mapping back."""

    def __init__(self, request: Request, mu: Floats, sigma: Floats) -> None:
        self.horizon, self.sign, self.in_logs = request.horizon, request.sign, request.kind == "log_returns"
        self.parameters = {"mu": mu, "sigma": sigma}
        self.m, self.s = self.horizon * mu, np.sqrt(self.horizon) * sigma

    def forecast(self, tails: Floats) -> Forecast:
        h, sign, m, s = self.horizon, self.sign, self.m, self.s
        depth, shortfall = (unit[:, None] for unit in normal_tail(tails))
        words = f"scaled from one period in logs: the mean by {h}, the rest by sqrt({h})"
        notes = [note("square_root", words)] * (h > 1)
        if self.in_logs:
            var, es = depth * s - sign * m, shortfall * s - sign * m
            words = "the series is log returns, so VaR and ES are log losses and equal normal's"
            notes.append(note("log_losses", words))
        else:
            var = -sign * np.expm1(m - sign * depth * s)
            beyond = m + s * s / 2 + special.log_ndtr(-depth - sign * s) - special.log_ndtr(-depth)
            es = np.maximum(-sign * np.expm1(beyond), var)
            m = np.expm1(m)
        return Forecast(var, es, mean=sign * m, parameters=self.parameters, notes=tuple(notes))

    def cdf(self, outcomes: Floats) -> Floats:
        own = self.sign * outcomes
        with np.errstate(divide="ignore"):
            logs = own if self.in_logs else np.log1p(np.maximum(own, -1))
        return np.asarray(special.ndtr(self.sign * standardised(logs, self.s, self.m)))
