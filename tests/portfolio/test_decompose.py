from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import varcli
from varcli.models.registry import METHODS as REGISTERED

WEIGHTS = {"A": 0.9, "B": -0.3, "C": 0.4}
METHODS = [
    "normal",
    "normal:mean=sample:ddof=0",
    "normal:demean=false",
    "ewma",
    "historical",
    "historical:interpolation=lower",
    "variance_covariance:covariance=shrunk",
    "monte_carlo",
    "monte_carlo:dist=t:covariance=ewma:mean=sample",
]


def test_the_published_figures(cli, known_data):
    def run(options):
        return cli(
            f"decompose --sheet prices --weights equal -f json {options}", known_data / "etf_2017_2025.xlsx"
        ).table

    normal = run("").set_index("asset")["component_var"]
    expected = {"TOTAL": 0.0205654, "SPY": 0.0020835, "UPRO": 0.0062405, "BTC": 0.0060078, "SHV": -0.0000009}
    assert normal[list(expected)].to_dict() == pytest.approx(expected, abs=5e-8)
    without = run("--method historical --without BTC,UPRO").iloc[0]
    assert (without["var_before"], without["var_after"]) == pytest.approx((0.0236143, 0.0134494), abs=5e-8)
    assert run("--method historical --reweight GLD=0.2")["var_after"][0] == pytest.approx(0.0210616, abs=5e-8)


@pytest.mark.parametrize("method", METHODS)
def test_every_column_against_a_fresh_forecast(prices, method):
    settings = {"methods": method, "window": 500, "confidence": 0.975}

    def forecast(weights):
        return varcli.forecast(prices, weights=weights, **settings).iloc[0]

    table = varcli.decompose(prices, weights=WEIGHTS, **settings).set_index("asset")
    assets, total = table[:-1], table.loc["TOTAL"]
    assert total["component_var"] == pytest.approx(forecast(WEIGHTS)["var"], rel=1e-9)
    assert total["component_es"] == pytest.approx(forecast(WEIGHTS)["es"], rel=1e-9)
    for column in ("component_var", "component_es", "standalone_var"):
        assert assets[column].sum() == pytest.approx(total[column], rel=1e-12)
    assert total["diversification"] == pytest.approx(total["standalone_var"] - total["component_var"])
    for name, weight in WEIGHTS.items():
        row = assets.loc[name]
        up, down = (forecast(WEIGHTS | {name: weight + step}) for step in (1e-6, -1e-6))
        assert row["marginal_var"] == pytest.approx((up["var"] - down["var"]) / 2e-6, rel=1e-5)
        assert row["component_es"] == pytest.approx(weight * (up["es"] - down["es"]) / 2e-6, rel=1e-5)
        assert row["standalone_var"] == pytest.approx(
            forecast(dict.fromkeys(WEIGHTS, 0) | {name: weight})["var"]
        )
        assert row["var_closed"] == pytest.approx(forecast(WEIGHTS | {name: 0})["var"])
        what_if = varcli.decompose(prices, weights=WEIGHTS, without=name, **settings)
        assert row["var_without"] == pytest.approx(what_if["var_after"][0])


def test_reweighting_scales_the_rest_at_every_level(cli, prices):
    table = cli("decompose prices.csv --weights A=0.5,B=0.3,C=0.2 --reweight A=0.2 -c 95,99 -f json").table
    after = cli("forecast prices.csv --weights A=0.2,B=0.48,C=0.32 -m normal -w all -f json").table
    assert table["var_after"].tolist() == pytest.approx(after["var"].tolist())
    assert table["change"].tolist() == pytest.approx((table["var_after"] - table["var_before"]).tolist())


@pytest.mark.parametrize("change", ["--without A,B", "--without A", "--reweight A=1,B=1", "--without D"])
def test_a_what_if_that_cannot_keep_the_total_is_refused(cli, prices, change):
    assert cli(f"decompose prices.csv --weights A=1.5,B=-0.5 {change}").code == 2


def test_a_failure_of_subadditivity_is_pointed_out(cli):
    pd.DataFrame({"x": [-2, -1, 0, 1, 2], "y": [-1, -2, 0, 1, 2]}).to_csv("pnl.csv", index=False)
    result = cli(
        "decompose pnl.csv --kind pnl --weights x=1,y=1 -c 80 -m historical:interpolation=higher -f json"
    )
    assert result.table["standalone_var"].tolist() == [1, 1, 2]
    assert result.table["component_var"].iloc[-1] == 3
    assert "not subadditive" in result.err


def test_a_perfect_hedge_adds_nothing_and_alone_is_refused(prices):
    data, hedge = prices.assign(twin=prices["A"]), {"A": 1, "twin": -1}
    table = varcli.decompose(data, weights=hedge | {"B": 1}).set_index("asset")
    assert table["component_var"]["TOTAL"] == pytest.approx(table["standalone_var"]["B"])
    assert table["var_closed"]["B"] == pytest.approx(0, abs=1e-8)
    with pytest.raises(varcli.InputError, match="constant"):
        varcli.decompose(data, weights=hedge)


def test_out_writes_the_table_and_a_chart(cli, prices):
    result = cli("decompose prices.csv --weights equal --value 1e6 --out o")
    assert "Diversification" in result.out
    assert max(map(len, result.out.splitlines())) <= 80
    table = pd.read_csv("o/decomposition.csv")
    assert table["component_var_amount"].tolist() == pytest.approx((1e6 * table["component_var"]).tolist())
    assert len(list(Path("o/charts").glob("*.png"))) == 1


def test_closing_a_desk_does_not_enlarge_the_others(prices):
    settings = {"data": 1000 * prices.diff()[1:], "kind": "pnl"}
    after = varcli.decompose(weights=dict.fromkeys("ABC", 1), without="A", **settings)["var_after"][0]
    assert after == pytest.approx(
        varcli.decompose(weights={"B": 1, "C": 1}, **settings)["component_var"].iloc[-1]
    )


def test_a_what_if_can_add_an_asset(prices):
    row = varcli.decompose(prices, weights={"A": 0.5, "B": 0.5}, reweight={"C": 0.2}).iloc[0]
    after = varcli.decompose(prices, weights={"A": 0.4, "B": 0.4, "C": 0.2})["component_var"].iloc[-1]
    assert row["var_after"] == pytest.approx(after)


def tail_mean(returns, tail):
    return -np.quantile(returns, tail), -np.sort(returns)[:5].mean()


BOOKS = {"weights": {"weights": WEIGHTS}, "holdings": {"holdings": {"A": 90, "B": -30, "C": 40}}}
EVERY = [name for name in REGISTERED if name != "caviar"]
SETTINGS = {"window": 100, "confidence": 0.95}


@pytest.mark.parametrize(("book", "horizon"), [("weights", 1), ("holdings", 1), ("weights", 3)])
@pytest.mark.parametrize("method", [*EVERY, "fhs:calibrate=adaptive", tail_mean])
def test_every_method_splits_its_own_forecast(prices, method, book, horizon):
    if (method, book) == ("lognormal", "holdings"):
        pytest.skip("it needs returns")
    if horizon > 1 and method in ("garch", "ensemble"):
        method = method.replace("garch", "garch:paths=2000").replace("ensemble", "ensemble:members=fhs+ewma")
    settings = SETTINGS | BOOKS[book] | {"data": prices[-225:], "methods": method, "horizon": horizon}
    (whole,) = varcli.forecast(**settings).itertuples()
    table = varcli.decompose(**settings)
    for column, figure in (("component_var", whole.var), ("component_es", whole.es)):
        assert table[column].iloc[-1] == figure
        assert table[column][:-1].sum() == pytest.approx(figure, rel=1e-9)
    if horizon == 1 and method != "lognormal":  # the derivatives add up before any scaling
        assert "not proportional" not in table["note"][0]


@pytest.mark.parametrize(
    "method",
    ["pooled:steer=false", "garch:dist=t", "student_t", "evt", "fhs", "ensemble:members=fhs+ewma+evt"],
)
def test_a_method_without_a_formula_against_fresh_forecasts(prices, method):
    settings = {"data": prices[-202:], "methods": method} | SETTINGS

    def var(weights):
        return varcli.forecast(weights=weights, **settings)["var"][0]

    row = varcli.decompose(weights=WEIGHTS, **settings).iloc[1]
    slope = (var(WEIGHTS | {"B": -0.2999}) - var(WEIGHTS | {"B": -0.3001})) / 2e-4
    assert row["marginal_var"] == pytest.approx(slope, rel=2e-3)
    assert row["var_closed"] == pytest.approx(var(WEIGHTS | {"B": 0}), rel=1e-5)
    assert row["standalone_var"] == pytest.approx(var({"A": 0, "B": -0.3}), rel=1e-5)


def test_a_simulated_horizon_is_split_alike_whatever_the_seed(prices):
    settings = {"data": prices, "weights": WEIGHTS, "methods": "garch", "window": 690, "horizon": 5}
    first, second = (varcli.decompose(seed=seed, **settings)["share"] for seed in (1, 2))
    np.testing.assert_allclose(first, second, atol=0.03)


def test_a_simulated_what_if_compounds_as_the_forecast_does(prices):
    settings = {"data": prices, "methods": "monte_carlo:paths=5000", "horizon": 10} | SETTINGS
    row = varcli.decompose(weights={"A": 0.6, "B": 0.4}, without="B", **settings).iloc[0]
    before, after = (varcli.forecast(weights={"A": a, "B": 1 - a}, **settings)["var"][0] for a in (0.6, 1))
    assert (row["var_before"], row["var_after"]) == pytest.approx((before, after), rel=1e-9)


def test_steering_is_held_still_and_said_to_be(prices):
    settings = {"data": prices, "methods": "pooled"} | SETTINGS
    table = varcli.decompose(weights={"A": 1, "B": 0}, **settings)
    assert table["standalone_var"][0] == pytest.approx(table["component_var"].iloc[-1], rel=1e-9)
    assert "keep the steering" in table["note"][0]


@pytest.mark.parametrize(
    ("method", "reason"),
    [
        ("caviar", "another optimum"),
        ("ensemble:members=caviar+fhs", "member caviar"),
        ("monte_carlo:sigma=0.01", "not grow"),
    ],
)
def test_a_split_that_means_nothing_is_refused_with_the_reason(cli, prices, method, reason):
    result = cli(f"decompose prices.csv --weights equal -w 200 -m {method}")
    assert result.code == 2
    assert reason in result.err


def test_the_note_says_which_model_a_book_got(prices):
    weights, holdings = (
        varcli.forecast(prices, methods="fhs", horizon=2, **book)["note"][0] for book in BOOKS.values()
    )
    assert "return is filtered as one series" in weights
    assert "rebalanced every period" in weights
    assert "each asset is filtered" in holdings
    assert "held over the horizon" in holdings


def test_a_config_keeps_the_default_method_and_says_so(cli, prices):
    Path("run.yaml").write_text(
        "{data: prices.csv, methods: [pooled, fhs], portfolios: {p: {weights: equal}}}"
    )
    row = cli("decompose --config run.yaml -f json").rows[0]
    assert row["method"] == "normal"
    assert "not the config's pooled, fhs" in row["note"]
    assert "config" not in (cli("decompose --config run.yaml -m fhs -f json").rows[0]["note"] or "")
