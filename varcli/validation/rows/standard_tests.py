"""The tests of the summary beyond those behind the verdict. A new test is one function here."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from varcli.notices import note
from varcli.validation.panel import Panel, Reasons, first_reasons, per_track, reason_where
from varcli.validation.rows.verdict import RowBuilder
from varcli.validation.statistics import coverage, durations, es_tests, independence, losses
from varcli.validation.statistics.distributions import chi2_sf
from varcli.validation.statistics.exact import rejection_rate
from varcli.validation.track import Undefined


class PanelUnderTest:
    """The tracks under test, with the results that several tests share."""

    def __init__(self, builder: RowBuilder) -> None:
        self.builder, self.panel, self.level = builder, builder.panel, builder.level
        self.n, self.x, self.tail = self.panel.n, self.panel.x, self.panel.tail
        self.missing: dict[str, Reasons] = {}  # by column, as the tests are run

    @cached_property
    def with_es(self) -> tuple[Panel, Reasons]:
        usable, missing = es_tests.with_usable_es(self.panel)
        for index in np.flatnonzero(usable.n < self.n).tolist():
            n, left = int(self.n[index]), int(self.n[index] - usable.n[index])
            words = "ES tests leave out {left} of {periods} periods without a finite, positive ES"
            self.builder.notices[index].append(note("untested_es", words, left=left, periods=n))
        return usable, missing

    @cached_property
    def sums(self) -> es_tests.TailSums:
        return es_tests.tail_sums(self.with_es[0])

    @cached_property
    def waits(self) -> durations.Waits:
        return durations.wait_statistics(self.panel.breaches, self.tail)

    @property
    def without_breach(self) -> Reasons:
        """The tracks that have no breach among the periods with a usable ES."""
        usable, missing = self.with_es
        return first_reasons(missing, es_tests.too_few_breaches(usable.x, 1))


Cells: TypeAlias = tuple[Any, ...]

C = TypeVar("C")


@dataclass(frozen=True)
class Statistic(Generic[C]):
    columns: tuple[str, ...]
    compute: Callable[[C], Cells]
    label: str  # what a note calls it: its one column, or what its columns start with
    assumes_independence: bool


class StatisticRegistry(list[Statistic[C]]):
    def add(
        self, name: str, *suffixes: str, assumes_independence: bool = True
    ) -> Callable[[Callable[[C], Cells]], Callable[[C], Cells]]:
        """Register a function that fills a column for each suffix, or one column if there is no suffix."""

        def register(compute: Callable[[C], Cells]) -> Callable[[C], Cells]:
            columns = tuple(f"{name}_{suffix}" for suffix in suffixes) or (name,)
            label = columns[0] if len(columns) == 1 else name
            self.append(Statistic(columns, compute, label, assumes_independence))
            return compute

        return register

    def run(self, case: C, builder: RowBuilder, index: int) -> None:
        """Fills one row, for functions that return one track's cells or raise Undefined."""
        for statistic in self:
            try:
                builder.table.put(index, **dict(zip(statistic.columns, statistic.compute(case), strict=True)))
            except Undefined as reason:
                builder.leave_empty(index, str(reason), statistic.label)


# Each returns its columns, and then the tracks for which it does not exist.
STANDARD: StatisticRegistry[PanelUnderTest] = StatisticRegistry()


@STANDARD.add("mean_es", assumes_independence=False)
def _mean_es(tested: PanelUnderTest) -> Cells:
    return losses.mean_es(tested.panel)


@STANDARD.add("hit_ratio", "low", "high")
def _interval(tested: PanelUnderTest) -> Cells:
    return *coverage.hit_ratio_interval(tested.n, tested.x, tested.level), {}


@STANDARD.add("power")
def _power(tested: PanelUnderTest) -> Cells:
    missing = first_reasons(
        tested.builder.withheld, reason_where(tested.tail >= 0.5, "the breach rate cannot double")
    )
    rates = per_track(
        lambda n, a: rejection_rate(n, a, tested.level, 2 * a), tested.n, tested.tail, skip=missing
    )
    return rates, missing


@STANDARD.add("zone_probability")
def _zone_probability(tested: PanelUnderTest) -> Cells:
    return per_track(coverage.zone_probability, tested.n, tested.x, tested.tail), {}


@STANDARD.add("binomial", "z", "z_p", "exact_p")
def _binomial(tested: PanelUnderTest) -> Cells:
    counts = tested.n, tested.x, tested.tail
    return *coverage.binomial_z(*counts), per_track(coverage.binomial_p, *counts), {}


@STANDARD.add("tuff", "lr", "p")
def _first_failure(tested: PanelUnderTest) -> Cells:
    lr = durations.first_failure_lr(tested.panel.breaches, tested.tail)
    return lr, chi2_sf(lr, 1), es_tests.too_few_breaches(tested.x, 1)


@STANDARD.add("tbf", "independence_lr", "independence_p", "lr", "p")
def _between_failures(tested: PanelUnderTest) -> Cells:
    waits, missing = tested.waits.haas_lr, es_tests.too_few_breaches(tested.x, 1)
    mixed = waits + tested.builder.table.column("kupiec_lr")
    return waits, chi2_sf(waits, np.maximum(tested.x, 1)), mixed, chi2_sf(mixed, tested.x + 1), missing


@STANDARD.add("duration", "lr", "p", "shape")
def _duration(tested: PanelUnderTest) -> Cells:
    _, lr, shape = tested.waits
    missing = first_reasons(
        es_tests.too_few_breaches(tested.x, 2), reason_where(np.isnan(lr), "only one wait")
    )
    return lr, chi2_sf(lr, 1), shape, missing


@STANDARD.add("dq", "stat", "p")
def dq(tested: PanelUnderTest) -> Cells:
    panel = tested.panel
    missing = first_reasons(
        tested.builder.withheld, reason_where(panel.n < independence.DQ_SHORTEST, "too few observations")
    )
    centres, squares = independence.centred_var(panel)
    levels = panel.later_var - centres.repeat(panel.x)
    statistic, df = independence.dynamic_quantile(panel.breaches, levels, squares, panel.tail)
    return statistic, chi2_sf(statistic, df), missing


@STANDARD.add("es_z1", assumes_independence=False)
def _z1(tested: PanelUnderTest) -> Cells:
    return tested.sums.z1(), tested.without_breach


@STANDARD.add("es_z2", assumes_independence=False)
def _z2(tested: PanelUnderTest) -> Cells:
    return tested.sums.z2(), tested.with_es[1]


@STANDARD.add("es_minbias", "absolute", "relative", assumes_independence=False)
def _minimally_biased(tested: PanelUnderTest) -> Cells:
    return tested.sums.minbias_absolute(), tested.sums.minbias_relative(), tested.with_es[1]


@STANDARD.add("es_residual", "t", "p")
def _residuals(tested: PanelUnderTest) -> Cells:
    usable, without_es = tested.with_es
    t, p, missing = es_tests.residual_test(usable)
    return t, p, first_reasons(without_es, missing)


@STANDARD.add("es_calibration", "stat", "p")
def _calibration(tested: PanelUnderTest) -> Cells:
    statistic = tested.sums.calibration()
    # Without a breach the statistic is n whatever the forecasts were.
    missing = first_reasons(tested.without_breach, reason_where(np.isnan(statistic), "too little variation"))
    return statistic, chi2_sf(statistic, 2), missing


@STANDARD.add("fz_loss", assumes_independence=False)
def _fz_loss(tested: PanelUnderTest) -> Cells:
    return losses.fz_loss(tested.panel)
