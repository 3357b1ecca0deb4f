"""The normal quantile, corrected for skewness and kurtosis."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from varcli import kernels
from varcli.arrays import Bools, Floats
from varcli.models.base import Mean, Method, Request
from varcli.models.distributions.base import Distribution
from varcli.models.distributions.location_scale import LocationScale, Shape
from varcli.models.fallback import stale_windows, with_fallback
from varcli.models.tails.normal import normal_tail

# From the 99.9% loss to the 99% gain. Even a normal sample's expansion often folds further out.
RISING = (-3.09, 2.33)
MOST_VARIANCE = 2.0


def expansion(skew: Floats, kurtosis: Floats) -> Floats:
    """(T, 4) the coefficients of 1, z, z^2 and z^3."""
    cubic = kurtosis / 24 - skew**2 / 18
    return np.column_stack([-skew / 6, 1 - kurtosis / 8 + 5 * skew**2 / 36, skew / 6, cubic])


def in_range(cubics: Floats) -> Bools:
    """(T,) True where the expansion is a quantile function over `RISING`, with a variance near its own 1."""
    _, c1, c2, c3 = cubics.T
    turn = np.clip(np.divide(-c2, 3 * c3, out=np.zeros_like(c2), where=c3 != 0), *RISING)
    rises = np.all([c1 + 2 * c2 * z + 3 * c3 * z * z > 0 for z in (*RISING, turn)], axis=0)
    return np.asarray(rises & ((c1 + 3 * c3) ** 2 + 2 * c2**2 + 6 * c3**2 <= MOST_VARIANCE))


@dataclass(frozen=True)
class _Cubic(Shape):
    """A cubic of a standard normal."""

    cubics: Floats  # (T, 4)

    def tail(self, tails: Floats) -> tuple[Floats, Floats]:
        var, es = kernels.rolling.cornish_fisher.cubic_tail(self.cubics, tails, -normal_tail(tails)[0])
        return var, es


class CornishFisher(Method):
    """Normal quantile corrected for the window's skewness and kurtosis.

    p(z) = z + (z^2 - 1) S / 6 + (z^3 - 3 z) K / 24 - (2 z^3 - 5 z) S^2 / 36, with K the excess kurtosis.
    VaR and ES are those of m + s p(Z), Z standard normal. Where p rises throughout, VaR = -(m + s p(z_a));
    a fold in the far tails is rearranged into increasing order. A fold nearer in puts the moments out of the
    expansion's range, and `historical` stands in.
    """

    name = "cornish_fisher"

    mean: Mean = "zero"

    def forecast_distribution(self, request: Request) -> Distribution:
        mu, sigma, skew, kurtosis = kernels.rolling.cornish_fisher.shape_moments(
            request.returns, request.origins, request.sizes
        )
        stale = stale_windows(request) | ~np.isfinite(kurtosis)
        skew, kurtosis = np.where(stale, 0.0, skew), np.where(stale, 0.0, kurtosis)
        if self.mean == "zero":
            mu = np.zeros_like(mu)
        cubics = expansion(skew, kurtosis)
        parameters = {"mu": mu, "sigma": sigma, "skewness": skew, "excess_kurtosis": kurtosis}
        expanded = LocationScale(_Cubic(cubics), sigma, mu, parameters)
        checked = with_fallback(expanded, request, stale, "the window is constant or mostly zeros")
        reason = "skewness or kurtosis is beyond the expansion's range; prefer student_t or evt"
        # The moments are the reason, so they stay on show.
        return with_fallback(checked, request, ~in_range(cubics), reason, keep_parameters=True)
