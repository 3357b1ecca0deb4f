"""The tests that `tests: full` adds: those that need simulation or the forecast distribution."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.special import ndtri

from varcli.arrays import Ints
from varcli.notices import note
from varcli.validation.panel import Panel
from varcli.validation.rows.pit_tests import PitSample
from varcli.validation.rows.standard_tests import Cells, PanelUnderTest, StatisticRegistry
from varcli.validation.statistics import density, es_tests, nulls
from varcli.validation.statistics.distributions import chi2_sf, normal_sf
from varcli.validation.statistics.forecast_tail import ExcessSampler, ForecastTail, Scores
from varcli.validation.statistics.probabilities import end_margin
from varcli.validation.statistics.simulation import NullModel, pivot_null, upper_p
from varcli.validation.statistics.worst_ranks import z3_and_null
from varcli.validation.track import Track, Undefined


class TrackUnderTest:
    """One track under test. Simulation outweighs all else here, so these tests take the tracks in turn."""

    def __init__(self, tested: PanelUnderTest, index: int, seed: int) -> None:
        self.tested, self.index, self.seed = tested, index, seed
        self.track = tested.panel.tracks[index]
        self.n, self.days, self.tail = len(self.track.returns), self.track.breach_days, self.track.tail
        self.null_model = NullModel(self.n, self.tail, seed)

    def cell(self, column: str) -> float:
        """The result of a standard test for this track."""
        if reason := self.tested.missing[column].get(self.index):
            raise Undefined(reason)
        return float(self.tested.builder.table.column(column)[self.index])

    @property
    def with_es(self) -> Track:
        usable, missing = self.tested.with_es
        if self.index in missing:
            raise Undefined(missing[self.index])
        return usable.tracks[self.index]

    @cached_property
    def sums(self) -> es_tests.TailSums:
        self.cell("es_z2")  # which exists wherever the sums do
        return self.tested.sums.of(self.index)

    @cached_property
    def forecast_tail(self) -> ForecastTail:
        return ForecastTail(self.track)

    @cached_property
    def scores(self) -> Scores:
        scores = self.forecast_tail.scores()
        if beyond := int(scores.beyond.sum()):
            words = "{beyond} of {breaches} breaches are beyond the forecast tail (PIT 0)"
            remark = note("beyond_tail", words, beyond=beyond, breaches=len(self.days))
            self.tested.builder.notices[self.index].append(remark)
        return scores

    @cached_property
    def tail_sample(self) -> tuple[Scores, Ints, NullModel]:
        """The breaches' scores and days, from the forecast tail or else from the PITs given."""
        if self.track.grid is not None or self.track.pit is None:
            return self.scores, self.days, self.null_model
        pits = PitSample(self.track).below(self.tail)
        days = np.flatnonzero(pits < self.tail)
        bounded = np.maximum(pits[days], min(end_margin(pits), self.tail))
        return Scores(ndtri(bounded), pits[days] == 0), days, self.null_model._replace(n=len(pits))

    @cached_property
    def simulated(self) -> es_tests.TailSums:
        return self.simulate(ExcessSampler(ForecastTail(self.with_es)))

    def simulate(self, sampler: nulls.Sampler) -> es_tests.TailSums:
        return nulls.tail_sums(self.sums, self.with_es, sampler, self.seed)


# Each returns its cells, or raises Undefined.
FULL: StatisticRegistry[TrackUnderTest] = StatisticRegistry()


def run_full_tests(tested: PanelUnderTest, seed: int) -> None:
    """Fills the columns of the full tests, which all assume independence."""
    for index in np.flatnonzero(~tested.panel.overlap).tolist():
        FULL.run(TrackUnderTest(tested, index, seed), tested.builder, index)


@FULL.add("tbf", "independence_sim_p", "sim_p")
def _between_failures(case: TrackUnderTest) -> Cells:
    waits_p, mixed_p = case.cell("tbf_independence_p"), case.cell("tbf_p")
    waits_null, mixed_null, _ = nulls.waits(case.null_model)
    return upper_p(-waits_p, -waits_null), upper_p(-mixed_p, -mixed_null)


@FULL.add("duration", "sim_p")
def _duration(case: TrackUnderTest) -> Cells:
    lr = case.cell("duration_lr")
    return (upper_p(lr, nulls.waits(case.null_model)[2]),)


def dq_sim_p(track: Track, statistic: float, seed: int) -> float:
    return upper_p(statistic, nulls.dynamic_quantile(track, NullModel(len(track.var), track.tail, seed)))


@FULL.add("dq", "sim_p")
def _dynamic_quantile(case: TrackUnderTest) -> Cells:
    return (dq_sim_p(case.track, case.cell("dq_stat"), case.seed),)


@FULL.add("es_z1", "p")
def _z1(case: TrackUnderTest) -> Cells:
    observed = case.cell("es_z1")
    with np.errstate(invalid="ignore"):  # 0 / 0 marks the scenarios without a breach
        return (upper_p(-observed, -case.simulated.z1()),)


@FULL.add("es_z2", "p")
def _z2(case: TrackUnderTest) -> Cells:
    return (upper_p(-case.sums.z2(), -case.simulated.z2()),)


@FULL.add("es_z2", "normal_p", "t3_p")
def _z2_without_distribution(case: TrackUnderTest) -> Cells:
    null_model = case.null_model._replace(n=case.sums.n)
    return tuple(
        upper_p(-case.sums.z2(), -pivot_null(z2, null_model)) for z2 in (nulls.z2_normal, nulls.z2_t3)
    )


@FULL.add("es_z3", "stat", "p")
def _z3(case: TrackUnderTest) -> Cells:
    case.forecast_tail.need_open_end()
    z3, null = z3_and_null(case.forecast_tail, case.scores.z, case.null_model)
    return z3, upper_p(-z3, -null)


def _minbias_p(case: TrackUnderTest, simulated: es_tests.TailSums) -> Cells:
    observed, unit = case.sums, float(np.abs(case.with_es.var).mean())
    return (
        upper_p(-observed.minbias_absolute(), -simulated.minbias_absolute(), unit),
        upper_p(-observed.minbias_relative(), -simulated.minbias_relative()),
    )


@FULL.add("es_minbias", "absolute_p")
def _minimally_biased_absolute(case: TrackUnderTest) -> Cells:
    return _minbias_p(case, case.simulated)[:1]


@FULL.add("es_minbias", "relative_p")
def _minimally_biased_relative(case: TrackUnderTest) -> Cells:
    return _minbias_p(case, case.simulated)[1:]


@FULL.add("es_minbias", "absolute_normal_p", "relative_normal_p", "absolute_t3_p", "relative_t3_p")
def _minimally_biased_without_distribution(case: TrackUnderTest) -> Cells:
    normal, t3 = nulls.reference_sampler(case.with_es, "normal"), nulls.reference_sampler(case.with_es, "t3")
    return *_minbias_p(case, case.simulate(normal)), *_minbias_p(case, case.simulate(t3))


@FULL.add("es_residual", "boot_p")
def _residuals(case: TrackUnderTest) -> Cells:
    t = case.cell("es_residual_t")
    residuals = es_tests.exceedance_residuals(Panel([case.with_es]))
    return (upper_p(t, nulls.residual_bootstrap(residuals, case.seed)),)


@FULL.add("es_calibration", "sim_p")
def _calibration(case: TrackUnderTest) -> Cells:
    statistic = case.cell("es_calibration_stat")
    return (upper_p(statistic, case.simulated.calibration()[case.simulated.breaches.number > 0]),)


@FULL.add("de_unconditional", "z", "p", "sim_p")
def _de_unconditional(case: TrackUnderTest) -> Cells:
    scores, _, null_model = case.tail_sample
    z = density.de_unconditional(scores.pits, null_model.n, case.tail)
    null = pivot_null(nulls.de_unconditional, null_model)
    return z, 2 * normal_sf(abs(z)), min(2 * upper_p(z, null), 2 * upper_p(-z, -null), 1.0)


@FULL.add("de_conditional", "stat", "p", "sim_p")
def _de_conditional(case: TrackUnderTest) -> Cells:
    scores, days, null_model = case.tail_sample
    statistic = density.de_conditional(scores.pits, days, null_model.n, case.tail)
    simulated = upper_p(statistic, pivot_null(nulls.de_conditional, null_model))
    return statistic, chi2_sf(statistic, density.DE_LAGS), simulated


@FULL.add("berkowitz", "lr", "p", "sim_p")
def _berkowitz(case: TrackUnderTest) -> Cells:
    if case.track.grid is not None:
        case.forecast_tail.need_open_end()
    scores, _, null_model = case.tail_sample
    lr = density.berkowitz_lr(scores, null_model.n, case.tail)
    return lr, chi2_sf(lr, 2), upper_p(lr, pivot_null(nulls.berkowitz, null_model))
