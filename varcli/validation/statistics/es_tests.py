"""Are the losses beyond VaR as large as ES said? Throughout, loss = -return and excess = loss - var."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from varcli.arrays import Bools, Floats, Ints
from varcli.validation.panel import Panel, Reasons, first_reasons, reason_where
from varcli.validation.statistics.distributions import student_sf


def with_usable_es(panel: Panel) -> tuple[Panel, Reasons]:
    """The periods whose ES is finite and positive. That is known beforehand, so the tests stay valid."""

    def usable(var: Floats, es: Floats) -> Bools:
        return np.isfinite(es) & (es > 0)

    kept, none = panel.where(usable, unless=panel.positive_es)
    return kept, first_reasons(panel.without_es, reason_where(none, "no finite, positive ES"))


class BreachSums(NamedTuple):
    """Sums over the breaches, with gap = es - var. Each is a number, or an array with one per scenario."""

    number: Any
    relative_loss: Any
    excess: Any
    relative_excess: Any
    squared_excess: Any
    excess_by_gap: Any
    gap: Any


def breach_terms(excess: Floats, var: Floats, es: Floats) -> tuple[Floats, ...]:
    """What each breach adds to the fields of `BreachSums` after the first."""
    gap = es - var
    return (excess + var) / es, excess, excess / es, excess * excess, excess * gap, gap


@dataclass(frozen=True)
class TailSums:
    """The sums behind the ES statistics, so that one formula serves tracks and their simulations."""

    n: Any
    tail: Any
    gap: Any  # this and the next two are sums over all periods
    relative_gap: Any
    squared_gap: Any
    breaches: BreachSums

    def of(self, index: int) -> TailSums:
        """The sums of one track of the panel."""
        own = self.n, self.tail, self.gap, self.relative_gap, self.squared_gap
        n, tail, gap, relative, squared = (column[index].item() for column in own)
        breaches = BreachSums(*(column[index].item() for column in self.breaches))
        return TailSums(n, tail, gap, relative, squared, breaches)

    def z1(self) -> Any:
        """Acerbi-Szekely Z1 = 1 - the mean over breaches of loss / es."""
        return 1 - self.breaches.relative_loss / self.breaches.number

    def z2(self) -> Any:
        """Acerbi-Szekely Z2 = 1 - mean(breach x loss / es) / a."""
        return 1 - self.breaches.relative_loss / (self.n * self.tail)

    def minbias_absolute(self) -> Any:
        """The mean of es - var - breach x excess / a."""
        return (self.gap - self.breaches.excess / self.tail) / self.n

    def minbias_relative(self) -> Any:
        """The mean of (es - var - breach x excess / a) / es."""
        return (self.relative_gap - self.breaches.relative_excess / self.tail) / self.n

    def calibration(self) -> Any:
        """Nolde-Ziegel: (sum V)' (sum V V')^-1 (sum V), V = (a - breach, var - es + breach x excess / a).

        NaN where the two components of V are proportional.
        """
        a, hit = self.tail, self.breaches
        v1, v2 = self.n * a - hit.number, hit.excess / a - self.gap
        v11 = self.n * a * a + hit.number * (1 - 2 * a)
        v12 = a * v2 - hit.excess / a + hit.gap
        v22 = self.squared_gap - 2 * hit.excess_by_gap / a + hit.squared_excess / a**2
        determinant = v11 * v22 - v12 * v12
        size = v11 * (self.squared_gap + hit.squared_excess / a**2)
        determinant = np.where(determinant > 1e-10 * size, determinant, np.nan)
        return (v1 * v1 * v22 - 2 * v1 * v2 * v12 + v2 * v2 * v11) / determinant


def tail_sums(panel: Panel) -> TailSums:
    """The sums behind the ES statistics, for a panel from `with_usable_es`."""
    sums, (loss, var, es) = panel.sums, panel.at_breaches
    breaches = BreachSums(panel.x, *map(panel.breaches.total, breach_terms(loss - var, var, es)))
    return TailSums(panel.n, panel.tail, sums.gap, sums.relative_gap, sums.squared_gap, breaches)


def too_few_breaches(counts: Ints, least: int) -> Reasons:
    return first_reasons(
        reason_where(counts == 0, "no breach"), reason_where(counts < least, "only one breach")
    )


def exceedance_residuals(panel: Panel) -> Floats:
    """(loss - es) / es at each breach. ES stands in for McNeil and Frey's volatility as the scale."""
    loss, _, es = panel.at_breaches
    residuals: Floats = loss / es - 1
    return residuals


def residual_test(panel: Panel) -> tuple[Floats, Floats, Reasons]:
    """McNeil-Frey: t = mean / standard error, and the one-sided p-value against losses that exceed ES."""
    residuals, breaches, count = exceedance_residuals(panel), panel.breaches, panel.x
    mean = breaches.total(residuals) / count
    error = np.sqrt(breaches.total((residuals - mean[breaches.owners]) ** 2) / (count - 1) / count)
    alike = ~(error > 1e-12 * (1 + np.abs(mean)))
    missing = first_reasons(too_few_breaches(count, 2), reason_where(alike, "all breaches are alike"))
    t = mean / error
    return t, student_sf(t, np.maximum(count - 1, 1)), missing
