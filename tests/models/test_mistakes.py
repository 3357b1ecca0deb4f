"""Mistakes that other tools and tutorials have shipped, through the public API."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.regression.quantile_regression import QuantReg

import varcli
from tests.simulate import garch_returns
from varcli.models.registry import METHODS

SIMPLE = ["normal", "historical", "ewma", "past_volatility", "fhs"]


def dated(**columns):
    frame = pd.DataFrame(columns)
    return frame.set_axis(pd.bdate_range("2015-01-01", periods=len(frame)))


def one_forecast(values, method, confidence, window="all"):
    table = varcli.forecast(
        pd.Series(values, name="x"), kind="pnl", methods=method, window=window, confidence=confidence
    )
    return table["var"][0], table["es"][0]


def test_a_crash_is_a_breach_on_its_day_and_in_the_window_for_exactly_w_days():
    returns = np.tile([0.01, -0.01], 30)
    returns[30] = -0.5
    method = "historical:interpolation=lower"
    rows = varcli.backtest(dated(x=returns), methods=method, window=10, confidence=0.99).forecasts
    assert np.flatnonzero(rows["breach"]).tolist() == [20]
    assert np.flatnonzero(rows["var"] == 0.5).tolist() == list(range(21, 31))


def test_a_loss_equal_to_var_is_no_breach():
    results = varcli.backtest(dated(x=np.tile([0.01, -0.01], 30)), methods="historical", window=20)
    assert set(results.forecasts["var"]) == {0.01}
    assert results.summary["breaches"].sum() == 0


@pytest.mark.parametrize("method", ["ewma", "past_volatility"])
def test_the_newest_return_weighs_most(method):
    calm = [1.0, -1.0] * 20
    newest = one_forecast([*calm, 9.0], method, 0.99, window=20)[0]
    oldest = one_forecast([*calm[:21], 9.0, *calm[21:]], method, 0.99, window=20)[0]
    assert newest > 1.4 * oldest


def test_five_percent_is_the_fifth_percentile_and_a_gain_keeps_its_sign():
    assert one_forecast(np.arange(-50.0, 51), "historical", 95)[0] == 45
    assert one_forecast(np.arange(1.0, 102), "historical", 95)[0] == -6


def test_a_whole_number_of_tail_observations_is_not_lost_to_rounding():
    assert one_forecast(np.arange(-100.0, 0), "historical:interpolation=inverted_cdf", 0.99) == (100, 100)


def test_es_by_its_definition():
    assert one_forecast([-10, -5, -2, 1, 4], "historical", 0.7)[1] == pytest.approx(8.3333, abs=5e-5)
    assert one_forecast([1, -1] * 5, "normal:ddof=0", 0.99)[0] == pytest.approx(2.326348, abs=5e-7)
    assert one_forecast([1, -1] * 5, "normal:ddof=0", 0.975)[1] == pytest.approx(2.337803, abs=5e-7)


@pytest.mark.parametrize("name", METHODS)
def test_a_series_gives_the_same_alone_as_in_a_batch_and_from_forecast(name):
    data = dated(a=garch_returns(330, 1), b=garch_returns(330, 2), c=garch_returns(330, 3))
    data.iloc[:40, 0] = np.nan
    settings = {"methods": name, "window": 120, "confidence": 0.95}
    batch, alone = varcli.backtest(data, **settings), varcli.backtest(data["b"], jobs=1, **settings)
    for table in ("summary", "forecasts"):
        rows = getattr(batch, table).query("series == 'b'").reset_index(drop=True)
        pd.testing.assert_frame_equal(rows, getattr(alone, table), check_exact=True)
    one_off = varcli.forecast(data["b"][:-1], **settings)
    assert_allclose(one_off[["var", "es"]].iloc[0], alone.forecasts[["var", "es"]].iloc[-1], rtol=1e-6)


def test_missing_prices_are_not_filled_and_a_late_listing_shortens_nothing():
    prices = dated(old=100 * np.cumprod(1 + garch_returns(200, 1)), new=np.linspace(10, 30, 200))
    prices.iloc[:150, 1] = prices.iloc[100, 0] = np.nan
    rows = varcli.backtest(prices, methods="normal", window=20, confidence=0.95).forecasts
    old = rows.query("series == 'old'").set_index("date")["return"]
    assert_allclose(old, prices["old"].dropna().pct_change()[21:])
    assert prices.index[100] not in old.index
    assert len(rows.query("series == 'new'")) == 29


def test_verdicts_and_ranks_do_not_change_with_the_unit():
    returns = dated(x=garch_returns(1500, 5))
    small, large = (varcli.backtest(returns * unit, kind="pnl", methods=SIMPLE) for unit in (1, 1e11))
    assert_allclose(large.forecasts["var"], 1e11 * small.forecasts["var"], rtol=1e-9)
    assert_allclose(large.summary[["cc_exact_p", "dq_p"]], small.summary[["cc_exact_p", "dq_p"]], rtol=1e-6)
    assert large.ranking[["method", "rank", "in_mcs"]].equals(small.ranking[["method", "rank", "in_mcs"]])


def test_full_tests_change_no_forecast_and_see_the_normal_tail_exactly():
    vartests = pytest.importorskip("vartests")
    returns = dated(x=garch_returns(1500, 5))
    standard, full = (
        varcli.backtest(returns, methods="ewma", confidence=0.95, tests=t) for t in ("standard", "full")
    )
    assert full.forecasts.drop(columns="pit").equals(standard.forecasts)
    peer = vartests.berkowitz_tail_test(full.forecasts["return"], full.forecasts["var"], 0.95)
    assert full.summary["berkowitz_lr"][0] == pytest.approx(peer["statistic"], rel=1e-5)


def test_stale_prices_do_not_inflate_the_es_of_fhs():
    returns = garch_returns(700, 1)
    returns[400:520], returns[520] = 0.0, -0.02
    stale = varcli.forecast(dated(x=returns), methods="fhs").iloc[0]
    assert "stale prices" in stale["note"]
    assert stale["es"] < 2 * varcli.forecast(dated(x=garch_returns(700, 1)), methods="fhs")["es"][0]
    assert varcli.forecast(dated(x=returns[:400]), methods="fhs", window=100)["note"][0] == ""


def test_a_gap_in_a_regressor_costs_only_its_own_rows():
    data = dated(x=garch_returns(500, 1))
    data["gauge"] = 100 + 1000 * data["x"].abs().ewm(alpha=0.1).mean()
    data.iloc[440:470, 1] = np.nan
    settings = {
        "methods": "quantile_regression:regressors=gauge",
        "columns": "x",
        "window": 400,
        "confidence": 0.9,
    }
    rows = pd.DataFrame({"r": data["x"], "gauge": data["gauge"].ffill(limit=10).shift()})[-400:].dropna()
    fit = QuantReg(rows["r"], np.column_stack([np.ones(len(rows)), rows["gauge"]])).fit(
        0.1, p_tol=1e-10, max_iter=9999
    )
    expected = -fit.params @ [1, data["gauge"].iloc[-1]]
    assert varcli.forecast(data, **settings)["var"][0] == pytest.approx(expected, rel=1e-3)
    assert varcli.backtest(data, **settings).summary["fallbacks"][0] == 20
