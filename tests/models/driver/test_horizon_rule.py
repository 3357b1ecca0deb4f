import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import varcli
from tests.models.driver.test_rules import CASES
from tests.models.fitting import notes_of, one_off, rolling
from tests.reference import ewma
from tests.simulate import garch_returns

RETURNS = garch_returns(620, 5)


def compounded(returns, horizon):
    return np.array([np.prod(1 + returns[i : i + horizon]) - 1 for i in range(len(returns) - horizon + 1)])


@pytest.mark.parametrize("name", ["normal", "historical", "ewma", "lognormal", "student_t", "evt"])
@pytest.mark.parametrize("window", [250, None])
@pytest.mark.parametrize("sign", [1, -1])
def test_direct_is_the_method_on_the_windows_overlapping_outcomes(name, window, sign):
    spec, short = f"{name}:horizon_rule=direct", sign < 0
    origins, forecast = rolling(
        spec, sign * RETURNS, window, [0.025], horizon=10, short=short, min_periods=60
    )
    seen = RETURNS[origins[-1] - (window or origins[-1]) : origins[-1]]
    plain = one_off(name, sign * compounded(seen, 10), [0.025], short=short)
    assert_allclose([forecast.var[0, -1], forecast.es[0, -1]], [plain.var[0, 0], plain.es[0, 0]], rtol=1e-5)


def test_direct_fhs_measures_each_outcome_in_the_volatility_at_its_start():
    sigma = np.array([ewma.volatility(RETURNS[t - 100 : t].tolist(), 0.94) for t in range(520, 621)])
    shocks = compounded(RETURNS[520:], 5) / sigma[:96]
    forecast = one_off("fhs:horizon_rule=direct", RETURNS, [0.05], window=100, horizon=5)
    assert forecast.var[0, 0] == pytest.approx(-np.quantile(shocks, 0.05) * sigma[-1])


def test_a_late_close_is_noted_and_direct_mends_it(cli):
    flags = "--weights equal -m normal,normal:horizon_rule=direct -w all -c 99 --horizon 10 --format json"
    scaled, direct = cli(f"forecast {flags}", CASES / "late_close.csv").rows
    assert (scaled["var"], direct["var"]) == (pytest.approx(0.0536, abs=5e-5), pytest.approx(0.073, abs=5e-4))
    assert "autocorrelation of 0.46" in scaled["note"]
    assert "too low" in scaled["note"]
    assert "autocorrelation" not in direct["note"]


def test_clustering_alone_is_not_taken_for_autocorrelation():
    notes = [notes_of(one_off("normal", garch_returns(250, seed, df=4), horizon=10)) for seed in range(100)]
    assert sum(len(found) > 1 for found in notes) <= 1


@pytest.mark.parametrize(
    "name", ["garch", "caviar", "quantile_regression", "ensemble", "monte_carlo:sigma=1"]
)
def test_models_of_the_path_refuse_direct(cli, prices, name):
    outcome = cli(f"forecast prices.csv -m {name}:horizon_rule=direct")
    assert outcome.code == 2
    assert "horizon_rule direct does not apply" in outcome.err


def test_a_window_needs_two_whole_outcomes(cli, prices):
    table = cli("forecast prices.csv -m normal:horizon_rule=direct -w 30 --horizon 15,16 --format json").table
    assert set(zip(table["horizon"], table["status"], strict=True)) == {(15, "ok"), (16, "skipped")}
    assert pd.Series(table["note"][table["horizon"] == 16]).str.contains("at least 32").all()


BOOKS = {
    "mix": {"weights": {"A": 0.7, "B": 0.3}},
    "desk": {"positions": [{"asset": "A", "value": 700}, {"asset": "B", "value": -300}]},
}


def test_direct_on_portfolios_uses_their_own_outcomes(prices):
    settings = {"portfolios": BOOKS, "portfolios_only": True, "confidence": 0.95, "horizons": 10}
    table = varcli.forecast(prices, methods="historical:horizon_rule=direct", side="both", **settings)
    rebalanced = compounded((prices.pct_change().tail(250) @ [0.7, 0.3, 0]).to_numpy(), 10)
    held = prices.pct_change(10).tail(241) @ [700, -300, 0]
    expected = [-np.quantile(sign * past, 0.05) for past in (rebalanced, held) for sign in (1, -1)]
    assert_allclose(table["var"], expected)


@pytest.mark.parametrize(
    ("name", "book"),
    [*itertools.product(["normal", "historical", "variance_covariance"], BOOKS), ("fhs", "desk")],
)
def test_a_direct_decomposition_adds_up_to_the_forecast(prices, name, book):
    settings = {"portfolios": {book: BOOKS[book]}, "methods": f"{name}:horizon_rule=direct", "side": "both"}
    settings |= {"windows": 250, "confidence": 0.95, "horizons": 10}
    totals = varcli.decompose(prices, **settings).query("asset == 'TOTAL'")
    forecast = varcli.forecast(prices, portfolios_only=True, **settings)
    assert_allclose(totals[["component_var", "component_es"]], forecast[["var", "es"]])
    assert forecast["note"].str.contains("overlapping").all()
