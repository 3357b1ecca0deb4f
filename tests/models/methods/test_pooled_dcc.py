"""`pooled_dcc` on books. The contract test covers one series."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import varcli
from tests.reference import paths, pooled
from tests.reference.pooled_dcc import Joint
from tests.simulate import garch_returns
from varcli.models.base import Request
from varcli.models.books.book import UNKNOWN, UNPRICED, Book
from varcli.models.driver.run import Prediction, run
from varcli.models.spec import parse_method
from varcli.portfolio.parts import by_position
from varcli.portfolio.pricing import black_scholes

DCC, UNSTEERED = parse_method("pooled_dcc"), parse_method("pooled_dcc:steer=false")
TAILS = np.array([0.01, 0.05, 0.025])
WINDOW = 100


def market(days, assets):
    own = np.column_stack([garch_returns(days, seed + 1) for seed in range(assets)])
    return 0.8 * own + np.outer(garch_returns(days), np.linspace(0.5, 1.5, assets))


def ask(moves, holdings, origins=None, horizon=1, **more):
    holdings = np.atleast_2d(holdings).astype(float)
    book = Book(tuple(map(str, range(moves.shape[1]))), moves, holdings, **more)
    returns = (moves * (holdings if len(holdings) == 1 else holdings[:-1])).sum(axis=1)
    return Request(returns, np.array(origins or [len(moves)]), TAILS, WINDOW, horizon=horizon, book=book)


def ohlc(moves):
    """A long table of bars, and each asset's true range and middle."""
    dates, tables, bars = pd.bdate_range("2020-01-01", periods=len(moves) + 1), [], []
    for name, returns in zip("ABC", moves.T, strict=False):
        close = 100 * np.cumprod(np.append(1, 1 + returns))
        up, down = np.random.default_rng(ord(name)).uniform(0.001, 0.01, (2, len(close)))
        high, low = close * (1 + up), close * (1 - down)
        tables.append(pd.DataFrame({"date": dates, "symbol": name, "high": high, "low": low, "close": close}))
        top, bottom = np.log(high[1:] / close[:-1]), np.log(low[1:] / close[:-1])
        bars.append((np.maximum(top, 0) - np.minimum(bottom, 0), (top + bottom) / 2))
    return pd.concat(tables), bars


def forecast(data, methods="pooled_dcc", **settings):
    table = varcli.forecast(data, methods=methods, **{"window": WINDOW, "confidence": 0.99} | settings)
    assert (table["status"] == "ok").all(), table["note"].tolist()
    return table


def test_changing_holdings_agree_with_the_slow_reference():
    moves, holdings = market(140, 3), np.random.default_rng(0).normal(0.3, 0.5, (141, 3))
    request = ask(moves, holdings)
    found, expected = (
        run(DCC, request),
        Joint(moves, WINDOW).figures(holdings, request.returns, WINDOW, 140, 0.025),
    )
    assert_allclose([found.var[2, 0], found.es[2, 0]], expected, rtol=1e-9)


@pytest.mark.slow
def test_highs_and_lows_reach_it_from_a_file_and_agree_with_the_slow_reference(tmp_path):
    moves, weights = market(130, 2), np.array([0.9, -0.4])
    table, bars = ohlc(moves)
    table.to_csv(tmp_path / "bars.csv", index=False)
    found = forecast(
        tmp_path / "bars.csv", ["pooled_dcc", "pooled_dcc:inputs=close"], weights={"A": 0.9, "B": -0.4}
    )
    for row, known in enumerate((bars, ())):
        expected = Joint(moves, WINDOW, known).figures([weights] * 131, moves @ weights, WINDOW, 130, 0.01)
        assert_allclose(found.loc[row, ["var", "es"]].tolist(), expected, rtol=1e-9)
    assert ["for 2 of 2 risk factors" in note for note in found["note"]] == [True, False]


def test_its_horizon_follows_the_path_of_todays_holdings():
    moves, weights = market(300, 3), np.array([0.5, 0.3, 0.2])
    anchors = paths.anchors(moves @ weights, *run(DCC, ask(moves, weights)).var[:2, 0], 10)
    found = run(DCC, ask(moves, weights, horizon=10))
    assert_allclose([found.var[2, 0], found.es[2, 0]], pooled.through(*anchors, 0.025), rtol=1e-9)


@pytest.mark.parametrize("frequency", ["daily", "weekly"])
def test_a_book_of_one_asset_is_pooled_on_that_asset(tmp_path, frequency):
    table, _ = ohlc(market(700, 2))
    table.to_csv(path := tmp_path / "bars.csv", index=False)
    settings = {"side": "both", "horizon": [1, 10], "frequency": frequency, "end": "2022-09-02"}
    alone = forecast(path, "pooled:horizon_rule=paths", columns=["B"], **settings)[["var", "es"]]
    assert_allclose(forecast(path, weights={"B": 1}, **settings)[["var", "es"]], alone, rtol=1e-9)
    price = table.set_index(["symbol", "date"]).loc[("B", settings["end"]), "close"]
    assert_allclose(
        forecast(path, holdings={"B": 7}, **settings)[["var", "es"]], 7 * price * alone, rtol=1e-9
    )


def test_an_exchange_rate_is_one_more_asset_whichever_way_it_is_quoted(tmp_path):
    table, _ = ohlc(market(200, 2))
    rate = table[table["symbol"] == "B"]
    inverse = rate.assign(symbol="C", high=1 / rate["low"], low=1 / rate["high"], close=1 / rate["close"])
    pd.concat([table, inverse]).to_csv(path := tmp_path / "bars.csv", index=False)
    book = {"methods": "pooled_dcc:steer=false", "weights": {"A": 1}, "currencies": {"A": "EUR"}}
    both = forecast(path, "pooled_dcc:steer=false", weights={"A": 1, "B": 1})["var"]
    for quote in ("B", "1/C"):
        assert_allclose(forecast(path, rates={"EUR": quote}, **book)["var"], both, rtol=1e-9)


def test_a_perfect_hedge_has_no_risk_and_a_tight_one_little():
    index = garch_returns(300)
    assert run(DCC, ask(np.column_stack([index, index]), [1, -1])).var.max() == 0
    # Only one leg has highs and lows, so the two legs' VaRs differ by far more than the spread moves.
    bars = np.full((300, 6), np.nan)
    bars[:, 0] = abs(index) + 0.005
    pair = np.column_stack([index, index + np.random.default_rng(0).normal(0, 1e-5, 300)])
    assert 1e-5 < run(UNSTEERED, ask(pair, [1, -1], bars=bars)).var[0, 0] < 5e-5


def test_more_assets_than_days_are_diversified_and_never_exceed_their_sum():
    moves, origins = market(110, 150), list(range(100, 111))
    whole = run(UNSTEERED, ask(moves, np.full(150, 1 / 150), origins)).var[0]
    each = [run(UNSTEERED, replace(ask(r[:, None], [1], origins), book=None)).var[0] for r in moves.T]
    assert (whole < np.mean(each, axis=0)).all()
    assert (whole > 0.5 * np.mean(each, axis=0)).all()


@pytest.mark.parametrize("horizon", [1, 10])
def test_it_reads_no_later_row_no_other_origin_and_no_asset_that_is_not_held(horizon):
    moves, holdings = market(400, 4), np.random.default_rng(0).normal(0.3, 0.5, (401, 4))
    holdings[:350, 3] = 0.0
    gaps = np.zeros(moves.shape, np.int8)
    gaps[:200, 3], gaps[290, 3], moves[:200, 3], moves[290, 3] = UNKNOWN, UNPRICED, 0.0, 0.0
    whole = run(DCC, ask(moves, holdings, [150, 300, 400], horizon, gaps=gaps))
    alone = run(DCC, ask(moves[:300, :3].copy(), holdings[:301, :3], horizon=horizon))
    assert_array_equal(alone.es[:, 0], whole.es[:, 1])


def test_a_late_listing_is_measured_on_its_own_dates():
    moves, gaps = market(400, 2), np.zeros((400, 2), np.int8)
    moves[:280, 1], gaps[:280, 1] = 0.0, UNKNOWN
    holdings = np.where(np.arange(401)[:, None] < 390, [1.0, 0.0], [0.0, 1.0])
    request = replace(ask(moves, holdings, gaps=gaps), window=None)
    alone = replace(ask(moves[280:, 1:].copy(), [1]), window=None)
    assert_allclose(run(UNSTEERED, request).es, run(UNSTEERED, alone).es, rtol=1e-9)


def test_holdings_without_shared_periods_are_added_up_and_flagged():
    moves, gaps = market(400, 2), np.zeros((400, 2), np.int8)
    moves[::2, 1], gaps[::2, 1] = 0.0, UNPRICED
    found = run(UNSTEERED, ask(moves, np.where(np.arange(401)[:, None] < 400, [1, 0], [1, 1]), gaps=gaps))
    parts = [run(UNSTEERED, ask(own[:, None].copy(), [1])).var[0, 0] for own in (moves[:, 0], moves[1::2, 1])]
    assert found.var[0, 0] == pytest.approx(sum(parts), rel=0.1)
    assert found.fallback[0]
    assert "added up on 1 date" in str(found.notes[0])


def test_a_halted_holding_keeps_its_risk_and_is_flagged():
    moves = market(300, 2)
    before = run(UNSTEERED, ask(moves, [0.02, 0.98]))
    moves[-30:, 1] = 0.0
    found = run(UNSTEERED, ask(moves, [0.02, 0.98]))
    assert found.var[0, 0] > 0.6 * before.var[0, 0]
    assert (before.fallback[0], found.fallback[0]) == (False, True)


@pytest.mark.parametrize("horizon", [1, 10])
def test_the_derivatives_are_those_of_the_forecast(horizon):
    moves, weights = market(260, 4), np.array([0.7, -0.3, 0.4, 0.1])

    def figures(sizes):
        found = run(UNSTEERED, ask(moves, sizes, horizon=horizon))
        return np.array([found.var[2, 0], found.es[2, 0]])

    request = ask(moves, weights, horizon=horizon)
    risk = Prediction(UNSTEERED, request).by_position(0, by_position(request.book, 260), 0.025)
    expected = [(figures(weights + step) - figures(weights - step)) / 2e-7 for step in 1e-7 * np.eye(4)]
    assert_allclose(risk.gradients(weights), np.transpose(expected), rtol=1e-5)
    alone, closed = np.diag(weights), weights - np.diag(weights)
    expected = [[figures(sizes)[0] for sizes in rows] for rows in (alone, closed)]
    assert_allclose(risk.alone_and_closed(weights), expected, rtol=1e-8)
    if horizon == 1:
        assert_allclose(risk.gradients(weights) @ weights, figures(weights), rtol=1e-8)


@pytest.fixture
def levels():
    dates = pd.bdate_range("2020-01-01", periods=260, name="date")
    return pd.DataFrame(100 * np.cumprod(1 + market(260, 2), axis=0), dates, ["A", "B"])


def option(kind, moneyness, quantity=1):
    terms = {"underlying": "A", "maturity": 0.05, "volatility": 0.2}
    return terms | {"option": kind, "moneyness": moneyness, "quantity": quantity}


def on_positions(positions, holdings=None):
    return {"portfolios": {"book": {"positions": positions} | ({"holdings": holdings} if holdings else {})}}


def book_rows(levels, positions, holdings=None, **settings):
    return forecast(levels, **on_positions(positions, holdings), **settings).query("series == 'book'")


@pytest.mark.parametrize(
    "positions", [[option("put", 0.95)], [option("call", 1.0), option("call", 1.02, -1)]]
)
def test_a_bought_option_or_spread_loses_at_most_its_premium(levels, positions):
    found = book_rows(levels, positions, confidence=[0.99, 0.9999], horizon=[1, 20])
    assert (found["es"] <= found["nav"] * (1 + 1e-9)).all()
    assert found["var"].max() > 0.99 * found["nav"].max()
    assert found["var"].min() < 0.99 * found["nav"].max()


def test_an_option_is_revalued_at_the_quantile_of_its_underlying(levels):
    rise = forecast(levels, columns=["A"], side="short")["var"].item()
    now, then = black_scholes(False, np.array([1, 1 + rise]), 0.95, 0.05, 0.2, 0.0, 0.0)
    found = book_rows(levels, [option("put", 0.95)])["var"].item()
    assert found == pytest.approx(levels["A"].iloc[-1] * (now - then), rel=1e-3)


def test_a_tiny_option_leaves_a_books_figures_and_components_as_they_were(levels):
    holdings, tiny = {"A": 3, "B": -1}, [option("put", 0.95, 1e-9)]
    plain = varcli.decompose(levels, holdings=holdings, method="pooled_dcc", window=WINDOW)
    found = varcli.decompose(levels, **on_positions(tiny, holdings), method="pooled_dcc", window=WINDOW)
    columns = ["component_var", "component_es"]
    assert_allclose(found.set_index("asset").loc[plain["asset"], columns], plain[columns], rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("positions", [[], [option("put", 0.95)]])
def test_reuse_gives_a_fresh_runs_figures_even_after_a_high_is_restated(tmp_path, positions):
    table, _ = ohlc(market(150, 2))
    settings = {"methods": "pooled_dcc", "windows": WINDOW, "horizons": [1, 5], "confidence": [0.99, 0.95]}
    settings |= on_positions(positions, {"A": 3, "B": -1}) | {"portfolios_only": True, "charts": "none"}

    def night(rows, **more):
        rows.to_csv(tmp_path / "bars.csv", index=False)
        return varcli.backtest(tmp_path / "bars.csv", **settings, **more)

    night(table.drop(150), out=tmp_path / "out", reuse=True)
    table.loc[130, "high"] *= 1.02
    reused = night(table, out=tmp_path / "out", reuse=True)
    pd.testing.assert_frame_equal(reused.forecasts, night(table).forecasts, check_exact=True)
    assert reused.manifest["reuse"]["reused"] > 0


def test_a_book_that_is_traded_keeps_only_what_still_holds():
    moves, holdings = market(150, 3), np.random.default_rng(0).normal(0.3, 0.5, (151, 3))
    request, other = ask(moves, holdings), np.where(np.arange(151)[:, None] < 140, holdings, 1.0)
    before, fresh = run(DCC, request), ask(moves, other)
    assert_array_equal(run(DCC, replace(fresh, book=request.book.traded_to(other))).es, run(DCC, fresh).es)
    assert_array_equal(run(DCC, request).es, before.es)
