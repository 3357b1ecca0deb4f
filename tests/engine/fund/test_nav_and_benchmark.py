"""A portfolio's VaR as a share of its NAV, and against its benchmark's."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import varcli
from varcli.models.registry import METHODS

QUICK = ["historical", "ewma:calibrate=adaptive", "fhs", "pooled", "monte_carlo:paths=500"]
FORMS = {
    "quantity": {"holdings": {"INDEX": 70}, "benchmark": "INDEX"},
    "short side": {"holdings": {"INDEX": 70}, "benchmark": "INDEX", "side": "short"},
    "weekly": {"holdings": {"INDEX": 70}, "benchmark": "INDEX", "frequency": "weekly", "windows": 40},
    "weights": {"weights": {"B": 0.3, "A": 0.7}, "benchmark": "A=0.7,B=0.3"},
    "foreign": {"holdings": {"A": 5}, "benchmark": "A", "currencies": "A=USD", "rates": "USD=1/B"},
}


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_a_fund_that_holds_its_benchmark_has_exactly_its_var(market, form):
    table = varcli.forecast(market, methods=QUICK, horizons=[1, 20], **{"windows": 100} | FORMS[form])
    assert table["relative_var"].tolist() == [1.0] * len(table)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in METHODS if name != "lognormal"])  # which refuses P&L
def test_so_it_has_by_every_method_however_it_trades(market, traded, name):
    method = {"name": name, "paths": 500} if name == "monte_carlo" else name
    holdings = traded["A"][-5:].to_frame("INDEX")
    table = varcli.forecast(
        market, holdings=holdings, benchmark="INDEX", methods=method, windows=150, horizons=[1, 20]
    )
    assert table["relative_var"].tolist() == [1.0] * 4


def test_the_benchmark_has_the_funds_nav_and_dates(market, traded):
    market.iloc[-30::7, 0] = np.nan  # holidays of the fund
    market.iloc[-50, 4] = np.nan  # and one of the benchmark
    table = varcli.forecast(
        market, holdings=traded, benchmark="INDEX", nav=5e5, methods="normal", confidence=99
    )
    returns = market.dropna()["INDEX"].pct_change()[-250:]
    expected = 5e5 * 2.3263478740408408 * returns.std()
    assert table["benchmark_var"][0] == pytest.approx(expected, rel=1e-10)
    assert table["relative_var"][0] == pytest.approx(table["var"][0] / expected, rel=1e-10)
    assert (
        table["var"][0] == varcli.forecast(market, holdings=traded, methods="normal", confidence=99)["var"][0]
    )


@pytest.mark.parametrize("code", ["GBP", "GBX"])
def test_a_foreign_benchmark_of_a_domestic_fund_is_converted(market, code):
    settings = {"methods": "historical", "confidence": 99, "currencies": f"INDEX={code}", "rates": "GBP=B"}
    table = varcli.forecast(market, weights={"A": 1}, benchmark="INDEX", **settings)
    converted = varcli.forecast(market["INDEX"] * market["B"], methods="historical", confidence=99)
    assert table["benchmark_var"][0] == pytest.approx(converted["var"][0], rel=1e-10)


def test_a_warning_about_the_benchmarks_prices_reaches_the_row(market):
    market.iloc[-50:, 4] /= 4
    table = varcli.forecast(market, holdings="A=1", benchmark="INDEX", methods="normal")
    assert "INDEX" in table["note"][0]


def test_a_split_of_the_benchmark_is_no_loss(market):
    settings = {"holdings": "A=1", "benchmark": "INDEX", "methods": "normal"}
    expected = varcli.forecast(market, **settings)["benchmark_var"]
    market.iloc[-50:, 4] /= 4
    splits = pd.DataFrame({"date": market.index[[-50]], "asset": "INDEX", "ratio": 4})
    np.testing.assert_allclose(varcli.forecast(market, splits=splits, **settings)["benchmark_var"], expected)


@pytest.mark.parametrize("frequency", ["daily", "weekly"])
def test_the_benchmark_has_its_highs_and_lows_as_the_fund_has(market, frequency):
    close, width = market["INDEX"], np.random.default_rng(0).uniform(1.005, 1.02, len(market))
    bars = pd.DataFrame({"ticker": "X", "high": close * width, "low": close / width, "close": close})
    settings = {"methods": "pooled_dcc", "windows": 60, "frequency": frequency}
    table = varcli.forecast(bars, holdings="X=3", benchmark="X", **settings)
    assert table["relative_var"].tolist() == [1.0, 1.0]


def test_a_benchmark_without_history_leaves_the_funds_figure(market):
    market.iloc[:-50, 4] = np.nan
    (row,) = varcli.forecast(
        market, holdings="A=1", benchmark="INDEX", methods="normal", confidence=99
    ).itertuples()
    assert row.var > 0 and np.isnan(row.relative_var) and "the benchmark has no VaR" in row.note


def test_the_default_nav_is_the_books_worth_with_its_cash(market):
    positions = [
        {"asset": "A", "quantity": 10},
        {"cash": 500},
        {"asset": "B", "quantity": 3, "type": "future"},
    ]
    table = varcli.forecast(
        market, portfolios={"fund": {"positions": positions}}, portfolios_only=True, methods="ewma"
    )
    np.testing.assert_allclose(table["nav"], 10 * market["A"].iloc[-1] + 500)
    np.testing.assert_allclose(table["var_share"], table["var"] / table["nav"])


def test_a_book_without_worth_has_no_share(market):
    table = varcli.forecast(market, holdings={"A": 1, "B": -100})
    assert table["var_share"].isna().all() and "--nav" in table["note"][0]


@pytest.mark.slow
@pytest.mark.parametrize("form", ["number", "file", "column", "file with a share price", "config"])
def test_the_forms_of_nav(cli, market, form):
    nav = pd.Series(np.linspace(1e6, 2e6, len(market)), market.index, name="nav")
    line = "forecast prices.csv --holdings A=1000 -m normal -c 99 -f json --nav "
    if form == "number":
        line += "2,000,000"
    elif form == "column":
        market.assign(nav=nav).to_csv("prices.csv")
        line += "nav"
    elif form == "config":
        Path("fund").mkdir()
        nav.to_csv("fund/nav.csv")
        Path("fund/c.yaml").write_text(
            "portfolios: {f: {holdings: {A: 1000}, nav: nav.csv}}\nportfolios_only: true"
        )
        line = "forecast prices.csv --config fund/c.yaml -m normal -c 99 -f json"
    else:
        table = nav[-1:] if form == "file" else pd.DataFrame({"NAV": nav / 1e4, "Net assets": nav})
        table.to_csv("nav.csv")
        line += "nav.csv"
    (row,) = cli(line).rows
    assert (row["nav"], row["var_share"]) == (2e6, pytest.approx(row["var"] / 2e6))


def test_a_nav_is_never_taken_from_the_future_and_its_age_is_told(market):
    nav = pd.Series([1e5, 9e9], [market.index[-30], market.index[-1] + pd.Timedelta(days=1)])
    table = varcli.forecast(market, holdings="A=1000", nav=nav)
    assert table["nav"][0] == 1e5 and "29 periods old" in table["note"][0]


def test_the_nav_of_one_share_is_doubted(market):
    assert "one share" in varcli.forecast(market, holdings="A=1000", nav=12.5)["note"][0]


def test_weights_take_their_worth_from_the_nav(market):
    table = varcli.forecast(market, weights="A=0.5,B=0.5", nav=1e6)
    np.testing.assert_allclose(table[["var_share", "var_amount"]], np.outer(table["var"], [1, 1e6]))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--nav 1e6", "--nav needs a portfolio"),
        ("--holdings A=1 --nav navv.csv", "is no file, and no column"),
        ("--weights equal --nav index", "would hold the NAV"),
        ("--holdings A=1 --nav -5", "above zero"),
        ("--holdings A=1 --benchmark INDX", 'Did you mean "INDEX"'),
        ("--holdings A=1 --benchmark A=0", "--benchmark"),
    ],
)
def test_a_bad_nav_or_benchmark_is_refused(cli, market, flags, words):
    result = cli(f"forecast prices.csv {flags}")
    assert result.code == 2 and words in result.err
