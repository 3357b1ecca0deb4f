"""`--fail-on new_breach`, `stale` and `limit`, night after night."""

import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import varcli

CONFIG = """
data: prices.csv
portfolios: {fund: {holdings: holdings.csv}}
portfolios_only: true
methods: [ewma]
confidence: [0.99]
output: {charts: none}
"""


@pytest.fixture
def night(cli, market, traded):
    """Runs the config on some prices, and returns the exit code and the alerts."""
    Path("config.yaml").write_text(CONFIG)

    def run(prices, flags):
        prices.to_csv("prices.csv")
        result = cli(f"backtest --quiet {flags}")
        return result.code, [line for line in result.err.splitlines() if line.startswith("--fail-on")]

    return run


def crashed(market, row):
    return market * np.where(np.arange(len(market)) < len(market) + row, 1, 0.9)[:, None]


def test_a_breach_whose_price_comes_late_is_reported_once(night, market):
    prices, flags = crashed(market, -2), "--fail-on breach,new_breach,stale"
    late = prices[:-1].copy()
    late.iloc[-1, 1] = np.nan
    before, crash = (str(date.date()) for date in prices.index[-3:-1])
    assert night(prices[:-2], flags) == (0, [])
    assert night(late, flags) == (
        3,
        [f"--fail-on stale: fund ends on {before} and the data on {crash}, for lack of a price for B."],
    )
    code, (alert,) = night(prices, flags)
    row = pd.read_csv("results/breaches.csv").iloc[-1]
    figures = f"lost {-row['return'] / 1e3:.1f}k on {crash} against a VaR of {row['var'] / 1e3:#.3g}k"
    assert (code, alert) == (3, f"--fail-on new_breach: fund {figures} (ewma, 99%).")
    assert night(prices, flags) == (0, [])


@pytest.mark.parametrize(("row", "code"), [(-1, 3), (-2, 0)])
def test_on_a_first_run_it_is_breach(night, market, row, code):
    assert night(crashed(market, row), "--fail-on new_breach")[0] == code
    results = varcli.backtest(crashed(market, row), config="config.yaml", fail_on="new_breach")
    assert len(results.failures) == bool(code)


@pytest.mark.slow
def test_a_restated_breach_is_found_against_the_newest_dated_folder(night, market):
    night(crashed(market, -40), "-o runs/2020-01-01")
    night(market, "-o runs/2020-01-02")
    Path("runs/2020-01-03").mkdir()  # a night that failed
    code, (alert,) = night(crashed(market, -40), "-o runs/{date} --fail-on new_breach")
    assert code == 3 and str(market.index[-40].date()) in alert


@pytest.mark.slow
@pytest.mark.parametrize("index", ["hours", "rows"])
def test_breaches_are_recognised_whatever_the_names_and_dates(market, tmp_path, index):
    returns = crashed(market, -1).pct_change()[1:].set_axis(["=A", 'B,"b"', "é", "-D", " I"], axis=1)
    hours = pd.date_range("2024-01-01", periods=len(returns), freq="h")
    returns = returns.set_axis(hours) if index == "hours" else returns.reset_index(drop=True)
    settings = {"kind": "returns", "methods": "normal", "out": tmp_path / "out", "charts": "none"}
    runs = [
        varcli.backtest(returns, fail_on="new_breach", windows=[100, "expanding"], **settings) for _ in "12"
    ]
    assert [len(run.failures) for run in runs] == [1, 0]


@pytest.mark.slow
def test_old_holdings_are_stale_only_under_max_age(night, market, traded):
    prices = market.set_axis(pd.date_range(end=dt.date.today(), periods=len(market), name="date"))
    traded.set_axis(prices.index)[:-6].to_csv("holdings.csv")
    assert night(prices, "--fail-on stale")[0] == night(prices, "--fail-on stale --max-age 6")[0] == 0
    code, (alert,) = night(prices, "--fail-on stale --max-age 5")
    assert code == 3 and f"last holdings on {prices.index[-7].date()}, 6 days old" in alert


def test_another_markets_weekend_is_not_staleness(night, market):
    saturday = pd.DataFrame({"INDEX": [100.0]}, [market.index[-1] + pd.Timedelta(days=1)])
    assert market.index[-1].day_name() == "Friday"
    assert night(pd.concat([market, saturday]).rename_axis("date"), "--fail-on stale") == (0, [])


def test_the_limit_gate(night, market):
    assert night(market, "--limits var=50% --fail-on limit") == (0, [])
    code, (alert,) = night(crashed(market, -2), "--limits var=5% --fail-on limit")
    share = pd.read_csv("results/today.csv")["var_share"][0]
    today = market.index[-1].date()
    words = f"VaR of {share:.2%} of NAV on {today}, over its limit of 5.00% of NAV for 2 days"
    assert (code, alert) == (3, f"--fail-on limit: fund has a {words} (ewma, 99%).")


def test_a_limit_that_cannot_be_checked_is_no_all_clear(night, market):
    code, (alert,) = night(market, "--limits var=50%,window=900 --fail-on limit")
    assert code == 3 and "not checked: window 900 needs" in alert


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("backtest --fail-on limit", "needs a portfolio with limits"),
        ("backtest --holdings A=1 --fail-on stale --max-age 9999", "cannot tell the age"),
        ("compare prices.csv --fail-on stale,limit", "--fail-on limit sees nothing"),
    ],
)
def test_a_gate_that_sees_nothing_says_so(night, cli, line, words):
    result = cli(f"{line} --quiet")
    assert result.code == 0 and words in result.err
