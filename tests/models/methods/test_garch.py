"""Published figures, the optimum, the refit schedule, and data that breaks a plain GARCH."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from arch.univariate import SkewStudent
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import ValidationError

from tests.models.fitting import notes_of
from tests.reference import garch as plain
from tests.simulate import garch_returns
from varcli.errors import CannotRun
from varcli.models.base import Request
from varcli.models.methods import garch
from varcli.models.spec import parse_method
from varcli.models.tails.skew_t import skew_t_tail
from varcli.models.volatility import estimation, fitted, specification

DISTS = ["normal", "t", "skew_t", "empirical", "evt"]


def forecast(settings, returns, window, origins=None, tails=(0.01,), **more):
    if origins is None:
        origins = range(window or more["min_periods"], len(returns) + 1)
    request = Request(np.array(returns, float), np.array(origins), np.array(tails), window, **more)
    return parse_method(f"garch:{settings}".rstrip(":")).forecast(request)


def whole(settings, returns, **more):
    return forecast(settings, returns, len(returns), **more)


@pytest.fixture(scope="module")
def crash_years(known_data):
    return pd.read_csv(known_data / "sp500_1987_2009.csv")["SP500"].to_numpy()


@pytest.fixture(scope="module")
def markets(sample_data):
    prices = pd.read_csv(sample_data / "prices.csv", index_col=0)
    return {name: column.dropna().pct_change().to_numpy()[1:] for name, column in prices.items()}


def test_the_fiorentini_calzolari_panattoni_benchmark(known_data):
    result = whole("mean=sample", pd.read_csv(known_data / "dem_gbp.csv")["DEMGBP"])
    published = {
        "mu": -0.00619041,
        "omega": 0.0107613,
        "alpha": 0.153134,
        "beta": 0.805974,
        "sigma": 0.383396,
    }
    for name, value in published.items():
        assert result.parameters[name][0] == pytest.approx(value, rel=2e-5)
    assert result.var[0, 0] == pytest.approx(0.898103, rel=2e-5)


@pytest.mark.parametrize(
    ("settings", "var"),
    [
        ("", 0.05833),
        ("dist=t", 0.06596),
        ("model=gjr:dist=t", 0.06891),
        ("model=gjr:dist=skew_t", 0.07448),
        ("model=egarch:dist=t", 0.06619),
    ],
)
def test_the_figures_of_arch_for_early_2009(crash_years, settings, var):
    assert forecast(settings, crash_years, 1000, [len(crash_years)]).var[0, 0] == pytest.approx(var, rel=0.02)


@pytest.mark.parametrize(
    ("settings", "options"),
    [
        ("", {}),
        ("p=2:q=2:dist=t", {"p": 2, "q": 2, "dist": "t"}),
        ("p=3:q=0", {"p": 3, "q": 0}),
        ("model=gjr:dist=skew_t", {"o": 1, "dist": "skewt"}),
        ("model=egarch:dist=t", {"vol": "EGARCH", "o": 1, "dist": "t"}),
    ],
)
def test_agrees_with_arch_given_the_same_start(markets, settings, options):
    x = 100 * markets["WTI"][2000:3000]
    ours, start = whole(settings, x).parameters, np.mean(x**2)
    theirs = arch_model(x, mean="Zero", **options).fit(disp="off", backcast=start, tol=1e-10)
    # arch starts EGARCH without a shock, which moves the likelihood a little.
    assert ours["log_likelihood"][0] == pytest.approx(
        theirs.loglikelihood, abs=0.2 if "vol" in options else 1e-3
    )
    assert ours["alpha"][0] == pytest.approx(theirs.params["alpha[1]"], abs=2e-3)
    assert ours["omega"][0] == pytest.approx(theirs.params["omega"], abs=2e-3)


@pytest.mark.parametrize("skew", [-0.6, 0.0, 0.9])
def test_the_skewed_tail_on_both_sides_of_its_mode(skew):
    tails, df = np.array([1e-4, 0.01, 0.1, 0.45]), 4.5
    var, es = skew_t_tail(tails, np.array([df]), np.array([skew]))
    assert_allclose(-var[:, 0], SkewStudent().ppf(tails, [df, skew]), rtol=1e-9)
    assert_allclose(es[:, 0], [plain.parametric_tail(tail, [df, skew])[1] for tail in tails], rtol=1e-4)


@pytest.mark.parametrize("settings", ["", "model=gjr:dist=t"])
def test_rolling_fits_reach_the_optimum_of_an_independent_search(markets, settings):
    x, method = 100 * markets["EURGBP"][:2000], parse_method(f"garch:{settings}".rstrip(":"))
    found = forecast(settings, x, 250).parameters["log_likelihood"]
    for column in range(40, len(found), 170):
        assert found[column] > plain.maximise(method, x[column : column + 250])[0] - 0.01


@pytest.mark.parametrize("window", [100, None])
@pytest.mark.parametrize("settings", ["dist=t:mean=sample", "dist=evt:refit_every=7", "refit_every=100"])
def test_a_one_off_forecast_is_the_rolling_one_exactly(markets, settings, window):
    # Windows this short often have several maxima.
    x, more = markets["EURUSD"][:400], {"min_periods": 100}
    rolling = forecast(settings, x, window, **more)
    for origin in range(100, 401, 13):
        alone = forecast(settings, x[:origin], window, [origin], **more)
        assert alone.var[0, 0] == rolling.var[0, origin - 100]
        assert alone.es[0, 0] == rolling.es[0, origin - 100]


def test_a_window_cut_from_its_history_gives_the_same_forecast(markets):
    x = markets["SP500"][:1300]
    rolling = forecast("model=gjr:dist=t", x, 1000)
    for column in range(5, 300, 37):
        alone = whole("model=gjr:dist=t", x[column : column + 1000])
        assert alone.var[0, 0] == pytest.approx(rolling.var[0, column], rel=1e-6)


@pytest.mark.parametrize("model", ["gjr", "egarch"])
def test_between_refits_the_parameters_stay_and_the_variance_moves(model):
    x = garch_returns(290, seed=2)
    daily, held = (forecast(f"model={model}:mean=sample:refit_every={n}", x, 250).parameters for n in (1, 20))
    for name in ("mu", "omega", "alpha", "gamma", "beta"):
        assert_allclose(held[name], daily[name][np.arange(41) // 20 * 20], rtol=1e-4, atol=1e-9)
    terms = [[held[name][33]] for name in ("alpha", "gamma", "beta")]
    expected = plain.variances(model, x[33:283] - held["mu"][33], held["omega"][33], *terms)[-1]
    assert held["sigma"][33] ** 2 == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("unit", [1e-4, 1e9])
@pytest.mark.parametrize("settings", ["model=gjr:dist=evt", "dist=skew_t:mean=sample", "model=egarch:dist=t"])
def test_scales_with_the_unit(settings, unit):
    x = garch_returns(330, seed=3)
    assert_allclose(forecast(settings, x * unit, 250).es, forecast(settings, x, 250).es * unit, rtol=1e-7)


@pytest.mark.parametrize("horizon", [1, 3])
@pytest.mark.parametrize("dist", DISTS)
def test_levels_are_ordered_and_do_not_affect_each_other(dist, horizon):
    x, tails = garch_returns(260, seed=5), np.array([0.45, 0.2, 0.1, 0.099, 0.01, 1e-3, 1e-6])
    many = forecast(f"dist={dist}", x, 255, tails=tails, horizon=horizon)
    assert (np.diff(many.var, axis=0) >= 0).all()
    assert (np.diff(many.es, axis=0) >= 0).all()
    assert ((many.var <= many.es) & np.isfinite(many.es)).all()
    assert_array_equal(forecast(f"dist={dist}", x, 255, horizon=horizon).es[0], many.es[4])


def test_the_answer_does_not_depend_on_how_the_origins_are_chunked(monkeypatch):
    x = garch_returns(200, seed=6)
    expected = forecast("dist=evt", x, None, min_periods=100)
    monkeypatch.setattr(fitted, "CHUNK", 1500)
    assert_array_equal(forecast("dist=evt", x, None, min_periods=100).es, expected.es)


def test_alpha_stops_at_zero_where_large_moves_follow_small_ones():
    x = np.random.default_rng(0).normal(size=500) * np.tile([0.5, 1.5], 250)
    result = whole("", x)
    assert result.parameters["alpha"][0] == 0
    assert not result.fallback[0]
    assert result.parameters["sigma"][0] == pytest.approx(x.std(), rel=0.15)


def test_persistence_stops_at_one_where_volatility_keeps_growing():
    x = np.random.default_rng(0).normal(size=500) * np.exp(np.linspace(-3, 0.5, 500))
    found = whole("", x).parameters
    assert found["alpha"][0] + found["beta"][0] == pytest.approx(1, abs=1e-9)
    assert found["log_likelihood"][0] > plain.maximise(parse_method("garch"), x)[0] - 1e-4


@pytest.mark.parametrize("settings", ["", "dist=t", "model=gjr", "model=gjr:dist=t", "model=egarch:dist=t"])
def test_october_1987_enters_and_leaves_the_window(crash_years, settings):
    crash = int(np.argmin(crash_years))
    result = forecast(settings, crash_years[: crash + 200], 150)
    var = result.var[0, crash - 150 :]
    assert not result.fallback.any()
    assert var[1] > 2 * var[0]
    assert 0.01 < var.min() < var.max() < 1


def thinly_traded(n, pause, resume):
    """The price stands still in runs, and then catches up."""
    generator, returns = np.random.default_rng(8), garch_returns(n, seed=8)
    stale = False
    for t in range(n - 1):
        stale = generator.random() > resume if stale else generator.random() < pause
        if stale:
            returns[t : t + 2] = 0.0, returns[t] + returns[t + 1]
    return returns


@pytest.mark.parametrize(
    "settings", ["dist=t", "model=gjr:dist=skew_t", "model=egarch:dist=t:refit_every=10"]
)
@pytest.mark.parametrize(("pause", "resume"), [(0.04, 0.1), (0.65, 0.35)], ids=["runs", "scattered"])
def test_zero_returns_give_a_flagged_and_sensible_var(settings, pause, resume):
    x = thinly_traded(1200, pause, resume)
    result = forecast(settings, x[:-1], 500)
    assert result.fallback.mean() > 0.5
    assert f"stands in on {result.fallback.sum()} dates" in notes_of(result)[0]
    assert 0.5 * x.std() < result.var.min() < result.var.max() < 20 * x.std()
    assert np.mean(x[500:] < -result.var[0]) < 0.03


def test_a_trading_halt_does_not_take_var_to_zero():
    x = np.concatenate([garch_returns(300, seed=9), np.zeros(80)])
    result = forecast("", x, 250)
    assert result.fallback[-1]
    assert not result.fallback[:50].any()
    assert result.var.min() > 0.002


@pytest.mark.parametrize("value", [0.0, 0.01])
@pytest.mark.parametrize("settings", ["", "model=egarch:dist=skew_t:mean=sample", "dist=evt"])
def test_a_constant_window_is_flagged_and_forecasts_its_value(settings, value):
    for horizon in (1, 4):
        result = whole(settings, np.full(100, value), horizon=horizon, kind="pnl")
        assert result.fallback[0]
        assert_allclose([result.var[0, 0], result.es[0, 0]], -horizon * value)


def test_a_failed_fit_is_replaced_flagged_and_counted(monkeypatch):
    x, real = garch_returns(260, seed=1), estimation.fit_windows
    healthy = forecast("dist=t", x, 250)

    def fail_once(spec, *arguments):
        fits = real(spec, *arguments)
        fits[4, : spec.size] = fits[4, -1] = np.nan
        return fits

    monkeypatch.setattr(estimation, "fit_windows", fail_once)
    result = forecast("dist=t", x, 250)
    assert np.flatnonzero(result.fallback).tolist() == [4]
    assert "fixed GARCH" in notes_of(result)[0]
    assert "on 1 date:" in notes_of(result)[0]
    assert np.isnan(result.parameters["alpha"][4])
    assert_array_equal(np.delete(result.var, 4), np.delete(healthy.var, 4))
    sigmas = np.sqrt(plain.variances("garch", x[4:254], 0.02 * np.mean(x[4:254] ** 2), [0.05], [], [0.93]))
    expected = sigmas[-1] * np.array(plain.sample_tail(0.01, x[4:254] / sigmas[:-1]))
    assert_allclose([result.var[0, 4], result.es[0, 4]], expected, rtol=1e-9)


def test_when_every_usual_start_fails_the_fit_is_retried(monkeypatch):
    x = garch_returns(250, seed=1)
    expected = whole("", x).var
    monkeypatch.setattr(specification, "USUAL_STARTS", ((np.nan, np.nan),))
    retried = whole("", x)
    assert not retried.fallback[0]
    assert_allclose(retried.var, expected, rtol=1e-6)
    monkeypatch.setattr(specification, "RETRY_STARTS", ())
    assert whole("", x).fallback[0]


def test_a_pareto_tail_that_cannot_be_fitted_is_flagged():
    x = np.abs(garch_returns(200, seed=2))
    x[::4] = 0.0  # the worst tenth are all tied
    result = whole("dist=evt", x)
    assert result.fallback[0]
    assert "empirical tail stands in on 1 date" in notes_of(result)[0]
    assert_array_equal(result.es, whole("dist=empirical", x).es)


def test_read_only_and_strided_input():
    x = garch_returns(600, seed=1)
    x.flags.writeable = False
    request = Request(x, np.arange(250, 300)[::5], np.array([0.01]), 250)
    copied = replace(request, returns=x.copy(), origins=request.origins.copy())
    assert_array_equal(garch.Garch().forecast(request).var, garch.Garch().forecast(copied).var)


def test_settings_that_cannot_work_say_why():
    with pytest.raises(CannotRun, match="at least 20"):
        whole("", garch_returns(10))
    with pytest.raises(CannotRun, match="Raise the window or tail_fraction"):
        whole("dist=evt", garch_returns(40))
    with pytest.raises(ValidationError, match="set dist to evt"):
        parse_method("garch:tail_fraction=0.2")
