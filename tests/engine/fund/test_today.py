"""today.csv has `forecast`'s figures, from the backtest's own request."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import varcli
from varcli.engine import requests

QUICK = ["normal", "historical", "ewma:calibrate=adaptive", "fhs", "pooled", "monte_carlo:paths=500"]
SETTINGS = {"windows": 100, "horizons": [1, 7], "jobs": 1}


def assert_is_forecast(today, forecast):
    assert list(today.columns) == [*forecast.columns, "previous_var", "recommended"]
    pd.testing.assert_frame_equal(today[forecast.columns], forecast, rtol=1e-10)


@pytest.mark.parametrize("book", ["series", "weights", pytest.param("holdings", marks=pytest.mark.slow)])
def test_today_is_the_forecast_and_previous_is_yesterdays(market, traded, book):
    given = {
        "series": {"columns": "A", "side": "both"},
        "weights": {"weights": {"A": 0.6, "B": 0.4}, "value": 1e6},
        "holdings": {"holdings": traded, "benchmark": "INDEX"},
    }[book] | SETTINGS
    today = varcli.backtest(market, methods=QUICK, **given).today
    assert_is_forecast(today, varcli.forecast(market, methods=QUICK, **given))
    yesterday = varcli.forecast(market[:-1], methods=QUICK, **given)
    np.testing.assert_allclose(today["previous_var"], yesterday["var"], rtol=1e-10)


def test_it_takes_no_further_run_of_the_method(market, monkeypatch):
    calls, run = [], requests.Prediction
    monkeypatch.setattr(requests, "Prediction", lambda *arguments: calls.append(1) or run(*arguments))
    varcli.backtest(market, methods="ewma", **SETTINGS)
    assert len(calls) == 5 * 2


def test_a_note_counts_today_apart_from_the_backtest(market):
    market.iloc[-55:, 0] = market.iloc[-55, 0]
    results = varcli.backtest(market["A"], methods="pooled", windows=100, confidence=99)
    assert "zero on 3 dates" in results.summary["note"][0]
    assert "zero on 1 date:" in results.today["note"][0]


def test_a_series_too_short_to_test_still_has_a_figure(market):
    market.iloc[:-101, 0] = np.nan
    settings = {"methods": "normal", "windows": 100, "confidence": 99}
    results = varcli.backtest(market, **settings)
    assert results.summary["status"][0] == "skipped"
    assert_is_forecast(results.today, varcli.forecast(market, **settings))
    assert results.today["status"][0] == "ok" and np.isnan(results.today["previous_var"][0])


def test_a_new_listing_bought_today_spares_the_backtest(market, traded):
    market.iloc[:-20, 3] = np.nan
    traded.iloc[:-1, 3] = 0
    results = varcli.backtest(market, holdings=traded, methods="normal", confidence=99)
    (today,) = results.today.to_dict("records")
    assert results.summary["status"][0] == "ok"
    assert today["status"] == "skipped" and "D has the fewest" in today["note"]


def test_the_recommended_method_is_marked(market):
    results = varcli.backtest(market, methods=["normal", "pooled"], windows=100)
    both = results.today.merge(results.methods, on=["method", "window", "confidence", "horizon"])
    assert len(both) == 20 and both["recommended_x"].sum() > 0
    assert both["recommended_x"].tolist() == both["recommended_y"].tolist()


@pytest.mark.slow
def test_reuse_gives_the_same_file(cli, market, traded):
    Path("config.yaml").write_text("data: prices.csv\nportfolios: {fund: {holdings: holdings.csv}}\n")
    line = "backtest -m pooled,monte_carlo:paths=500 --columns A -c 99 --charts none --limits ucits"
    cli(f"{line} -o reused --end {market.index[-3].date()}")
    assert "Reused" in cli(f"{line} -o reused --reuse").err
    cli(f"{line} -o full")
    for name in ("today.csv", "limits.csv", "limit_history.csv", "explain_change.csv"):
        assert Path("reused", name).read_text() == Path("full", name).read_text()


@pytest.mark.slow
def test_a_new_nav_does_not_hide_a_restatement(cli, market, traded):
    Path("config.yaml").write_text("data: prices.csv\nmethods: ewma\nreuse: true\noutput: {charts: none}\n")
    cli("backtest --holdings holdings.csv --nav 1e6")
    traded.iloc[-9, 0] += 5
    traded.to_csv("holdings.csv")
    assert "portfolio was restated" in cli("backtest --holdings holdings.csv --nav 2e6").err


def test_the_screen_shows_a_portfolio_in_money_with_its_dates(cli, market, traded):
    traded[:-2].to_csv("holdings.csv")
    Path("config.yaml").write_text("data: prices.csv\n")
    result = cli("backtest --holdings holdings.csv --nav 2e6 -m ewma -c 99 --charts none")
    (row,) = pd.read_csv("results/today.csv").to_dict("records")
    prices, holdings = (str(market.index[row].date()) for row in (-1, -3))
    said = " ".join(result.out.split())
    assert f"prices of {prices}, holdings of {holdings}, NAV 2,000,000" in said
    assert f"ewma 99% {row['var']:,.0f} {row['var'] / 2e6:.2%}" in said
