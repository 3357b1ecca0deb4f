"""The forecast tail and the simulated p-values."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from tests.validation import reference
from tests.validation.tracks import FULL, normal_track, row_of, simulated_track, track_of
from varcli.validation.panel import Panel
from varcli.validation.rows.summary import summarise, summary_columns
from varcli.validation.statistics import nulls
from varcli.validation.statistics.density import berkowitz_lr
from varcli.validation.statistics.es_tests import tail_sums
from varcli.validation.statistics.forecast_tail import ExcessSampler, ForecastTail, Scores
from varcli.validation.statistics.simulation import SCENARIOS, NullModel, each_scenario, pivot_null
from varcli.validation.track import Checks, TailGrid

SIMULATED = [
    name
    for name in summary_columns(True).keys() - summary_columns(False).keys()
    if name.endswith(("sim_p", "boot_p")) or (name.startswith("es_") and name.endswith("_p"))
]


def gridded(returns, quantiles, es):
    grid = TailGrid(np.array([0.001, 0.005, 0.02, 0.05]), np.outer(quantiles, np.ones(len(returns))))
    return track_of(returns, -quantiles[-1], es, 0.95, grid=grid)


def test_a_normal_grid_gives_exact_scores_and_es_even_beyond_its_nodes():
    track = normal_track([-40, -5, 0, -3.3], 2.0, 0.95)
    tail = ForecastTail(track)
    np.testing.assert_allclose(tail.scores().z, [-20, -2.5, -1.65])
    np.testing.assert_allclose(tail.mean_excess(), track.es - track.var)


@pytest.mark.parametrize(("worst", "bound"), [(-3.0, 0.005), (-3.001, 0.001), (-3.3, 0.001)])
def test_a_loss_beyond_a_tail_that_ends_has_pit_zero_and_is_noted(worst, bound):
    track = gridded([-9, -2, *[0] * 48], [worst, -3, -2, -1], 2.0)
    scores = ForecastTail(track).scores()
    np.testing.assert_allclose(scores.pits, [0, 0.02])
    assert scores.z[0] == pytest.approx(stats.norm.ppf(bound))
    row = row_of(track, FULL)
    assert "1 of 2 breaches are beyond the forecast tail" in row["note"]
    assert 0 < berkowitz_lr(scores, 50, 0.05) < 20
    assert (row["berkowitz_lr"] is None) == (worst > -3.1)


def test_berkowitz_censors_on_both_sides():
    seen, bounds, n = np.array([-1.7, -2.0, -2.6]), np.array([-2.5, -2.5, -3.0]), 80

    def likelihood(mu, sigma):
        law = stats.norm(mu, abs(sigma))
        return law.logpdf(seen).sum() + law.logcdf(bounds).sum() + (n - 6) * law.logsf(stats.norm.ppf(0.05))

    best = optimize.minimize(lambda x: -likelihood(*x), [0, 1])
    scores = Scores(np.concatenate((seen, bounds)), np.arange(6) >= 3)
    assert berkowitz_lr(scores, n, 0.05) == pytest.approx(2 * (-best.fun - likelihood(0, 1)), abs=1e-6)


def test_scenarios_are_independent_breaches_with_uniform_pits():
    drawn = list(each_scenario(NullModel(1500, 0.05, 0)))
    counts = [len(days) for days, _ in drawn]
    assert len(drawn) == SCENARIOS
    assert np.mean(counts) == pytest.approx(75, abs=1)
    assert np.var(counts) == pytest.approx(75 * 0.95, rel=0.15)
    assert all(np.all(np.diff(days) > 0) for days, _ in drawn)
    assert stats.kstest(stats.norm.cdf(np.concatenate([z for _, z in drawn])) / 0.05, "uniform").pvalue > 0.01


def test_a_scenario_has_the_statistics_of_the_track_it_stands_for():
    track, null_model = simulated_track(300, 0.99), NullModel(300, 0.01, 0)
    sigma = track.var / stats.norm.isf(0.01)
    simulated = nulls.tail_sums(tail_sums(Panel([track])).of(0), track, ExcessSampler(ForecastTail(track)), 0)
    dq, z2 = nulls.dynamic_quantile(track, null_model), pivot_null(nulls.z2_normal, null_model)
    for i, (days, z) in enumerate(each_scenario(null_model)):
        returns = np.zeros(300)
        returns[days] = z * sigma[days]
        own = replace(track, returns=returns)
        sums = tail_sums(Panel([own])).of(0)
        np.testing.assert_allclose([field[i] for field in simulated.breaches], sums.breaches, rtol=1e-7)
        assert z2[i] == pytest.approx(sums.z2())
        assert dq[i] == pytest.approx(reference.dynamic_quantile(own.breaches, own.var, 0.01)[0])


@pytest.mark.parametrize("quantiles", [[-3, -3, -2, -1], [-1, -1, -1, -1], [-9, -4, -2, -1]])
def test_simulated_losses_average_the_stated_es_whatever_the_grid(quantiles):
    track = gridded(np.zeros(1500), quantiles, 1.7)
    sums = nulls.tail_sums(
        tail_sums(Panel([track])).of(0), track, ExcessSampler(ForecastTail(track)), 0
    ).breaches
    assert sums.excess.sum() / sums.number.sum() == pytest.approx(0.7, rel=0.015)


def test_z2_has_the_same_null_as_whole_simulated_years():
    for statistic, law in ((nulls.z2_normal, stats.norm()), (nulls.z2_t3, stats.t(3))):
        years, quantile = law.rvs((20_000, 250), random_state=0), law.ppf(0.025)
        es = -law.expect(ub=quantile, conditional=True)
        threshold = np.quantile(1 + (years * (years < quantile)).mean(axis=1) / (0.025 * es), 0.05)
        null = np.concatenate([pivot_null(statistic, NullModel(250, 0.025, seed)) for seed in range(20)])
        assert np.quantile(null, 0.05) == pytest.approx(threshold, abs=0.03)
        assert null.mean() == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("scale", [0.5, 1.3])
def test_z3_matches_its_definition_period_by_period(scale):
    track, k = simulated_track(130, scale=scale), 6
    # An extra drift gives each period its own shape of tail, relative to its size.
    drift, sigma = np.linspace(-0.002, 0.002, 130), track.var / stats.norm.isf(0.05)
    grid = TailGrid(track.grid.probabilities, track.grid.quantiles + drift)
    track = replace(track, var=-grid.quantiles[-1], grid=grid)

    def mean_loss(pits):
        return -drift - sigma * stats.norm.ppf(np.minimum(np.sort(pits)[..., :k], 0.05)).mean()

    expected = mean_loss(np.random.default_rng(0).random((40_000, 130)))
    z3 = 1 - np.mean(mean_loss(stats.norm.cdf(track.returns, drift, sigma)) / expected)
    assert row_of(track, FULL)["es_z3_stat"] == pytest.approx(z3, abs=0.002)


def test_simulated_p_values_are_uniform_under_a_correct_model():
    rows = summarise([simulated_track(300, seed=seed) for seed in range(300)], FULL)
    assert len(SIMULATED) == 20
    for name in SIMULATED:
        p = np.array([row[name] for row in rows])
        assert np.mean(p < 0.05) < 0.09, name
        if not (name.startswith("es_minbias") and "t3" in name):  # not the law of these returns
            assert np.mean(p) == pytest.approx(0.5, abs=0.06), name


@pytest.mark.parametrize(("shape", "law"), [("normal", stats.norm(0.3, 2)), ("t3", stats.t(3, 0.3, 2))])
def test_a_reference_tail_is_that_law_at_any_location_and_scale(shape, law):
    var, z = -law.ppf(0.025), np.array([-2.0, -2.5, -3.5, -5.0])
    track = track_of([0.0], var, -law.expect(ub=-var, conditional=True), 0.975)
    excess = nulls.reference_sampler(track, shape)(np.zeros(4, dtype=int), z)
    np.testing.assert_allclose(var + excess, -law.ppf(stats.norm.cdf(z)), rtol=1e-4)


def test_es_tests_catch_a_tail_that_is_too_thin_behind_a_correct_var():
    track = simulated_track(1500)
    deeper = np.where(track.breaches, 3 * track.returns + 2 * track.var, track.returns)
    row = row_of(replace(track, returns=deeper), FULL)
    assert row["verdict"] == "pass"
    for name in (
        "es_z1_p",
        "es_z3_p",
        "es_minbias_relative_p",
        "es_residual_boot_p",
        "es_calibration_sim_p",
        "berkowitz_sim_p",
    ):
        assert row[name] < 0.01, name


def test_the_seed_moves_the_simulated_p_values_and_nothing_else():
    one, other = (row_of(simulated_track(300), Checks(full=True, seed=seed)) for seed in (0, -1))
    moved = {name for name in one if one[name] != other[name]}
    assert len(moved) > 10
    assert moved <= set(SIMULATED)
