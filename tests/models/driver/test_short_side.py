"""A short's outcome is minus the long's, at every horizon."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import varcli
from tests.models.fitting import notes_of, one_off

RETURNS = np.expm1(0.002 + 0.04 * np.random.default_rng(3).standard_normal(500))


def test_known_answer(cli, sample_data):
    table = cli(
        "forecast --columns SP500 -m historical -c 99 --side both --format json", sample_data / "prices.csv"
    ).table
    assert list(table["series"]) == ["SP500", "SP500 (short)"]
    assert_allclose(table[["var", "es"]], [[0.0326195, 0.0379791], [0.0222496, 0.0352952]], atol=5e-8)


@pytest.mark.parametrize("horizon", [1, 10])
def test_outcomes_are_minus_the_long_ones(prices, horizon):
    portfolios = {
        "mix": {"weights": {"A": 0.7, "B": 0.3}},
        "desk": {"positions": [{"asset": "C", "quantity": 10}]},
    }
    table = varcli.backtest(
        prices, methods="normal", confidence=0.99, horizons=horizon, side="both", portfolios=portfolios
    ).forecasts
    outcomes = table.pivot(index="date", columns="series", values="return")
    for name in ("A", "mix", "desk"):
        assert_allclose(outcomes[f"{name} (short)"], -outcomes[name], rtol=1e-12)


@pytest.mark.parametrize(("spec", "tolerance"), [("lognormal", 1e-7), ("monte_carlo:paths=1000000", 1e-2)])
@pytest.mark.parametrize("horizon", [1, 60])
def test_a_lognormal_short_loses_what_the_asset_gains(spec, tolerance, horizon):
    logs = np.log1p(RETURNS)
    growth = stats.lognorm(np.sqrt(horizon) * logs.std(ddof=1), scale=np.exp(horizon * logs.mean()))
    edge = growth.ppf(0.99)
    short = one_off(f"{spec}:mean=sample", -RETURNS, horizon=horizon, short=True)
    expected = edge - 1, growth.expect(lb=edge, conditional=True) - 1
    assert_allclose([short.var[0, 0], short.es[0, 0]], expected, rtol=tolerance)
    assert (short.var[0, 0] > 1) == (horizon == 60)


def test_a_given_drift_is_the_assets():
    short = one_off("monte_carlo:mu=0.01:sigma=0.001", -RETURNS, short=True)
    assert short.var[0, 0] == pytest.approx(np.expm1(0.01 + 2.3263 * 0.001), rel=5e-3)


@pytest.mark.parametrize("spec", ["garch:mean=sample", "monte_carlo:dist=t:mean=sample"])
def test_simulated_paths_compound_the_asset(spec):
    # The loss that a short exceeds with probability a is the gain that the long exceeds with it.
    short = one_off(spec, -RETURNS, horizon=30, short=True)
    long = one_off(spec, RETURNS, tails=[0.99], horizon=30)
    assert short.var[0, 0] == pytest.approx(-long.var[0, 0], rel=0.06)


@pytest.mark.parametrize("spec", ["garch:model=gjr", "garch:model=egarch", "caviar:model=asymmetric"])
def test_a_fall_of_the_market_raises_the_shorts_var_more_than_a_rise(sample_data, spec):
    market = pd.read_csv(sample_data / "prices.csv")["SP500"].dropna().pct_change().to_numpy()[-1000:]
    fell, rose = (one_off(spec, -np.append(market, move), [0.05], short=True) for move in (-0.03, 0.03))
    assert fell.var[0, 0] > 1.1 * rose.var[0, 0]


def test_a_short_portfolio_is_valued_and_decomposed(prices):
    settings = {"methods": "historical", "windows": 250, "confidence": 0.99, "side": "short"}
    settings["portfolios"] = {"mix": {"weights": {"A": 0.7, "B": 0.3}, "value": 1000}}
    gains = prices.pct_change().tail(250) @ [0.7, 0.3, 0]
    row = varcli.forecast(prices, portfolios_only=True, **settings).iloc[0]
    assert (row["series"], row["var_amount"]) == ("mix (short)", pytest.approx(1000 * gains.quantile(0.99)))
    parts = varcli.decompose(prices, **settings)
    assert_allclose(parts["weight"], [-0.7, -0.3, -1])
    assert parts["component_var"].iloc[-1] == pytest.approx(row["var"])


def test_a_series_named_like_a_short_is_refused(cli, prices):
    prices.rename(columns={"B": "A (short)"}).to_csv("prices.csv")
    outcome = cli("forecast prices.csv --side both")
    assert outcome.code == 2
    assert '"A (short)" is the name of a series' in outcome.err


def test_scaling_a_short_is_noted():
    assert "compounds" in notes_of(one_off("normal", -RETURNS, horizon=10, short=True))[-1]
    assert not notes_of(one_off("normal", -RETURNS, short=True))
