"""limits.csv and its history, against figures from `forecast` and `backtest` on the limit's own basis."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import varcli


def limits_of(market, limits, **settings):
    return varcli.backtest(market, limits=limits, **{"methods": "normal", "confidence": 95} | settings)


def test_each_limit_is_measured_on_its_own_basis(market, traded):
    basis = {"method": "historical", "confidence": 99, "horizon": 20, "window": 100}
    bounds = {"var": "20%", "es": 1e4, "relative_var": "200%", "breaches": 4}
    book = {"holdings": traded, "benchmark": "INDEX"}
    results = limits_of(market, bounds | basis, **book)
    (figure,) = varcli.forecast(market, **basis, **book).to_dict("records")
    days = varcli.backtest(market, **basis | {"horizon": 1}, **book).forecasts
    expected = [figure["var_share"], figure["es"], figure["relative_var"], days["breach"][-250:].sum()]
    table = results.limits
    assert table["limit"].tolist() == list(bounds) and table["horizon"].tolist() == [20, 20, 20, 1]
    np.testing.assert_allclose(table["value"], expected, rtol=1e-10)
    np.testing.assert_allclose(table["used"], np.divide(expected, [0.2, 1e4, 2, 4]), rtol=1e-10)
    assert table["status"].tolist()[:3] == ["within", "over", "within"]
    assert set(results.summary["method"]) == {"normal"}
    counts = results.limit_history.query("limit == 'breaches'")["value"]
    assert counts.tolist() == days["breach"].rolling(250, min_periods=1).sum()[-250:].tolist()


@pytest.mark.parametrize("days", [0, 1, 3, 300])
def test_days_over_counts_the_run_that_ends_today(market, traded, days):
    traded.iloc[len(traded) - days :] *= 37
    traded.iloc[-310:-305] *= 37  # an earlier excess, since mended
    (row,) = limits_of(market, {"var": 25_000}, holdings=traded, windows=50).limits.to_dict("records")
    assert (row["days_over"], row["status"]) == (days, "over" if days else "within")


def test_a_share_is_of_each_days_own_nav(market, traded):
    nav = pd.Series(1e6, market.index)
    nav.iloc[-2:] = 1e5
    assert limits_of(market, "var=3%", holdings=traded, nav=nav).limits["days_over"][0] == 2


def test_a_fund_at_exactly_its_bound_is_within(market):
    results = limits_of(market, "relative_var=100%,horizon=20", holdings="INDEX=3", benchmark="INDEX")
    assert results.limits["status"][0] == "within" and set(results.limit_history["value"]) == {1.0}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("preset", "bounds", "short"),
    [
        ("ucits", {"var": 0.2, "breaches": 4}, False),
        ("ucits_relative", {"relative_var": 2, "breaches": 4}, False),
        ("sec_18f4", {"var": 0.2}, True),
        ("SEC-18f4-relative", {"relative_var": 2}, True),
    ],
)
def test_the_presets(market, preset, bounds, short):
    table = limits_of(market, preset, weights="A=1", benchmark="INDEX").limits
    assert dict(zip(table["limit"], table["bound"], strict=True)) == bounds
    assert table[["confidence", "horizon"]].iloc[0].tolist() == [0.99, 20]
    assert ("750 daily returns, and the history has 419" in table["note"][0]) == short


def test_a_preset_warns_of_a_window_under_its_history(market):
    results = limits_of(market, "ucits,method=historical,window=100", weights="A=1")
    assert any("the window has 100" in warning for warning in results.manifest["warnings"])


@pytest.mark.slow
def test_flags_replace_a_configs_limits_and_the_run_can_be_repeated(cli, market):
    Path("config.yaml").write_text("data: prices.csv\nportfolios: {f: {holdings: {A: 9}, limits: ucits}}\n")
    cli(
        "backtest --columns A -m ewma --charts none"
        " --limits var=5% --limits es=1,horizon=10,method=fhs:vol_window=50"
    )
    table = pd.read_csv("results/limits.csv")
    assert table["method"].tolist() == ["ewma", "fhs:vol_window=50"] and table["horizon"].tolist() == [1, 10]
    Path("again.json").write_text(json.dumps(json.loads(Path("results/run.json").read_text())["config"]))
    assert cli("forecast --config again.json -o again").code == 0
    pd.testing.assert_frame_equal(pd.read_csv("again/limits.csv"), table)


def test_forecast_shows_and_gates_the_limits(cli, market):
    result = cli("forecast prices.csv --holdings A=1000 -m ewma -c 99 --limits var=1% --fail-on limit")
    assert result.code == 3 and "over" in result.out.split()
    (row,) = varcli.forecast(market, holdings="A=1000", limits="var=1%", methods="ewma").attrs["limits"]
    assert f"VaR of {row['value']:.2%} of NAV" in result.err


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ("ucit", 'Did you mean "ucits"'),
        ("var=1,000,000", "without commas"),
        ("method=ewma", "nothing is limited"),
        ("relative_var=200", "200%"),
        ("ucits_relative", "needs a benchmark"),
        ("var=5000", "--nav"),
        ("vol=5%", 'unknown key "vol"'),
    ],
)
def test_bad_limits_are_refused(cli, market, limits, words):
    result = cli(f"forecast prices.csv --weights A=1 --limits {limits}")
    assert result.code == 2 and words in result.err
