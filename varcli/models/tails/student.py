"""VaR and ES of Student's t."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from varcli.arrays import Floats
from varcli.models.distributions.location_scale import Shape
from varcli.startup import special


def plain_student_tail(tails: Floats, df: Floats) -> tuple[Floats, Floats]:
    """VaR and ES, each (L, T), of the t with scale 1, for tails (L,) and df (T,) above 1.

    With q the a-quantile and f the density: VaR = -q, ES = f(q) (df + q^2) / ((df - 1) a).
    """

    # The quantile is the slow part, and fixed or rarely refitted df repeat.
    nu, where = np.unique(df, return_inverse=True)
    a = np.asarray(tails, dtype=np.float64)[:, None]
    q = special.stdtrit(nu, a)
    density = np.exp(-(nu + 1) / 2 * np.log1p(q * q / nu) - special.betaln(nu / 2, 0.5)) / np.sqrt(nu)
    es = density * (nu + q * q) / ((nu - 1) * a)
    return -q[:, where], es[:, where]


def student_tail(tails: Floats, df: Floats) -> tuple[Floats, Floats]:
    """VaR and ES, each (L, T), of the t with variance 1, for tails (L,) and df (T,) above 2."""
    var, es = plain_student_tail(tails, df)
    scale = np.sqrt((df - 2) / df)
    return scale * var, scale * es


@dataclass(frozen=True)
class PlainStudent(Shape):
    """The t with scale 1."""

    df: Floats  # (T,)

    def tail(self, tails: Floats) -> tuple[Floats, Floats]:
        return plain_student_tail(tails, self.df)

    def cdf(self, z: Floats) -> Floats:
        return np.asarray(special.stdtr(self.df, z))
