"""`explain`, against `forecast`, `decompose`, the backtest's breaches and plain arithmetic."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import varcli

CHANGES = ["var_before", "market", "trades", "var_after"]


def parts_and_total(table):
    table = table.set_index("asset")
    return table.drop("TOTAL"), table.loc["TOTAL"]


@pytest.mark.parametrize("method", ["historical", "ewma:calibrate=adaptive", "fhs", "pooled", "pooled_dcc"])
@pytest.mark.parametrize("back", [1, 15])
def test_the_change_is_that_of_three_decompositions(market, traded, method, back):
    traded.iloc[-1] = [3000, 0, 1000, -200]
    traded.iloc[:-1, 3] = 0
    settings = {"methods": method, "windows": 100, "confidence": 99, "horizons": 5}
    since = {"since": market.index[-1 - back]} if back > 1 else {}
    table = varcli.explain(market, holdings=traded, **since, **settings).set_index("asset")
    before, kept, after = (
        varcli.decompose(prices, holdings=holdings, **settings)
        .set_index("asset")["component_var"]
        .reindex(table.index)
        .fillna(0)
        for prices, holdings in ((market[:-back], traded), (market, traded[:-back]), (market, traded))
    )
    assert set(table.index) == {*"ABCD", "TOTAL"}
    expected = np.column_stack((before, kept - before, after - kept, after))
    np.testing.assert_allclose(table[CHANGES], expected, rtol=1e-7, atol=1e-5)
    np.testing.assert_allclose(table[CHANGES][:-1].sum(), table[CHANGES].iloc[-1], atol=1e-5)
    assert table["var_after"].iloc[-1] == pytest.approx(
        varcli.forecast(market, holdings=traded, **settings)["var"][0]
    )


@pytest.mark.parametrize("book", [{"holdings": "A=5,B=-3"}, {"weights": "A=0.5,B=0.5", "buy_and_hold": True}])
def test_prices_and_drift_are_no_trades(market, book):
    table = varcli.explain(market, since=market.index[-20], **book)
    assert (table["trades"] == 0).all() and table["market"].all()
    assert table["method"][0] == "pooled" and table["explanation"].iloc[-1].endswith("no trades.")


def test_the_screen_names_the_trade(cli, market, traded):
    traded.iloc[-1, 2] *= 4
    traded.to_csv("holdings.csv")
    line = "explain prices.csv --holdings holdings.csv"
    before, _, trades, after = (f"{cli(line + ' -f json').rows[-1][name] / 1e3:#.3g}k" for name in CHANGES)
    said = " ".join(cli(line).out.split())
    assert f"VaR rose from {before} to {after}: trades +{trades}, mostly C; market" in said


BOOKS = {
    "holdings": lambda traded: {"holdings": traded},
    "foreign, short": lambda traded: {
        "holdings": traded,
        "currencies": "A=USD",
        "rates": "USD=1/INDEX",
        "side": "short",
    },
    "weights, short": lambda traded: {"weights": traded.div(traded.sum(axis=1), axis=0), "side": "short"},
    "buy and hold": lambda traded: {"weights": "A=1.3,B=-0.3", "buy_and_hold": True},
    "option": lambda traded: {
        "portfolios_only": True,
        "portfolios": {
            "p": {
                "holdings": {"A": 1},
                "positions": [
                    {
                        "option": "put",
                        "underlying": "B",
                        "quantity": -3,
                        "expiry": "2024-01-19",
                        "volatility": 0.2,
                    }
                ],
            }
        },
    },
}


@pytest.mark.parametrize("book", BOOKS)
@pytest.mark.parametrize("horizon", [1, 3])
def test_the_parts_add_up_to_each_of_the_backtests_breaches(market, traded, book, horizon):
    settings = {"methods": "historical", "windows": 100, "confidence": 90, "horizons": horizon} | BOOKS[book](
        traded
    )
    breaches = varcli.backtest(market, **settings).breaches
    breaches = breaches[breaches["date"] > market.index[-200 - horizon]]
    table = varcli.explain(market, breaches=True, last=200, **settings)
    totals, parts = (table[(table["asset"] == "TOTAL") == total] for total in (True, False))
    assert len(breaches) and totals["date"].tolist() == breaches["date"].astype(str).tolist()
    expected = np.column_stack((breaches["return"], breaches["var"], np.ones(len(breaches))))
    for found in (totals, parts):
        np.testing.assert_allclose(
            found.groupby("date")[["pnl", "component_var", "share"]].sum(), expected, rtol=1e-8
        )


@pytest.mark.parametrize(
    ("falls", "cause", "words"),
    [
        ([0.7, 1, 1, 1], "position", "One position did it: A lost"),
        ([0.9, 0.91, 0.92, 0.93], "market", "The whole market did it: 4 of 4 lost"),
        ([0.8, 0.8, 1.05, 1.05], "several", "2 of 4 lost"),
    ],
)
def test_a_breach_is_put_down_to_its_cause(market, traded, falls, cause, words):
    market.iloc[-1, :4] = market.iloc[-2, :4] * falls
    traded.iloc[-2] = 1e5 // market.iloc[-2, :4]
    traded.iloc[-1] *= 5  # bought after the fall, and so no part of it
    table = varcli.explain(market, holdings=traded, breaches=True, last=1)
    parts, total = parts_and_total(table)
    lost = traded.iloc[-2] * market.diff().iloc[-1, :4]
    np.testing.assert_allclose(parts["pnl"], lost[parts.index], atol=1e-7)
    returns = market["A"].pct_change()
    volatility = np.sqrt((returns[-251:-1] ** 2).ewm(alpha=0.06).mean().iloc[-1])
    assert parts["sigmas"]["A"] == pytest.approx(returns.iloc[-1] / volatility)
    assert total["cause"] == cause and words in total["explanation"]


@pytest.mark.parametrize("form", [{}, {"breaches": True, "confidence": 95}])
def test_groups_add_up_their_positions(market, traded, form):
    settings = {"holdings": traded, "groups": {"desk": {"A": "x", "B": "x", "C": "y", "D": "y"}}} | form
    name = "pnl" if form else "trades"
    by_desk, by_asset = (
        varcli.explain(market, **settings, **by).groupby("asset")[name].sum() for by in ({"by": "desk"}, {})
    )
    assert by_desk["x"] == pytest.approx(by_asset["A"] + by_asset["B"], rel=1e-5)


def test_a_backtest_writes_both_under_its_chosen_method(market, traded):
    results = varcli.backtest(
        market, holdings=traded, methods=["normal", "pooled"], windows=100, confidence=95
    )
    (method,) = results.today.query("recommended == 1")["method"]
    settings = {"holdings": traded, "methods": method, "windows": 100, "confidence": 95}
    pd.testing.assert_frame_equal(results.explain_change, varcli.explain(market, **settings))
    pd.testing.assert_frame_equal(results.explain_breaches, varcli.explain(market, breaches=True, **settings))


@pytest.mark.slow
def test_a_backtest_runs_although_its_method_cannot_be_split(market):
    results = varcli.backtest(
        market[-130:], weights="A=0.5,B=0.5", methods="caviar", windows=100, confidence=80
    )
    parts, _ = parts_and_total(results.explain_breaches)
    assert results.explain_change.empty and parts["pnl"].notna().all() and parts["component_var"].isna().all()
    assert any(notice["kind"] == "unexplained" for notice in results.manifest["notices"])


@pytest.mark.slow
def test_out_has_tables_and_charts(cli, market, traded):
    Path("config.yaml").write_text(
        "data: prices.csv\nportfolios: {F: {holdings: holdings.csv}}\nmethods: [ewma]\n"
    )
    for line in (
        "explain --config config.yaml",
        "explain --config config.yaml --breaches",
        "forecast --config config.yaml --columns A --limits var=2%",
    ):
        assert cli(f"{line} -o out").code == 0
    charts = {"F-change-ewma-c99-w250.png", "F-breaches-ewma-c99-w250.png", "F-limit-var.png"}
    assert charts <= {path.name for path in Path("out/charts").iterdir()}
    assert (
        set(pd.read_csv("out/explain_change.csv")["method"])
        == set(pd.read_csv("out/explain_breaches.csv")["method"])
        == {"ewma"}
    )


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "no portfolio to explain"),
        ("--holdings A=1 --since 2022-02-01", "The first date after it with one is 2022-12-19"),
        ("--holdings A=1 --since 2030-01-01", "earlier date"),
        ("--holdings A=1 --since 2023-01-03 --breaches", "--last N"),
        ("--holdings A=1 --last 5", "Add --breaches"),
        ("--holdings A=1 --by sector", 'no grouping "sector"'),
    ],
)
def test_refusals(cli, market, flags, words):
    result = cli(f"explain prices.csv {flags}")
    assert result.code == 2 and words in result.err
