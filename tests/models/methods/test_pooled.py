"""`pooled` and `blend` beyond the contract: their inputs, sides, portfolios, distribution and refit."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import varcli
from benchmarks import pooled_fit
from tests.conftest import ROOT
from tests.models.fitting import notes_of
from tests.reference import pooled as plain
from tests.simulate import garch_returns
from varcli.errors import CannotRun
from varcli.models.base import Request
from varcli.models.books.book import Book
from varcli.models.driver.run import run
from varcli.models.pooled.constants import CONSTANTS
from varcli.models.pooled.terms import Means
from varcli.models.spec import parse_method
from varcli.portfolio.pricing import black_scholes

N, WINDOW = 330, 130
RETURNS = garch_returns(N, seed=3)


def bars(returns=RETURNS):
    """Prices whose highs and lows lie a random way beyond the open and the close."""
    random = np.random.default_rng(5)
    close = 100 * np.cumprod(np.append(1, 1 + returns))
    start = np.append(close[0], close[:-1]) * np.exp(random.normal(0, 0.003, len(close)))
    up, down = np.exp(random.exponential(0.003, (2, len(close))))
    columns = {
        "Open": start,
        "High": np.maximum(start, close) * up,
        "Low": np.minimum(start, close) / down,
        "Close": close,
    }
    return pd.DataFrame(columns, index=pd.bdate_range("2020-01-01", periods=len(close), name="Date"))


def intraday(prices):
    later = prices[1:]
    return {
        "range": np.log(later["High"] / later["Low"]).to_numpy(copy=True),
        "high": np.log(later["High"] / later["Close"]).to_numpy(copy=True),
    }


def ask(spec="pooled", returns=RETURNS, **changes):
    request = Request(returns, np.arange(WINDOW, len(returns) + 1), np.array([0.025]), WINDOW)
    return run(parse_method(spec), replace(request, **changes))


def last(forecast):
    return forecast.var[0, -1], forecast.es[0, -1]


def slow(formula, direction=1.0):
    def anchors_at(t):
        return formula.anchors(t, direction)

    return plain.from_anchors(parse_method("pooled"), anchors_at, formula.r, WINDOW, 0.025)


@pytest.mark.parametrize("window", [1, 7, 50, 51, 200])
def test_means_agree_with_a_plain_sum_and_forget_an_outlier(window):
    x = np.abs(RETURNS[:100])
    x[20] = 1e30
    weights = 0.5 ** (np.arange(window) / 120)
    expected = np.convolve(x, weights)[:100] / np.convolve(np.ones(100), weights)[:100]
    assert_allclose(Means(window)(x, 120), expected, rtol=1e-12)


@pytest.mark.parametrize("side", [1, -1])
def test_highs_and_lows_agree_with_the_slow_reference(side):
    prices = bars()
    prices.iloc[[0, 1, 2, 200, 201, N - 2], 1] = np.nan
    prices.iloc[[150, N - 4], 1] *= 10
    high, low = (np.log(prices[name] / prices["Close"].shift()).to_numpy()[1:] for name in ("High", "Low"))
    true_range = np.maximum(high, 0) - np.minimum(low, 0)
    formula = plain.Formula(side * RETURNS, WINDOW, true_range, side * (high + low) / 2)
    forecast = ask(returns=side * RETURNS, intraday=intraday(prices), short=side < 0)
    assert_allclose(last(forecast), slow(formula, side), rtol=plain.TOLERANCE)
    assert notes_of(forecast)[:2] == (
        "uses highs and lows",
        "closes stand in on 5 dates for missing or bad highs and lows",
    )


@pytest.mark.parametrize("unit", [1, 1e4, 252])
def test_realized_variance_agrees_with_the_slow_reference_in_any_unit(unit):
    variance = intraday(bars())["range"] ** 2
    variance[[5, 300]] = 0, np.nan
    forecast = ask(intraday={"realized": unit * variance})
    assert_allclose(last(forecast), slow(plain.Formula(RETURNS, WINDOW, variance**0.5)), rtol=plain.TOLERANCE)
    assert notes_of(forecast)[0] == "uses realized variance"


def test_each_date_takes_the_best_source_that_it_has():
    measures = intraday(bars())
    variance = measures["range"] ** 2
    variance[[200, 210]] = measures["range"][210] = np.nan
    both = ask("pooled:steer=false", intraday=measures | {"realized": variance})
    expected = ask("pooled:steer=false", intraday={"realized": variance}).var
    expected[:, 201 - WINDOW] = ask("pooled:steer=false", intraday=measures).var[:, 201 - WINDOW]
    assert_array_equal(both.var, expected)
    assert both.var[0, 211 - WINDOW] == ask("pooled:steer=false").var[0, 211 - WINDOW]
    assert np.flatnonzero(both.fallback).tolist() == [211 - WINDOW]


def test_bars_that_are_mostly_missing_unwanted_or_in_another_unit_leave_closes():
    measures = intraday(bars())
    sparse = measures | {"range": np.where(np.arange(N) % 4, np.nan, measures["range"])}
    for forecast in (
        ask(intraday=sparse),
        ask("pooled:inputs=close", intraday=measures),
        ask(intraday=measures, kind="pnl"),
    ):
        assert_array_equal(forecast.var, ask().var)
        assert "uses highs and lows" not in notes_of(forecast)


@pytest.mark.parametrize("spec", ["pooled", "blend"])
def test_a_forecast_reads_no_later_bar_and_is_the_same_alone(spec):
    measures = intraday(bars())
    rolling = ask(spec, intraday=measures)
    for t in (WINDOW, 191, 260):
        known = {name: values[:t] for name, values in measures.items()}
        alone = ask(spec, RETURNS[:t], origins=np.array([t]), intraday=known)
        assert last(alone) == (rolling.var[0, t - WINDOW], rolling.es[0, t - WINDOW])


@pytest.mark.parametrize("spec", ["pooled", "blend"])
def test_es_is_the_mean_of_the_var_beyond_it(spec):
    nodes, weights = np.polynomial.legendre.leggauss(24)
    u = (nodes + 1) / 2
    forecast = ask(spec, tails=np.append(0.025, 0.025 * u**4), kind="pnl")
    assert_allclose(2 * (weights * u**3) @ forecast.var[1:], forecast.es[0], rtol=1e-4)


def test_steering_brings_an_unusual_tail_to_its_level():
    random = np.random.default_rng(0)
    crashes = random.normal(0, 0.01, 6000) - 0.05 * (random.random(6000) < 0.02)
    rates = [
        np.mean(crashes[WINDOW:] < -ask(spec, crashes, tails=np.array([0.01])).var[0, :-1])
        for spec in ("pooled:steer=false", "pooled")
    ]
    assert rates[0] > 0.015
    assert rates[1] == pytest.approx(0.01, abs=0.003)


def test_a_steady_income_is_not_taken_for_safety():
    pnl = np.random.default_rng(0).normal(0.5, 1, 3000)
    var = ask("pooled:steer=false", pnl, tails=np.array([0.01]), kind="pnl").var[0, :-1]
    assert np.mean(pnl[WINDOW:] < -var) < 0.015


def test_the_floor_holds_when_stale_prices_move_again_and_says_so():
    returns = np.concatenate((RETURNS[:50], np.zeros(200), [-0.05]))
    forecast = ask("pooled:steer=false", returns, origins=np.array([251]), tails=np.array([0.01]))
    assert forecast.var[0, 0] > 0.01
    assert any("floor" in note for note in notes_of(forecast))


def test_short_windows_and_far_tails_are_refused_or_noted():
    with pytest.raises(CannotRun, match="window of 19 is too short"):
        ask(window=19)
    assert "100 or more" in parse_method("pooled").level_note(0.01, 99)
    assert "500 or more" in parse_method("blend").level_note(0.01, 250)
    assert "extrapolated" in parse_method("pooled").level_note(0.0001, 250)
    assert not parse_method("pooled").level_note(0.001, 100)


@pytest.mark.parametrize("weight", [1.0, -1.0])
def test_a_book_of_one_asset_is_that_position(weight):
    book = Book(("A",), RETURNS[:, None], np.array([[weight]]))
    held, alone = (ask(returns=weight * RETURNS, **how) for how in ({"book": book}, {"short": weight < 0}))
    assert_allclose(held.var, alone.var, rtol=1e-12)


def test_changing_holdings_are_replayed_and_steered_by_what_was_held():
    window, moves = 60, np.column_stack([RETURNS[:200], garch_returns(200, seed=4)])
    choices = np.array([[0.7, 0.3], [0.6, -0.2], [-0.5, -0.5]])
    chosen = np.arange(201) // 7 % 3
    returns = (moves * choices[chosen[:-1]]).sum(axis=1)
    formulas = [plain.Formula(moves @ weights, window) for weights in choices]

    def anchors_at(t):
        return formulas[chosen[t]].anchors(t, [1, 0.5, -1][chosen[t]])

    book = Book(("A", "B"), moves, choices[chosen])
    forecast = ask(returns=returns, book=book, window=window, origins=np.array([200]), horizon=4)
    expected = plain.from_anchors(parse_method("pooled"), anchors_at, returns, window, 0.025)
    assert_allclose(last(forecast), 2 * np.array(expected), rtol=plain.TOLERANCE)


def test_a_curved_book_is_revalued_over_the_horizon_and_warns_of_limited_losses():
    class Curved(Book):
        linear = False

        def unit_pnl(self, origin, moves):
            return moves - 5 * moves**2

    book = Curved(("A",), RETURNS[:, None], np.ones((1, 1)))
    returns = book.revalue(0, book.moves)
    forecast = ask("pooled:steer=false", returns, book=book, horizon=9, origins=np.array([N]), kind="pnl")
    moves = (1 + RETURNS) ** 3 - 1
    expected = plain.through(*plain.Formula(moves - 5 * moves**2, WINDOW).anchors(N), 0.025)
    assert_allclose(last(forecast), expected, rtol=plain.TOLERANCE)
    assert any("limited loss" in note for note in notes_of(forecast))


def test_data_that_is_not_daily_is_noted():
    closes = bars()[["Close"]]
    for step, noted in (("B", False), ("D", False), ("W", True), ("h", True)):
        closes.index = pd.date_range("2010-01-04", periods=len(closes), freq=step)
        note = varcli.forecast(closes, methods="pooled", window=WINDOW, confidence=0.99)["note"][0]
        assert ("fitted on daily data" in str(note)) == noted


@pytest.mark.parametrize("method", ["pooled", "blend"])
def test_a_book_that_buys_a_late_listing_keeps_its_record(prices, tmp_path, method):
    data = prices[:330].copy()
    data.iloc[:150, 2] = data.iloc[[170, 200, 260], 2] = np.nan
    days = data.index.strftime("%Y-%m-%d")
    rows = [
        f"{days[0]},0.5,0.5,0",
        f"{days[180]},0.5,0,0.5",
        f"{days[280]},0.5,0.5,0",
        f"{days[300]},0,0.5,0.5",
    ]
    (tmp_path / "w.csv").write_text("\n".join(["date,A,B,C", *rows]))
    settings = {"window": 60, "confidence": 0.99, "portfolios_only": True, "weights": tmp_path / "w.csv"}

    steered, raw = (
        varcli.backtest(data, methods=spec, **settings).forecasts
        for spec in (method, f"{method}:steer=false")
    )
    level = 1.0
    for count, (outcome, var) in enumerate(zip(raw["return"][:-1], raw["var"][:-1], strict=True)):
        level *= np.exp(
            30 / (1000 + count) * (1 + 10 * abs(np.log(level))) * ((outcome < -level * var) - 0.01)
        )
    assert steered["var"].iloc[-1] == pytest.approx(level * raw["var"].iloc[-1], rel=1e-9)
    assert varcli.forecast(data[:-1], methods=method, **settings)["var"][0] == steered["var"].iloc[-1]


def test_a_file_of_bars_reaches_pooled_on_the_adjusted_close_and_no_other_method(cli, tmp_path):
    prices = bars()
    raw = prices.mul(np.where(np.arange(N + 1) < 250, 2, 1), axis=0)  # before a split
    raw.assign(**{"Adj Close": prices["Close"]}).to_csv(tmp_path / "bars.csv")
    prices[["Close"]].to_csv(tmp_path / "closes.csv")
    options = f"--methods pooled,fhs --window {WINDOW} --confidence 0.975 --format json"
    (pooled, fhs), (on_closes, fhs_on_closes) = (
        cli(f"forecast {name}.csv {options}").rows for name in ("bars", "closes")
    )
    assert_allclose((pooled["var"], pooled["es"]), last(ask(intraday=intraday(prices))), rtol=1e-6)
    assert pooled["note"] == "uses highs and lows"
    assert on_closes["var"] == pytest.approx(last(ask())[0], rel=1e-6)
    assert not on_closes["note"]
    assert fhs["var"] == fhs_on_closes["var"]


def test_a_realized_column_reaches_a_member_of_an_ensemble():
    variance = intraday(bars())["range"] ** 2
    data = bars()[["Close"]].assign(rv=np.append(np.nan, variance))
    methods = ["pooled", "ensemble:members=pooled+pooled"]
    for method in methods:
        table = varcli.forecast(data, realized="rv", methods=method, window=WINDOW, confidence=0.975)
        assert table["var"].tolist() == pytest.approx([last(ask(intraday={"realized": variance}))[0]])


def test_the_refit_finds_a_known_quantile():
    random = np.random.default_rng(0)
    terms = random.uniform(0.2, 1, (40_000, 2))
    outcome = terms @ [1.0, 0.5] * random.standard_normal(len(terms))
    found = pooled_fit.regress(terms, outcome, np.ones(len(terms)), 0.05)
    assert_allclose(found, 1.645 * np.array([1.0, 0.5]), atol=0.08)


def test_the_refit_gives_every_constant_and_repeats_with_its_seed(tmp_path):
    subjects = []
    for seed in range(3):
        bars(garch_returns(1500, seed)).to_csv(tmp_path / "bars.csv")
        subjects += pooled_fit.read_subjects(tmp_path / "bars.csv")
    constants, errors = pooled_fit.fit(subjects, resamples=2, seed=1)
    assert (constants, errors) == pooled_fit.fit(subjects, resamples=2, seed=1)
    for inputs, levels in CONSTANTS.items():
        assert {level: list(terms) for level, terms in constants[inputs].items()} == {
            level: list(terms) for level, terms in levels.items()
        }


def test_the_manual_gives_the_constants_in_use():
    rows = [line.split("|")[1:-1] for line in (ROOT / "docs" / "pooled.md").read_text("utf-8").splitlines()]
    printed = {
        row[0].strip(): [float(cell) for cell in row[2:] if cell.strip()] for row in rows if weighs(row)
    }
    expected = {}
    for levels in CONSTANTS.values():
        for level, terms in levels.items():
            for name, pair in terms.items():
                expected.setdefault(f"`{name}`" + " at 95%" * (level == "var95"), []).extend(pair)
    assert printed == expected


def weighs(row):
    return len(row) == 6 and row[0].startswith(" `") and row[1].startswith(" `")


@pytest.mark.parametrize("book", [{}, {"weights": {"A": 1}}])
def test_a_halt_is_not_calm(book):
    returns = pd.DataFrame({"A": np.append(RETURNS, np.zeros(60))})
    table = varcli.forecast(
        returns, kind="returns", methods="pooled:steer=false", window=WINDOW, confidence=0.99, **book
    )
    assert table["var"][0] == pytest.approx(2.326 * np.sqrt(np.mean(returns["A"][-WINDOW:] ** 2)))
    assert "the latest prices are stale" in table["note"][0]


def test_a_bought_option_loses_at_most_its_premium():
    prices = bars()[["Close"]].rename(columns={"Close": "A"})
    put = {"option": "put", "underlying": "A", "maturity": 0.05, "moneyness": 0.95, "volatility": 0.2}
    books = {name: {"positions": [put | {"quantity": size}]} for name, size in (("long", 3), ("sold", -3))}
    table = varcli.forecast(
        prices, portfolios=books, methods="pooled", window=WINDOW, horizon=10, confidence=0.99
    ).set_index("series")
    premium = 3 * prices["A"].iloc[-1] * black_scholes(False, np.ones(1), 0.95, 0.05, 0.2, 0.0, 0.0)[0]
    assert premium / 2 < table.loc["long", "var"] <= table.loc["long", "es"] <= premium * (1 + 1e-12)
    assert "bent to stay within it" in table.loc["long", "note"]
    assert table.loc["sold", "var"] > premium


@pytest.mark.parametrize("window", [20, 70, None])
def test_a_drifting_book_gives_each_origin_what_it_gets_alone(window):
    moves = np.column_stack([RETURNS, garch_returns(N, seed=4)])
    weights = np.random.default_rng(0).uniform(-1, 1, (N + 1, 2))
    origins, method = np.arange(70, N + 1), parse_method("pooled:steer=false")
    request = Request(RETURNS, origins, np.array([0.01]), window, book=Book(("A", "B"), moves, weights))
    alone = [method.anchors(replace(request, origins=np.array([t]))).var for t in origins[::7]]
    assert_array_equal(method.anchors(request).var[:, ::7], np.hstack(alone))
