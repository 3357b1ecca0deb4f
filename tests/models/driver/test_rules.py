"""The 100% bound, the rule against a collapse, and the fallbacks for pegs and extreme moments."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import varcli
from tests.models.fitting import notes_of, one_off, rolling
from tests.reference import ewma
from tests.simulate import garch_returns
from varcli.models.base import Forecast, Method, Request
from varcli.models.books.book import Book
from varcli.models.driver.bound import bounded
from varcli.models.driver.collapse import AFTER_CRASH, AFTER_SHOCK, LONGEST, find_shocks
from varcli.models.driver.run import run, unchecked
from varcli.models.spec import parse_method
from varcli.models.tails.normal import normal_forecast

CASES = Path(__file__).parent / "cases"
WILD = np.clip(8 * garch_returns(300, 2), -0.6, 0.6)


def forecast_of(cli, name, flags):
    return cli(f"forecast {flags} --format json", CASES / name).table


def test_var_rises_the_day_after_a_crash(cli):
    table = forecast_of(cli, "crash.csv", "-m garch:model=egarch,garch:model=egarch:dist=t -c 99 --side both")
    returns = pd.read_csv(CASES / "crash.csv")["X"].tolist()
    assert_allclose(table["var"], 2.326348 * ewma.volatility(returns, 0.94), rtol=1e-6)
    assert table["fallback"].all()
    assert table["note"].str.contains("fell after a large move").all()


def plain_bend(figure):
    return figure if figure <= 0.8 else 1 - 0.2**2 / (0.2 + figure - 0.8)


def test_an_impossible_figure_is_the_methods_own_bent(cli):
    specs = ["garch", "garch:model=egarch:dist=t"]
    table = forecast_of(cli, "halved.csv", f"-m {','.join(specs)} -c 99")
    returns = pd.read_csv(CASES / "halved.csv")["X"]
    for spec, row in zip(specs, table.itertuples(), strict=True):
        own = one_off(spec, returns, kind="pnl")
        assert own.var[0, 0] > 1
        assert_allclose([row.var, row.es], [plain_bend(own.var[0, 0]), plain_bend(own.es[0, 0])])
        assert row.var < row.es < 0.99
    assert table["fallback"].all()
    assert table["note"].str.contains("over 100%").all()


def test_ten_day_es_follows_one_day_es_through_a_deepening_crash(cli):
    flags = "-m pooled -c 99 --horizon 1,10 --end"
    before, after = (forecast_of(cli, "deepening_crash.csv", f"{flags} 2023-05-0{day}") for day in (4, 5))
    assert (before["es"] < after["es"]).all()
    assert 3.16 * after["es"][0] > 1 > after["es"][1]


def test_a_higher_forecast_never_gives_a_lower_bounded_one():
    own = np.append(np.geomspace(0.01, 1e4, 4000), np.inf)[None]
    request = Request(np.zeros(1), np.ones(own.size, dtype=int), np.array([0.01]), 1)
    found = bounded(Forecast(own / 2, own), request)
    assert_allclose(found.es[0, :-1], list(map(plain_bend, own[0, :-1])))
    assert (np.diff([found.var[0, :-1], found.es[0, :-1]]) > 0).all()
    assert (np.diff(found.es[0, :-1]) <= np.diff(own[0, :-1]) * (1 + 1e-9)).all()  # no jump
    assert found.es[0, -2] < found.es[0, -1] < 1


def test_a_broken_peg_counts_once(cli):
    table = forecast_of(cli, "peg.csv", "-m fhs,fhs:filter=garch,garch:dist=evt -c 99")
    assert table["es"].between(0.07, 0.15).all()
    assert table["var"].between(0.05, 0.15).all()
    assert table["note"].str.contains("a peg breaks").all()


def test_cornish_fisher_falls_back_out_of_its_range(cli):
    (row,) = forecast_of(cli, "skewed_fund.csv", "-w all -m cornish_fisher:mean=sample -c 95").itertuples()
    assert (row.var, row.fallback) == (pytest.approx(0.00737), 1)
    assert "beyond the expansion's range" in row.note


def test_fhs_does_not_take_a_halt_for_calm():
    returns = np.append(garch_returns(600), np.zeros(60))
    forecast = one_off("fhs", returns, window=250)
    assert forecast.var[0, 0] == pytest.approx(-np.quantile(returns[-250:], 0.01))
    assert "stale" in notes_of(forecast)[0]


def test_an_infinite_pareto_es_is_bounded_for_a_holding_but_not_for_pnl():
    returns = 0.001 * np.random.default_rng(0).standard_normal(250)
    returns[:12] = -0.003 * 1.5 ** np.arange(12)
    free, held = one_off("evt", returns, kind="pnl"), one_off("evt", returns)
    assert np.isinf(free.es).all()
    assert held.var == free.var
    assert 0.999 < held.es[0, 0] < 1
    assert {notice.kind: notice.level for notice in held.notes} == {"infinite_es": "warning", "bound": "note"}


@pytest.mark.parametrize(
    ("changes", "is_bounded"),
    [
        ({}, True),
        ({"kind": "pnl"}, False),
        ({"kind": "log_returns"}, False),
        ({"short": True}, False),
        ({"returns": np.append(-1.2, WILD[1:])}, False),
        ({"returns": np.append(WILD, -1.2)}, True),  # not yet known
        ({"weights": [0.6, 0.4]}, True),
        ({"weights": [0.9, 0.4]}, False),
        ({"weights": [1.2, -0.2]}, False),
    ],
)
def test_only_a_long_unlevered_holding_is_bounded(changes, is_bounded):
    if "weights" in changes:
        changes = {"book": Book(("A", "B"), np.column_stack([WILD, WILD]), np.array([changes["weights"]]))}
    request = replace(Request(WILD, np.array([300]), np.array([0.01]), 250, horizon=100), **changes)
    method = parse_method("normal")
    found, own = run(method, request).var[0, 0], unchecked(method, request).forecast(request.tails).var[0, 0]
    assert own > 1
    assert 0.5 < found < 0.99 if is_bounded else found == own


@pytest.mark.parametrize("horizon", [9, 14, 18, 21, 40])
def test_levels_stay_in_order_and_apart_as_the_bound_sets_in(horizon):
    tails = [0.3, 0.05, 0.01, 0.008, 0.005, 0.002, 1e-3, 1e-5, 1e-9]
    together = one_off("normal", WILD, tails, horizon=horizon)
    assert together.fallback[0]
    assert (np.diff([together.var, together.es], axis=1) >= 0).all()
    assert ((together.var <= together.es) & (together.es < 1)).all()
    alone = [one_off("normal", WILD, [tail], horizon=horizon) for tail in tails]
    assert_array_equal([part.var[0] for part in alone], together.var)
    assert_array_equal([part.es[0] for part in alone], together.es)


class Forgetful(Method):
    """Volatility 1%, but a tenth of that for `sulk` periods after a loss of over 10%."""

    name = "forgetful"
    sulk: int = 3

    def forecast(self, request):
        upset = [(request.returns[t - self.sulk : t] < -0.1).any() for t in request.origins]
        return normal_forecast(request.tails, np.where(upset, 0.001, 0.01))


@pytest.mark.parametrize(("sulk", "replaced"), [(3, 3), (30, LONGEST)])
@pytest.mark.parametrize("horizon", [1, 4])
def test_the_stand_in_stays_until_a_new_method_recovers(sulk, replaced, horizon):
    returns = 0.01 * np.random.default_rng(0).uniform(-1, 1, 160)
    returns[120] = -0.2
    request = Request(returns, np.arange(100, 160), np.array([0.05, 0.025]), 100, horizon=horizon)
    forecast = run(Forgetful(sulk=sulk), request)
    assert list(request.origins[forecast.fallback]) == list(range(121, 121 + replaced))
    assert (forecast.var[:, forecast.fallback] > forecast.var[:, :1]).all()
    sparse = run(Forgetful(sulk=sulk), replace(request, origins=request.origins[::4]))
    assert_array_equal(sparse.var, forecast.var[:, ::4])


def test_selling_after_a_crash_may_lower_var():
    moves = np.column_stack([garch_returns(300), 0.1 * garch_returns(300, 1)])
    moves[299, 0] = -0.2
    for sold in ([0.0, 1.0], [0.02, 0.0]):
        book = Book(("stocks", "bills"), moves, np.array([[1.0, 0.0]] * 300 + [sold]))
        request = Request(moves[:, 0].copy(), np.array([299, 300]), np.array([0.01]), 250, book=book)
        forecast = run(parse_method("normal"), request)
        assert forecast.var[0, 1] < 0.2 * forecast.var[0, 0]
        assert not notes_of(forecast)


@pytest.mark.parametrize("window", [20, 250, None])
@pytest.mark.parametrize("short", [False, True])
def test_shocks_agree_with_a_plain_search(window, short):
    returns = garch_returns(1500, 4, df=3)
    expected = {}
    for t, move in list(enumerate(returns))[15:]:
        past = returns[max(t - (window or t), 0) : t]
        size, fell = abs(move) / np.abs(past).mean(), (move > 0) == short
        record = move < past.min() or move > past.max()
        if record and size > 5 and fell and abs(move) > np.abs(returns[max(t - 20, 0) : t]).max():
            expected[t] = AFTER_CRASH
        elif (record and size > (2 if move < 0 else 5)) or (size > 5 and (fell or move < 0)):
            expected[t] = AFTER_SHOCK
    found = find_shocks(Request(returns, np.array([1500]), np.array([0.01]), window, short=short), 15)
    assert dict(zip(*found, strict=True)) == expected
    assert set(expected.values()) == {AFTER_CRASH, AFTER_SHOCK}


@pytest.mark.parametrize("spec", ["normal", "historical", "ewma", "fhs", "age_weighted", "lognormal"])
def test_twenty_years_of_real_crashes_need_no_stand_in(sample_data, spec):
    returns = varcli.load_returns(sample_data / "prices.csv")["SP500"].dropna().to_numpy()
    _, forecast = rolling(spec, returns, 250)
    assert forecast.fallback is None or not forecast.fallback.any()


def test_an_es_far_beyond_var_is_noted():
    returns = pd.Series(np.append(garch_returns(249), -0.6))
    assert "over 5 times VaR" in varcli.forecast(returns, methods="historical", confidence=0.99)["note"][0]


def desk(frame, **settings):
    """The forecast of positions worth 1 in each column of returns."""
    positions = [{"asset": name, "value": 1} for name in frame]
    portfolios = {"desk": {"positions": positions}}
    table = varcli.forecast(frame, kind="returns", portfolios=portfolios, confidence=0.99, **settings)
    return table.set_index("series")


@pytest.mark.parametrize(("event", "words"), [("peg", "a peg breaks"), ("halt", "stale")])
def test_a_book_of_one_asset_is_filtered_as_the_asset_is(event, words):
    returns = garch_returns(600, 3)
    if event == "peg":
        returns[:590], returns[590] = 0.02 * returns[:590], -0.14
    else:
        returns[540:] = 0.0
    table = desk(pd.DataFrame({"FX": returns}), methods="fhs")
    assert_allclose(*(table.loc[name, ["var", "es"]].astype(float) for name in ("desk", "FX")))
    assert table["es"].between(0.01, 0.2).all()
    assert table["fallback"].all()
    assert table["note"].str.contains(words).all()


def test_an_asset_that_is_not_held_does_not_lift_the_bound():
    book = Book(("A", "oil"), np.column_stack([WILD, np.append(-3.0, WILD[1:])]), np.array([[1.0, 0.0]]))
    request = Request(WILD, np.array([300]), np.array([0.01]), 250, horizon=100, book=book)
    assert run(parse_method("normal"), request).es[0, 0] < 1
